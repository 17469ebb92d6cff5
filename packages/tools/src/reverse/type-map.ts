import { ConfigurationError, suggest } from '@perdure/config';
import { isValueTypeName, VALUE_TYPE_NAMES, type ValueTypeName } from '@perdure/metadata';
import type { ColumnInfo } from '@perdure/sql';

/** `CHAR(1)=boolean, BIGINT=bigint`, or the same as an object. */
export type TypeMapSource = string | Readonly<Record<string, string>>;

/** The usual names of types that a catalog may spell out. */
const SYNONYMS: Readonly<Record<string, string | undefined>> = {
  CHARACTERVARYING: 'VARCHAR',
  CHARACTER: 'CHAR',
  INT: 'INTEGER',
  DECIMAL: 'NUMERIC',
  BOOL: 'BOOLEAN',
  TIMESTAMPWITHOUTTIMEZONE: 'TIMESTAMP',
  TIMESTAMPWITHTIMEZONE: 'TIMESTAMPTZ',
  TIMEWITHOUTTIMEZONE: 'TIME',
};

/** `NAME(size,scale)`, `NAME(size)` and `NAME`, as far as the type has them. */
function spellings(typeName: string): string[] {
  const text = typeName.toUpperCase().replace(/\s+/g, '');
  const [, before, inside, after] = /^([^(]*)\(([^)]*)\)(.*)$/.exec(text) ?? [];
  const limits = inside?.split(',', 2) ?? [];
  const bare = inside === undefined ? text : before + after;
  const name = SYNONYMS[bare] ?? bare;
  return [...limits.map((_, i) => `${name}(${limits.slice(0, limits.length - i).join()})`), name];
}

export function checkValueType(type: unknown, place: string): ValueTypeName {
  if (isValueTypeName(type)) return type;
  const hint = suggest(String(type), VALUE_TYPE_NAMES) || ` The types are: ${VALUE_TYPE_NAMES.join(', ')}.`;
  throw new ConfigurationError(`${place}: "${String(type)}" is not a built-in type.${hint}`);
}

function entriesOf(source: TypeMapSource): [string, string][] {
  if (typeof source !== 'string') return Object.entries(source);
  const entries = source.split(/,(?![^(]*\))/).filter((entry) => entry.trim());
  return entries.map((entry) => {
    const sides = entry.split('=').map((side) => side.trim());
    if (sides.length === 2 && sides[0]) return [sides[0], sides[1]];
    throw new ConfigurationError(`The type map: write SQLTYPE=type, as in BIGINT=bigint, not "${entry.trim()}".`);
  });
}

/** The field type that the user wants for each SQL type. The most specific entry counts. */
export class TypeMap {
  readonly #types = new Map<string, ValueTypeName>();
  readonly #unused = new Map<string, string>();

  constructor(source: TypeMapSource = {}) {
    for (const [sqlType, type] of entriesOf(source)) {
      const [key] = spellings(sqlType);
      this.#types.set(key, checkValueType(type, 'The type map'));
      this.#unused.set(key, sqlType);
    }
  }

  typeOf({ typeName, domain }: ColumnInfo): ValueTypeName | undefined {
    const key = [domain?.name, typeName]
      .flatMap((name) => (name ? spellings(name) : []))
      .find((spelling) => this.#types.has(spelling));
    if (key === undefined) return undefined;
    this.#unused.delete(key);
    return this.#types.get(key);
  }

  unused(): string[] {
    return [...this.#unused.values()];
  }
}
