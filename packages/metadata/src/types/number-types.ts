import { plainType, unfit, type ValueType } from './value-type';

const WHOLE = /^-?\d+$/;
const NUMBER = /^-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

function coerceWhole(input: unknown): unknown {
  const convertible = typeof input === 'bigint' || (typeof input === 'string' && WHOLE.test(input));
  return convertible && Number.isSafeInteger(Number(input)) ? Number(input) : input;
}

export const longType: ValueType = plainType(
  'long',
  (value) =>
    Number.isSafeInteger(value)
      ? (value as number) + 0
      : unfit("a whole number within ±(2^53 - 1) (map larger ones as 'bigint')", value),
  coerceWhole,
);

export const intType: ValueType = {
  ...plainType(
    'int',
    (value) => (typeof value === 'number' && (value | 0) === value ? value | 0 : unfit('a 32-bit whole number', value)),
    coerceWhole,
  ),
  operand: longType,
};

export const doubleType: ValueType = plainType(
  'double',
  (value) => (typeof value === 'number' && !Number.isNaN(value) ? value : unfit('a number', value)),
  (input) => (typeof input === 'string' && NUMBER.test(input) ? Number(input) : input),
);

export const bigintType: ValueType = plainType(
  'bigint',
  (value) =>
    typeof value === 'bigint' && BigInt.asIntN(64, value) === value ? value : unfit('a 64-bit bigint', value),
  (input) =>
    Number.isSafeInteger(input) || (typeof input === 'string' && WHOLE.test(input))
      ? BigInt(input as string | number)
      : input,
);
