import { describeValue, InvalidValueError } from '@perdure/config';

export const VALUE_TYPE_NAMES = [
  'string',
  'text',
  'uuid',
  'time',
  'int',
  'long',
  'double',
  'bigint',
  'decimal',
  'timestamp',
  'date',
  'boolean',
  'binary',
  'json',
] as const;
export type ValueTypeName = (typeof VALUE_TYPE_NAMES)[number];

export interface TypeLimits {
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
}

/**
 * How a field's value relates to its *state*: the checked, canonical form that is never edited, and so can be kept
 * as a snapshot, cached, and handed to a store. No method receives `null` or `undefined`.
 */
export interface ValueType {
  readonly name: string;
  /** The built-in type whose states this type's states are, when it is a single scalar. */
  readonly storage: ValueTypeName | undefined;
  /** The state is the value itself, so `===` tells that it is unchanged. */
  readonly plain: boolean;
  /** Throws `InvalidValueError` for a value that does not fit. */
  toState(value: unknown): unknown;
  fromState(state: unknown): unknown;
  /** May say `false` for an equal value, at the price of a slower comparison. Never `true` for a different one. */
  same(value: unknown, state: unknown): boolean;
  /** Turns the form that a value has in parsed JSON or a URL into the value; returns anything else as it is. */
  coerce(input: unknown): unknown;
  /** This type without its length or precision, for values that are only compared with stored ones. */
  readonly operand?: ValueType;
}

const itself = (value: unknown): unknown => value;

export function plainType(
  name: ValueTypeName,
  toState: (value: unknown) => unknown,
  coerce: (input: unknown) => unknown = itself,
): ValueType {
  return { name, storage: name, plain: true, toState, fromState: itself, same: Object.is, coerce };
}

export function unfit(expected: string, value: unknown): never {
  throw new InvalidValueError(`Expected ${expected}, but got ${describeValue(value)}.`);
}

/** Gives an error about a value the entity and field that it concerns, unless it has them. */
export function locateError(error: unknown, entity: string, field: string): unknown {
  if (!(error instanceof InvalidValueError) || error.entity !== undefined) return error;
  return new InvalidValueError(`${entity}.${field}: ${error.message}`, { entity, field, cause: error.cause });
}
