import type { ColumnInfo, QualifiedName, SchemaModel, TableInfo } from '../model/schema-model';
import { foldAscii } from '../model/db-identifier';
import { tokenize, unquote } from './sql-tokens';

export interface CatalogRequest {
  /** The schemas to look in besides the search path. All of the user's when absent. */
  readonly schemas?: readonly string[];
  /** Chooses what to describe. `home` is the schema that holds it, even where `name` has none. */
  readonly includes?: (name: QualifiedName, home: string) => boolean;
  /** Spares the columns of views, where one that is broken would fail the transaction. */
  readonly skipViewColumns?: boolean;
}

/** What a database holds. */
export interface Reflection {
  readonly model: SchemaModel;
  /** Equal for names that find the same object. */
  keyOf(name: QualifiedName): string;
  hasSchema(schema: string): boolean;
  /** Whether a table, index or constraint beside `table` has this name. */
  isNameTaken(table: QualifiedName, name: string): boolean;
}

export type NearestType = Pick<ColumnInfo, 'type' | 'array' | 'length' | 'precision' | 'scale' | 'opaque'>;

/** Gives columns the values that checks such as `state IN ('new', 'sold')` allow them. */
export function withCheckedEnums(table: TableInfo): TableInfo {
  const columns = [...table.columns];
  const checks = table.checks.map((check) => {
    const list = listedValues(check.sql);
    if (!list) return check;
    let at = columns.findIndex(({ name }) => name === list.column);
    if (at < 0) at = columns.findIndex(({ name }) => foldAscii(name) === foldAscii(list.column));
    const column = columns[at];
    if (!column || column.enumValues || column.array || !['string', 'text'].includes(column.type)) return check;
    columns[at] = { ...column, enumValues: list.values };
    return { ...check, enumColumn: column.name };
  });
  return { ...table, columns, checks };
}

function listedValues(sql: string): { column: string; values: string[] } | undefined {
  const tokens = tokenize(sql).map(({ text }) => text);
  // With the strings out of the way, PostgreSQL's casts and brackets can go too.
  const shape = tokens
    .map((text) => (text.startsWith("'") ? "'" : /^["`[]./.test(text) ? 'name' : text))
    .join(' ')
    .replace(/: : (?:character varying|text|bpchar)(?: \[ \])?|[()]/g, '')
    .replace(/\s+/g, ' ')
    .trim();
  if (!/^\S+ (?:IN '(?: , ')*|= ANY ARRAY \[ '(?: , ')* \])$/i.test(shape) || shape.startsWith("'")) return undefined;
  return {
    column: unquote(tokens.find((text) => text !== '(')!),
    values: tokens.filter((text) => text.startsWith("'")).map((text) => text.slice(1, -1).replaceAll("''", "'")),
  };
}
