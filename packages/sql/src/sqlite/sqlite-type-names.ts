import type { ColumnType, SqlType } from '../model/column';
import { type ColumnInfo, isInteger, isTextual, type NearestType } from '../model/schema-model';
import { fitsDouble } from './sqlite-values';

/** A name such as UUID, JSON or DATE would have numeric affinity, and turn text that looks like a number into one. */
const NAMES: Readonly<Record<SqlType, string>> = {
  string: 'TEXT',
  text: 'TEXT',
  uuid: 'TEXT',
  time: 'TEXT',
  int: 'INTEGER',
  long: 'INTEGER',
  double: 'REAL',
  bigint: 'INTEGER',
  decimal: 'TEXT',
  timestamp: 'TEXT',
  date: 'TEXT',
  boolean: 'BOOLEAN',
  binary: 'BLOB',
  json: 'TEXT',
  xml: 'TEXT',
};

/** What people mean by a declared type, then SQLite's own rules of affinity. The first match counts. */
const MEANINGS: readonly (readonly [RegExp, SqlType])[] = [
  [/^(?:BOOL|BOOLEAN|BIT)$/, 'boolean'],
  [/^(?:DATETIME|TIMESTAMP)/, 'timestamp'],
  [/^DATE$/, 'date'],
  [/^TIME\b/, 'time'],
  [/^JSONB?$/, 'json'],
  [/^(?:UUID|GUID)$/, 'uuid'],
  [/^XML$/, 'xml'],
  [/^(?:DECIMAL|NUMERIC|NUMBER|DEC|MONEY)$/, 'decimal'],
  [/^(?:(?:TINY|SMALL|MEDIUM)?INT[24]?|YEAR)\b/, 'int'],
  [/INT(?:EGER|\d+)?\b/, 'long'],
  [/CHAR|^STRING$/, 'string'],
  [/CLOB|TEXT/, 'text'],
  [/BLOB|BINARY|^BYTEA$/, 'binary'],
  [/REAL|FLOA|DOUB/, 'double'],
];

export function nearestSqliteType(typeName: string): NearestType {
  const [name, rest = ''] = typeName.toUpperCase().split('(');
  const [first, second] = rest.match(/\d+/g)?.map(Number) ?? [];
  const type = MEANINGS.find(([pattern]) => pattern.test(name.trim()))?.[1];
  if (!type) return { type: 'string', opaque: true };
  if (first !== undefined && type === 'string') return { type, length: first };
  if (first !== undefined && type === 'decimal') return { type, precision: first, scale: second ?? 0 };
  return { type };
}

export function sqliteTypeName(type: ColumnType): string {
  if (type.array) return 'TEXT';
  if (type.type === 'string' && type.length !== undefined) return `VARCHAR(${type.length})`;
  if (type.type === 'decimal' && fitsDouble(type)) return `DECIMAL(${type.precision},${type.scale ?? 0})`;
  return NAMES[type.type];
}

export function sqliteTypeKey(typeName: string): string {
  return typeName.toUpperCase().replace(/\s+/g, '');
}

/** SQLite has few ways to store a value, so a column serves more types than its declaration names. */
export function sqliteStores(column: ColumnInfo, wanted: NearestType): boolean {
  if (column.opaque) return true;
  const name = sqliteTypeName(wanted);
  if (name === sqliteTypeKey(column.typeName ?? '')) return true;
  if (wanted.array) return isTextual(column) || column.type === 'json';
  if (isInteger(column)) return isInteger(wanted) || wanted.type === 'boolean' || wanted.type === 'timestamp';
  if (column.type === 'double') return wanted.type === 'timestamp';
  if (name !== 'TEXT') return false;
  // Text has a length to compare; timestamps, JSON and the like have none.
  if (isTextual(column)) return !isTextual(wanted);
  return column.type !== 'decimal' && NAMES[column.type] === 'TEXT';
}
