import { ConfigurationError, suggest } from '@perdure/config';
import { displayName, type TableInfo } from '@perdure/sql';
import type { ReverseCustomizer, ReverseField, TableRole } from './customizer';

const ENDINGS = ['table-type', 'primary-key', 'class-name', 'rename', 'identity', 'field-name', 'type', 'value'];
const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

function unescaped(text: string): string {
  return text.replace(/\\(u[\da-f]{4}|.)/gi, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
  );
}

function isContinued(line: string): boolean {
  let backslashes = 0;
  while (line[line.length - 1 - backslashes] === '\\') backslashes++;
  return backslashes % 2 === 1;
}

/** Java's format: `key: value` or `key=value`, comments after `#` or `!`, and a backslash to escape or continue. */
function* readProperties(text: string): Generator<{ key: string; value: string; line: number }> {
  const lines = text.split(/\r\n|[\r\n]/).map((line) => line.trim());
  for (let at = 0; at < lines.length; at++) {
    const line = at + 1;
    if (lines[at] === '' || /^[#!]/.test(lines[at])) continue;
    let entry = '';
    while (isContinued(lines[at] ?? '')) entry += lines[at++].slice(0, -1);
    entry += lines[at] ?? '';
    let end = 0;
    while (end < entry.length && !/[\s:=]/.test(entry[end])) end += entry[end] === '\\' ? 2 : 1;
    const [key, value] = [entry.slice(0, end), entry.slice(end).replace(/^\s*[:=]?\s*/, '')];
    yield { key: unescaped(key), value: unescaped(value), line };
  }
}

/** A keyword counts in any letter case. Anything else is a name, and keeps its own. */
const keywordOrName = (value: string | undefined, ...keywords: string[]): string | undefined =>
  keywords.find((keyword) => keyword === value?.toLowerCase()) ?? value;

const orNull = (value: string | undefined): string | null | undefined =>
  keywordOrName(value, 'none') === 'none' ? null : value;

/** A customizer that reads OpenJPA's property keys. Names match exactly, or failing that in any letter case. */
export class PropertiesCustomizer implements ReverseCustomizer {
  readonly #exact = new Map<string, string>();
  readonly #folded = new Map<string, string>();
  readonly #unused = new Map<string, string>();

  constructor(text: string, file: string) {
    for (const { key, value, line } of readProperties(text)) {
      const ending = key.slice(key.lastIndexOf('.') + 1).toLowerCase();
      if (!ENDINGS.includes(ending) || !key.includes('.')) {
        const hint = suggest(ending, ENDINGS) || ` A key ends in one of: ${ENDINGS.join(', ')}.`;
        throw new ConfigurationError(`${file}:${line}: "${key}" is not a key of the customizer.${hint}`);
      }
      this.#exact.set(key, value);
      this.#folded.set(key.toLowerCase(), key);
      this.#unused.set(key, `${file}:${line}`);
    }
  }

  tableType(table: TableInfo): TableRole | undefined {
    return this.#ofTable(table, 'table-type')?.toLowerCase() as TableRole | undefined;
  }

  primaryKey(table: TableInfo): string[] | undefined {
    return this.#ofTable(table, 'primary-key')
      ?.replace(/,\s*$/, '')
      .split(',')
      .map((column) => column.trim());
  }

  className(table: TableInfo, suggested: string): string | null | undefined {
    return orNull(this.#ofTable(table, 'class-name') ?? this.#get(`${suggested}.rename`));
  }

  identity(className: string): string | undefined {
    return keywordOrName(this.#get(`${className}.identity`), 'datastore', 'builtin');
  }

  fieldName({ className, name, table, columns }: ReverseField): string | null | undefined {
    const byColumn = columns.map((column) => this.#ofTable(table, `${column}.field-name`)).find(Boolean);
    return orNull(byColumn ?? this.#get(`${className}.${name}.rename`));
  }

  fieldType({ className, name }: ReverseField): string | undefined {
    return this.#get(`${className}.${name}.type`);
  }

  initialValue({ className, name }: ReverseField): string | undefined {
    return this.#get(`${className}.${name}.value`);
  }

  /** The keys that nothing has asked for, each after its place. */
  unused(): string[] {
    return [...this.#unused].map(([key, place]) => `${place}: "${key}"`);
  }

  #ofTable(table: TableInfo, rest: string): string | undefined {
    return this.#get(`${displayName(table)}.${rest}`) ?? this.#get(`${table.name}.${rest}`);
  }

  #get(wanted: string): string | undefined {
    const key = this.#exact.has(wanted) ? wanted : this.#folded.get(wanted.toLowerCase());
    if (key === undefined) return undefined;
    this.#unused.delete(key);
    return this.#exact.get(key);
  }
}
