import type { ForeignKeyAction, SqlType } from '@perdure/sql';

/** OpenJPA's names for column types, which are JDBC's. Those with no counterpart are undefined. */
export const XML_TYPES: Readonly<Record<string, SqlType | undefined>> = {
  varchar: 'string',
  char: 'string',
  nvarchar: 'string',
  nchar: 'string',
  clob: 'text',
  nclob: 'text',
  longvarchar: 'text',
  integer: 'int',
  smallint: 'int',
  tinyint: 'int',
  bigint: 'long',
  double: 'double',
  float: 'double',
  real: 'double',
  decimal: 'decimal',
  numeric: 'decimal',
  bit: 'boolean',
  boolean: 'boolean',
  blob: 'binary',
  binary: 'binary',
  varbinary: 'binary',
  longvarbinary: 'binary',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp',
  sqlxml: 'xml',
  array: undefined,
  distinct: undefined,
  java_object: undefined,
  null: undefined,
  other: undefined,
  ref: undefined,
  struct: undefined,
};

export const SQL_TYPES: readonly SqlType[] = [
  ...new Set(Object.values(XML_TYPES).filter((type) => type !== undefined)),
  'bigint',
  'uuid',
  'json',
];

/** `none` is missing: it makes a key logical. */
export const XML_ACTIONS: Readonly<Record<string, ForeignKeyAction>> = {
  exception: 'NO_ACTION',
  restrict: 'RESTRICT',
  cascade: 'CASCADE',
  null: 'SET_NULL',
  default: 'SET_DEFAULT',
};

export function nameFor<T>(table: Readonly<Record<string, T>>, value: T): string | undefined {
  return Object.keys(table).find((name) => table[name] === value);
}
