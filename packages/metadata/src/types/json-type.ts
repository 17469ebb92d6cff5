import { describeValue, InvalidValueError } from '@perdure/config';
import { deepCopy, deepEqual, setOwn } from './deep-values';
import { checkText } from './text-types';
import type { ValueType } from './value-type';

const MAX_DEPTH = 500;

/** What `JSON.stringify` would keep, but an error wherever it would drop or change data without a word. */
function toJson(source: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new InvalidValueError(`The JSON value has a cycle, or over ${MAX_DEPTH} levels.`);
  const convert = (source as { toJSON?: unknown } | null | undefined)?.toJSON;
  const value: unknown = typeof convert === 'function' ? convert.call(source) : source;
  if (typeof value === 'string') return checkText(value);
  if (value === null || typeof value === 'boolean' || Number.isFinite(value)) return value;
  if (Array.isArray(value)) return Array.from(value, (item) => toJson(item, depth + 1));
  if (Object.prototype.toString.call(value) !== '[object Object]') {
    throw new InvalidValueError(`JSON cannot hold ${describeValue(value)}.`);
  }
  const copy = {};
  for (const [key, item] of Object.entries(value as object)) {
    if (item !== undefined) setOwn(copy, checkText(key), toJson(item, depth + 1));
  }
  return copy;
}

/** Another program may have stored more levels than we write. They are read for as long as the stack lasts. */
function copyStored(state: unknown): unknown {
  try {
    return deepCopy(state);
  } catch (cause) {
    throw new InvalidValueError(`The stored JSON value nests too deep to read. The limit is ${MAX_DEPTH} levels.`, {
      cause,
    });
  }
}

export const jsonType: ValueType = {
  name: 'json',
  storage: 'json',
  plain: false,
  toState: (value) => toJson(value, 0),
  fromState: copyStored,
  same: deepEqual,
  coerce: (input) => input,
};
