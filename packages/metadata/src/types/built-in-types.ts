import { types } from 'node:util';
import { decimalType } from './decimal-type';
import { deepCopy, deepEqual } from './deep-values';
import { jsonType } from './json-type';
import { bigintType, doubleType, intType, longType } from './number-types';
import { dateType, timestampType, timeType } from './temporal-types';
import { stringType, uuidType } from './text-types';
import { plainType, type TypeLimits, unfit, VALUE_TYPE_NAMES, type ValueType, type ValueTypeName } from './value-type';

const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

const booleanType = plainType('boolean', (value) => (typeof value === 'boolean' ? value : unfit('a boolean', value)));

const binaryType: ValueType = {
  name: 'binary',
  storage: 'binary',
  plain: false,
  toState: (value) => (types.isUint8Array(value) ? Buffer.from(value) : unfit('a Buffer (in JSON: base64)', value)),
  fromState: (state) => Buffer.from(state as Buffer),
  same: (value, state) => types.isUint8Array(value) && (state as Buffer).equals(value),
  coerce(input) {
    if (typeof input === 'string' && input.length % 4 === 0 && BASE64.test(input)) return Buffer.from(input, 'base64');
    const { type, data } = input as { type?: unknown; data?: unknown };
    const isByte = (item: unknown): boolean => typeof item === 'number' && (item & 0xff) === item;
    return type === 'Buffer' && Array.isArray(data) && data.every(isByte) ? Buffer.from(data as number[]) : input;
  },
};

/** For values that only a custom strategy understands: copied and compared field by field. */
export const opaqueType: ValueType = {
  name: 'object',
  storage: undefined,
  plain: false,
  toState: deepCopy,
  fromState: deepCopy,
  same: deepEqual,
  coerce: (input) => input,
};

const FIXED_TYPES = {
  uuid: uuidType,
  time: timeType,
  int: intType,
  long: longType,
  double: doubleType,
  bigint: bigintType,
  timestamp: timestampType,
  date: dateType,
  boolean: booleanType,
  binary: binaryType,
  json: jsonType,
};

export function isValueTypeName(name: unknown): name is ValueTypeName {
  return VALUE_TYPE_NAMES.includes(name as ValueTypeName);
}

export function builtInType(name: ValueTypeName, limits: TypeLimits = {}): ValueType {
  if (name === 'string' || name === 'text') return stringType(name, limits);
  return name === 'decimal' ? decimalType(limits) : FIXED_TYPES[name];
}

export function arrayType(element: ValueType): ValueType {
  const each = (items: unknown, convert: (item: unknown) => unknown): unknown[] =>
    Array.from(items as unknown[], (item) => (item === null ? null : convert(item)));
  const toState = (item: unknown): unknown => (item === undefined ? unfit('an element', item) : element.toState(item));
  return {
    name: `${element.name}[]`,
    storage: undefined,
    plain: false,
    toState: (value) => (Array.isArray(value) ? each(value, toState) : unfit('an array', value)),
    fromState: (state) => each(state, (item) => element.fromState(item)),
    same(value, state) {
      const states = state as unknown[];
      if (!Array.isArray(value) || value.length !== states.length) return false;
      for (let index = 0; index < states.length; index++) {
        if (!sameValue(element, value[index], states[index])) return false;
      }
      return true;
    },
    coerce: (input) =>
      Array.isArray(input) ? each(input, (item) => (item === undefined ? item : element.coerce(item))) : input,
  };
}

/** `ValueType.same`, where either side may be null. */
export function sameValue(type: ValueType, value: unknown, state: unknown): boolean {
  return value === null || value === undefined || state === null ? value === state : type.same(value, state);
}
