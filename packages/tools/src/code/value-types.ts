import type { ValueTypeName } from '@perdure/metadata';

/** What a field of each built-in type holds, in TypeScript. */
export const TYPESCRIPT_TYPES: Readonly<Record<ValueTypeName, string>> = {
  string: 'string',
  text: 'string',
  uuid: 'string',
  time: 'string',
  date: 'string',
  decimal: 'string',
  int: 'number',
  long: 'number',
  double: 'number',
  bigint: 'bigint',
  boolean: 'boolean',
  timestamp: 'Date',
  binary: 'Buffer',
  json: 'unknown',
};
