import { InvalidValueError } from '@perdure/config';
import { plainType, type TypeLimits, unfit, type ValueType } from './value-type';

const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

/** PostgreSQL refuses NUL, and UTF-8 has no spelling for half a surrogate pair; both are refused everywhere. */
export function checkText(text: string): string {
  if (text.includes('\0')) throw new InvalidValueError('Text cannot hold the NUL character. Store it as binary.');
  if (!text.isWellFormed()) {
    throw new InvalidValueError('The text holds half of a surrogate pair, as if it was cut inside a character.');
  }
  return text;
}

export function stringType(name: 'string' | 'text', { length }: TypeLimits): ValueType {
  const toState = (value: unknown): string => {
    if (typeof value !== 'string') return unfit('a string', value);
    // Databases count code points, of which there are never more than UTF-16 units.
    if (length !== undefined && value.length > length && [...value].length > length) {
      throw new InvalidValueError(`The text has ${[...value].length} characters, but "length" allows ${length}.`);
    }
    return checkText(value);
  };
  return { ...plainType(name, toState), operand: length === undefined ? undefined : stringType(name, {}) };
}

export const uuidType: ValueType = plainType('uuid', (value) =>
  typeof value === 'string' && UUID.test(value) ? value.toLowerCase() : unfit('a UUID', value),
);
