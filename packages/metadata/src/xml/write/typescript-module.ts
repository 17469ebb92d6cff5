import { describeValue, isPlainObject } from '@perdure/config';
import { refuse } from '../../resolve/problems';
import { isOptions } from '../reachable-classes';
import { unthunk } from '../vocabulary/codecs';
import { isBuiltInClass } from '../vocabulary/java-types';
import { enumMembers } from '../vocabulary/schema-shapes';
import type { Locate } from './written-classes';

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

export const quote = (text: string): string =>
  `'${JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (found) => ({ '\\"': '"', "'": "\\'" })[found] ?? found)}'`;

export const propertyKey = (name: string): string =>
  name === '__proto__' || name === 'constructor' ? `[${quote(name)}]` : IDENTIFIER.test(name) ? name : quote(name);

/** The names in one TypeScript module, its imports, and the text of values. */
export class TypeScriptModule {
  readonly #names = new Map<unknown, string>();
  readonly #taken = new Set<string>(['default']);
  /** For each module, the local name of each export. */
  readonly #imports = new Map<string, Map<string, string>>();

  constructor(private readonly locate: Locate) {}

  /** Gives something that the module declares a name, which is `wanted` unless that is taken. */
  declare(value: unknown, wanted: string): string {
    const base = IDENTIFIER.test(wanted) ? wanted : 'Unnamed';
    let name = base;
    for (let count = 2; this.#taken.has(name); count++) name = `${base}${count}`;
    this.#taken.add(name);
    this.#names.set(value, name);
    return name;
  }

  declared(value: unknown): string | undefined {
    return this.#names.get(value);
  }

  imported(module: string, name: string): string {
    const names = this.#imports.get(module) ?? new Map<string, string>();
    this.#imports.set(module, names);
    if (!names.has(name)) names.set(name, this.declare(Symbol(name), name));
    return names.get(name)!;
  }

  /** A global, which one of the module's classes may hide. */
  global(name: string): string {
    return this.#taken.has(name) ? `globalThis.${name}` : name;
  }

  nameOf(value: unknown): string {
    if (isBuiltInClass(value)) return this.global((value as { name: string }).name);
    const known = this.#names.get(value);
    if (known !== undefined) return known;
    const { module, name } =
      this.locate(value) ?? refuse(`${describeValue(value)} cannot be imported. Export it from a CommonJS module.`);
    return this.imported(module, name);
  }

  get importLines(): string[] {
    return [...this.#imports].map(([module, names]) => {
      const list = [...names]
        .map(([name, local]) => (name === local ? name : `${propertyKey(name)} as ${local}`))
        .sort();
      const line = `import { ${list.join(', ')} } from ${quote(module)};`;
      return line.length <= 120
        ? line
        : `import {\n${list.map((each) => `  ${each},\n`).join('')}} from ${quote(module)};`;
    });
  }

  /** The value of an option. */
  option(value: unknown, key = ''): string {
    if (key === 'enum') {
      const members = enumMembers(value);
      if (members[0]?.name === undefined) return this.data(members.map((member) => member.value));
      return this.data(Object.fromEntries(members.map((member) => [member.name, member.value])));
    }
    if (typeof value === 'function')
      return key === 'comparator' ? this.nameOf(value) : `() => ${this.nameOf(unthunk(value))}`;
    if (Array.isArray(value)) return `[${value.map((item) => this.option(item)).join(', ')}]`;
    return isOptions(value) ? this.options(value) : this.data(value);
  }

  options(options: object): string {
    return braces(
      Object.entries(options).filter(([, item]) => item !== undefined),
      (item, key) => this.option(item, key),
    );
  }

  /** A value of the user's own, in which a function is no thunk. */
  data(value: unknown): string {
    if (typeof value === 'string') return quote(value);
    if (typeof value === 'bigint') return `${value}n`;
    if (Object(value) !== value && typeof value !== 'symbol') return String(value);
    if (Array.isArray(value)) return `[${value.map((item) => this.data(item)).join(', ')}]`;
    const isData = isPlainObject(value) && Object.values(value).every((item) => typeof item !== 'function');
    return isData ? braces(Object.entries(value), (item) => this.data(item)) : this.nameOf(value);
  }
}

function braces(entries: [string, unknown][], print: (value: unknown, key: string) => string): string {
  const list = entries.map(([key, value]) => `${propertyKey(key)}: ${print(value, key)}`);
  return list.length > 0 ? `{ ${list.join(', ')} }` : '{}';
}
