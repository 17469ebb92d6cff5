import {
  type ClassCode,
  type Declaration,
  type DecoratorCode,
  entriesOf,
  type EnumCode,
  type FieldCode,
  isList,
  type MethodCode,
  type ModuleCode,
  Reference,
  type Value,
} from './code-model';

const WIDTH = 100;

export interface PrintOptions {
  /** What follows the name in a relative import. */
  readonly importSuffix: string;
  /** False leaves plain classes, for mappings that are kept in XML. */
  readonly decorators: boolean;
}

/** The text of each module, by file name. */
export function printModules(modules: readonly ModuleCode[], options: PrintOptions): Map<string, string> {
  const homes = new Map(modules.flatMap(({ file, declarations }) => declarations.map(({ name }) => [name, file])));
  return new Map(modules.map((module) => [`${module.file}.ts`, new Printer(homes, options).module(module)]));
}

export function printIndex(modules: readonly ModuleCode[], { importSuffix }: PrintOptions): string {
  const files = modules.map(({ file }) => file).sort();
  return files.map((file) => `export * from ${quote(`./${file}${importSuffix}`)};\n`).join('');
}

export function quote(text: string): string {
  const escaped = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\.|'/g, (match) => (match === '\\"' ? '"' : match === "'" ? "\\'" : match))
    .replace(/[\u2028\u2029\u0085]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `'${escaped}'`;
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => line && `  ${line}`);

function commentLines(comment: string | undefined): string[] {
  if (!comment?.trim()) return [];
  const lines = comment
    .trim()
    .replaceAll('*/', '*\\/')
    .split(/\r\n|[\n\r\u2028\u2029]/);
  return lines.length === 1 ? [`/** ${lines[0]} */`] : ['/**', ...lines.map((line) => ` * ${line}`.trimEnd()), ' */'];
}

function namedImport(names: readonly string[], from: string, keyword = 'import'): string {
  const flat = `${keyword} { ${names.join(', ')} } from ${quote(from)};`;
  if (flat.length <= WIDTH) return flat;
  return [`${keyword} {`, ...names.map((name) => `  ${name},`), `} from ${quote(from)};`].join('\n');
}

/** Prints one module, and notes on the way what it must import. */
class Printer {
  readonly #decorators = new Set<string>();
  readonly #values = new Set<string>();
  readonly #types = new Set<string>();

  constructor(
    private readonly homes: ReadonlyMap<string, string>,
    private readonly options: PrintOptions,
  ) {}

  module({ file, declarations }: ModuleCode): string {
    const blocks = declarations.map((declaration) => this.#declaration(declaration).join('\n'));
    return `${[this.#imports(file).join('\n'), ...blocks].filter(Boolean).join('\n\n')}\n`;
  }

  #imports(own: string): string[] {
    const byFile = new Map<string, string[]>();
    for (const name of [...new Set([...this.#values, ...this.#types])].sort()) {
      const file = this.homes.get(name)!;
      if (file !== own) byFile.set(file, [...(byFile.get(file) ?? []), name]);
    }
    const relative = [...byFile.keys()].sort().map((file) => {
      const names = byFile.get(file)!;
      const keyword = names.some((name) => this.#values.has(name)) ? 'import' : 'import type';
      const listed = names.map((name) => (keyword === 'import' && !this.#values.has(name) ? `type ${name}` : name));
      return namedImport(listed, `./${file}${this.options.importSuffix}`, keyword);
    });
    return this.#decorators.size > 0 ? [namedImport([...this.#decorators].sort(), 'perdure'), ...relative] : relative;
  }

  #declaration(declaration: Declaration): string[] {
    return declaration.kind === 'enum' ? this.#enum(declaration) : this.#class(declaration);
  }

  #enum({ name, members }: EnumCode): string[] {
    return [
      `export const ${name} = {`,
      ...[...members].map(([key, value]) => `  ${key}: ${quote(value)},`),
      '} as const;',
      `export type ${name} = (typeof ${name})[keyof typeof ${name}];`,
    ];
  }

  #class(code: ClassCode): string[] {
    if (code.extends) this.#values.add(code.extends);
    const fields = code.fields.map((field) => this.#field(field));
    const spaced = fields.some((lines) => lines.length > 1);
    const members = [...(spaced ? fields : [fields.flat()]), ...code.methods.map((method) => this.#method(method))];
    const body = members.filter((lines) => lines.length > 0).flatMap((lines, i) => (i > 0 ? ['', ...lines] : lines));
    const heritage = code.extends ? ` extends ${code.extends}` : '';
    const head = `export ${code.abstract ? 'abstract ' : ''}class ${code.name}${heritage} {`;
    return [
      ...commentLines(code.comment),
      ...this.#decorate(code.decorators, WIDTH),
      ...(body.length > 0 ? [head, ...indented(body), '}'] : [`${head}}`]),
    ];
  }

  #field({ name, type, uses, initial, readonly, comment, decorators }: FieldCode): string[] {
    if (uses) this.#types.add(uses);
    const rest = initial === undefined ? `!: ${type}` : `: ${type} = ${initial}`;
    return [
      ...commentLines(comment),
      ...this.#decorate(decorators, WIDTH - 2),
      `${readonly ? 'readonly ' : ''}${name}${rest};`,
    ];
  }

  #method({ name, decorators, lines: [signature, ...body], static: isStatic }: MethodCode): string[] {
    return [...this.#decorate(decorators, WIDTH - 2), `${isStatic ? 'static ' : ''}${name}${signature}`, ...body];
  }

  #decorate(decorators: readonly DecoratorCode[], width: number): string[] {
    if (!this.options.decorators) return [];
    return decorators.flatMap(({ name, args }) => {
      this.#decorators.add(name);
      if (args.length === 0) return `@${name}()`;
      const leading = args.slice(0, -1).map((arg) => `${this.#flat(arg)}, `);
      return this.#lines(`@${name}(${leading.join('')}`, args.at(-1)!, ')', width);
    });
  }

  /** A value between two texts: on one line if it fits, else with a line for each of its members. */
  #lines(before: string, value: Value, after: string, width: number): string[] {
    const flat = before + this.#flat(value) + after;
    if (flat.length <= width || typeof value !== 'object' || value instanceof Reference) return [flat];
    const members = isList(value)
      ? value.map((item) => this.#lines('', item, ',', width - 2))
      : entriesOf(value).map(([key, item]) => this.#lines(`${key}: `, item, ',', width - 2));
    const [open, close] = isList(value) ? '[]' : '{}';
    return [before + open, ...indented(members.flat()), close + after];
  }

  #flat(value: Value): string {
    if (typeof value !== 'object') return typeof value === 'string' ? quote(value) : String(value);
    if (isList(value)) return `[${value.map((item) => this.#flat(item)).join(', ')}]`;
    if (value instanceof Reference) {
      this.#values.add(value.name);
      return value.thunk ? `() => ${value.name}` : value.name;
    }
    const entries = entriesOf(value).map(([key, item]) => `${key}: ${this.#flat(item)}`);
    return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
  }
}
