import { types } from 'node:util';
import { InvalidValueError } from '@perdure/config';
import { tokenize } from '../dictionary/sql-tokens';
import { otherParameter } from '../sqlite/sqlite-parameters';
import type { AddParameter, NativeDialect, NativeScalar } from './native-dialect';

/** A longer list goes as one JSON parameter. */
const MAX_SPELLED_LIST = 100;
const READING_PRAGMA = /^(?:\w+_(?:INFO|XINFO|LIST|CHECK))$/;
const WRITING_PRAGMA = /^(?:OPTIMIZE|WAL_CHECKPOINT|INCREMENTAL_VACUUM)$/;

export const SQLITE_NATIVE: NativeDialect = {
  tokenize,
  maxParameters: 32_766,
  routines: undefined,
  placeholder: () => '?',
  isDriverPlaceholder: (words, index) => /^[@$#]/.test(words[index]),
  scalar,
  array: (values, add) => add(jsonArray(values)),

  mayWrite(words) {
    const [first] = words;
    if (first === 'SELECT' || first === 'VALUES' || first === 'EXPLAIN') return false;
    if (first === 'WITH')
      return words.some((word, i) => words[i - 1] === ')' && /^(?:INSERT|UPDATE|DELETE|REPLACE)$/.test(word));
    if (first !== 'PRAGMA') return true;
    const name = words[words[2] === '.' ? 3 : 1];
    return !READING_PRAGMA.test(name) && (WRITING_PRAGMA.test(name) || name !== words.at(-1));
  },

  membership(values, negated, add) {
    const keyword = negated ? 'NOT IN' : 'IN';
    const blobs = values.filter((value) => Buffer.isBuffer(value)).length;
    const mixed = blobs > 0 && blobs < values.filter((value) => value !== null).length;
    if (values.length <= MAX_SPELLED_LIST || mixed)
      return `${keyword} (${values.map((value) => scalar(value, add)).join(', ')})`;
    // The plus takes away the column's affinity, so that values compare as bound ones do.
    return `${keyword} (SELECT ${blobs > 0 ? 'unhex(value)' : '+value'} FROM json_each(${add(jsonArray(values))}))`;
  },
};

function scalar(value: NativeScalar, add: AddParameter): string {
  if (typeof value === 'bigint') checkRange(value);
  // sqlite3 binds a bigint as text, and a number past 32 bits as a float.
  const wide = typeof value === 'bigint' || (Number.isSafeInteger(value) && ((value as number) | 0) !== value);
  if (wide) return `(+CAST(${add(value)} AS INTEGER))`;
  return add(typeof value === 'boolean' || types.isDate(value) ? otherParameter(value) : value);
}

function jsonArray(values: readonly NativeScalar[]): string {
  const items = values.map((value) => {
    if (typeof value === 'bigint') return String(checkRange(value));
    if (value === Infinity || value === -Infinity) return value > 0 ? '9e999' : '-9e999';
    if (Buffer.isBuffer(value)) return `"${value.toString('hex')}"`;
    return JSON.stringify(types.isDate(value) ? otherParameter(value) : value);
  });
  return `[${items.join(',')}]`;
}

function checkRange(value: bigint): bigint {
  if (BigInt.asIntN(64, value) === value) return value;
  throw new InvalidValueError(`${value} does not fit SQLite's 64-bit integers. Pass it as a string.`);
}
