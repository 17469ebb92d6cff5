import { types } from 'node:util';
import { describeValue, InvalidValueError } from '@perdure/config';
import { encodeTimestamp } from './sqlite-values';

/** A PRAGMA acts when it is prepared, and DDL runs once. */
export const WORTH_CACHING = /^\s*(?:SELECT|INSERT|UPDATE|DELETE|WITH|BEGIN|COMMIT|ROLLBACK|SAVEPOINT)\b/i;

/** For values that no encoder made. The drivers would refuse them, or bind "[object Object]". */
export function otherParameter(value: unknown): unknown {
  if (value === null || value === undefined) return null;
  if (typeof value === 'boolean') return value ? 1 : 0;
  if (Buffer.isBuffer(value)) return value;
  if (types.isDate(value)) return encodeTimestamp(value.getTime());
  throw new InvalidValueError(`SQLite cannot bind ${describeValue(value)}. Pass text, a number or a Buffer.`);
}
