import type { FieldMetaData, ValueMetaData } from '@perdure/metadata';
import type { QueryType, ScalarName, ScalarType } from './checked-query';

export const scalar = (name: ScalarName): ScalarType => ({ kind: 'scalar', name });
export const BOOLEAN = scalar('boolean');
export const STRING = scalar('string');
export const LONG = scalar('long');
export const DOUBLE = scalar('double');

/** From the narrowest up. */
const NUMBERS: readonly ScalarName[] = ['int', 'long', 'bigint', 'decimal', 'double'];

export const nameOf = (type: QueryType | undefined): ScalarName | undefined =>
  type?.kind === 'scalar' ? type.name : undefined;
export const isNumber = (type: QueryType | undefined): boolean => NUMBERS.includes(nameOf(type)!);
export const isWhole = (type: QueryType | undefined): boolean => NUMBERS.slice(0, 3).includes(nameOf(type)!);
export const isText = (type: QueryType | undefined): boolean => nameOf(type) === 'string' || nameOf(type) === 'text';
export const isInstant = (type: QueryType | undefined): boolean =>
  nameOf(type) === 'date' || nameOf(type) === 'timestamp';

/** The field's enum, converter or handler stands between its values and its column's. */
export function isConverted(type: QueryType | undefined): type is ScalarType & { value: ValueMetaData } {
  return type?.kind === 'scalar' && type.value !== undefined && type.value.type.name !== type.name;
}

export function typeOfValue(value: ValueMetaData): QueryType {
  if (value.kind !== 'basic') return { kind: value.kind, type: value.target! };
  return { kind: 'scalar', name: value.type.storage ?? (value.array ? 'array' : 'composite'), value };
}

export const typeOfField = (field: FieldMetaData): QueryType =>
  field.container ? { kind: 'container', field } : typeOfValue(field.value);

/** The type that holds the values of both; `undefined` if they cannot be compared. */
export function commonType(a: QueryType, b: QueryType): QueryType | undefined {
  if (a.kind === 'container' || b.kind === 'container') return undefined;
  if (a.kind !== 'scalar' || b.kind !== 'scalar') {
    if (a.kind !== b.kind || a.kind === 'scalar' || b.kind === 'scalar') return undefined;
    if (a.kind === 'embedded') return a.type.describedType === b.type.describedType ? a : undefined;
    let { type } = a;
    while (!b.type.isA(type) && type.superclass) type = type.superclass;
    return b.type.isA(type) ? { kind: a.kind, type } : undefined;
  }
  if (a.name === 'opaque' || b.name === 'opaque') return a.name === 'opaque' ? b : a;
  if (a.name === b.name)
    return a.value?.type.name === b.value?.type.name || !b.value ? a : a.value ? scalar(a.name) : b;
  if (isNumber(a) && isNumber(b)) return scalar(NUMBERS[Math.max(NUMBERS.indexOf(a.name), NUMBERS.indexOf(b.name))]);
  if (isText(a) && isText(b)) return STRING;
  return isInstant(a) && isInstant(b) ? scalar('timestamp') : undefined;
}

export function isOrdered(type: QueryType): boolean {
  return type.kind === 'scalar' && !['json', 'array', 'composite'].includes(type.name);
}

export function describeType(type: QueryType): string {
  if (type.kind === 'container') return `the collection ${type.field.fullName}`;
  if (type.kind !== 'scalar')
    return `${type.kind === 'class' ? 'the type of ' : type.kind === 'id' ? 'the id of ' : ''}${type.type.name}`;
  return type.value ? `${type.value.field.fullName} (${type.name})` : `a value of type ${type.name}`;
}

const objectNumbers = new WeakMap<object, number>();
let lastObjectNumber = 0;

export function numberOf(object: object): number {
  if (!objectNumbers.has(object)) objectNumbers.set(object, ++lastObjectNumber);
  return objectNumbers.get(object)!;
}

export function typeKey(type: QueryType): string {
  if (type.kind === 'scalar') return isConverted(type) ? `${type.name}${numberOf(type.value)}` : type.name;
  return `${type.kind}${numberOf(type.kind === 'container' ? type.field : type.type)}`;
}
