import { describeValue, InvalidValueError } from '@perdure/config';

/** Converts between a canonical value and a driver's. Null passes through. */
export type Converter = (value: unknown) => unknown;

export const unchanged: Converter = (value) => value;

export function unreadable(
  value: unknown,
  type: string,
  remedy = 'Correct the value, or map the column with another type.',
): InvalidValueError {
  return new InvalidValueError(
    `The database holds ${describeValue(value)}, which does not fit the type '${type}'. ${remedy}`,
  );
}
