import { describeValue, IllegalArgumentError, isPlainObject } from '@perdure/config';
import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import { compare, test } from './terms/operation-term';
import { dottedPath } from './terms/path-term';
import { type Term, termOf } from './terms/term';
import { NULL, operandOf } from './terms/value-terms';

type Pair = [path: Term, value: Term];

/** The conditions that `{ title, author }` stands for. */
export function equalitiesOf(type: ClassMetaData, from: Term, given: unknown): Term[] {
  return pairsOf('condition', type, from, given, []).map(([path, value]) =>
    value === NULL ? test('is-null', path) : compare('=', path, value),
  );
}

/** The fields that `{ price, address: { city } }` sets, with their values. */
export function assignmentsOf(type: ClassMetaData, from: Term, given: unknown): Pair[] {
  const pairs = pairsOf('update', type, from, given, []);
  if (pairs.length > 0) return pairs;
  throw new IllegalArgumentError(`The update of ${type.name} sets no field.`, { entity: type.name });
}

function pairsOf(use: 'condition' | 'update', type: ClassMetaData, from: Term, given: unknown, pairs: Pair[]): Pair[] {
  if (!isPlainObject(given) && !(given instanceof type.describedType)) {
    const what = termOf(given) ? 'an expression' : describeValue(given);
    throw new IllegalArgumentError(`The ${use} on ${type.name} must be an object of field values, not ${what}.`, {
      entity: type.name,
    });
  }
  for (const name of Object.keys(given)) {
    const value = (given as Record<string, unknown>)[name];
    const field = type.getField(name);
    const path = dottedPath(from, name);
    const before = pairs.length;
    if (value === null) pairs.push([path, NULL]);
    else if (value === undefined) throw noValue(use, field, value);
    else if (field.embedded && !termOf(value)) pairsOf(use, field.embedded, path, value, pairs);
    else pairs.push([path, operandOf(value, use)]);
    if (pairs.length === before) throw noValue(use, field, value);
  }
  return pairs;
}

export function noValue(use: string, field: FieldMetaData, value: unknown): IllegalArgumentError {
  return new IllegalArgumentError(
    `The ${use} on ${field.fullName} is ${describeValue(value)}. Pass null to ${use === 'update' ? 'clear it' : 'test for null'}, or leave the field out.`,
    { entity: field.entity.name, field: field.path },
  );
}
