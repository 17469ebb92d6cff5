import { describeValue, IllegalArgumentError } from '@perdure/config';
import {
  type ClassMetaData,
  type ColumnResult,
  type ConstructorResult,
  type EntityClass,
  type EntityResult,
  type FieldResult,
  isClass,
  type Metamodel,
  type ResultMapping,
  VALUE_TYPE_NAMES,
} from '@perdure/metadata';
import { checkChoice, checkKeys } from '../execution/option-checks';
import type { ClassItem, EntityItem, FieldColumns, ResolvedResult } from './native-executor';

export const MAPPING_KEYS = ['entities', 'classes', 'columns'];

export function resolveClass(metamodel: Metamodel, target: EntityClass): ResolvedResult {
  if (!metamodel.findEntity(target) && isClass(target) && target.length > 0)
    return { entities: [], classes: [{ target, columns: undefined }], columns: [] };
  // A class that takes no arguments would come out empty, so it must be meant as an entity.
  const entity = { type: metamodel.entity(target), fields: [], discriminatorColumn: undefined };
  return { entities: [entity], classes: [], columns: [] };
}

export function resolveMapping(metamodel: Metamodel, { entities, classes, columns }: ResultMapping): ResolvedResult {
  const resolved = {
    entities: listOf('entities', entities).map((entity) => resolveEntity(metamodel, entity)),
    classes: listOf('classes', classes).map(resolveConstructor),
    columns: listOf('columns', columns).map(resolveColumn),
  };
  if (Object.values(resolved).some((items) => items.length > 0)) return resolved;
  throw new IllegalArgumentError('A result mapping needs at least one of entities, classes and columns.');
}

export function classBehind(option: string, thunk: unknown): EntityClass {
  const target: unknown = typeof thunk === 'function' && !isClass(thunk) ? (thunk as () => unknown)() : undefined;
  if (typeof target === 'function') return target as EntityClass;
  throw new IllegalArgumentError(`${option} takes a function that gives a class, as in () => Book.`);
}

export function textOf(option: string, value: unknown): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new IllegalArgumentError(`${option} takes a non-empty string, not ${describeValue(value)}.`);
}

function resolveEntity(metamodel: Metamodel, result: EntityResult): EntityItem {
  checkKeys('An entity result', result, ['entityClass', 'fields', 'discriminatorColumn']);
  const { entityClass, discriminatorColumn } = result;
  const type = metamodel.entity(classBehind('entityClass', entityClass));
  const given = listOf('fields', result.fields);
  const fields = given.flatMap((field) => resolveField(type, field));
  const twice = given.find(({ name }, index) => given.findIndex((other) => other.name === name) < index);
  if (twice)
    throw new IllegalArgumentError(`The result mapping names ${type.name}.${twice.name} twice.`, {
      entity: type.name,
      field: twice.name,
    });
  return {
    type,
    fields,
    discriminatorColumn:
      discriminatorColumn === undefined ? undefined : textOf('discriminatorColumn', discriminatorColumn),
  };
}

/** Several subclasses can each have a field of the name. */
function resolveField(type: ClassMetaData, result: FieldResult): FieldColumns[] {
  checkKeys('A field result', result, ['name', 'column']);
  const path = textOf("A field result's name", result.name);
  const columns = [result.column].flat().map((column) => textOf(`The column of "${path}"`, column));
  const fieldsAt = (at: string) => [...new Set(type.hierarchy.flatMap((each) => each.findField(at) ?? []))];
  const whole = fieldsAt(path).map((field) => ({ field, part: undefined, columns }));
  if (whole.length > 0) return whole;
  for (const { index } of path.matchAll(/\./g)) {
    const parts = fieldsAt(path.slice(0, index)).flatMap((field) => {
      const identity = field.reference ? field.value.target!.identity : undefined;
      const part = identity?.parts.findIndex((value) => value.field.path === path.slice(index + 1)) ?? -1;
      return part < 0 ? [] : [{ field, part, columns }];
    });
    if (parts.length > 0) return parts;
  }
  throw new IllegalArgumentError(type.describeMissing(path), { entity: type.name, field: path });
}

function resolveConstructor(result: ConstructorResult): ClassItem {
  checkKeys('A constructor result', result, ['targetClass', 'columns']);
  const target = classBehind('targetClass', result.targetClass);
  const columns = listOf('columns', result.columns).map(resolveColumn);
  if (columns.length > 0) return { target, columns };
  throw new IllegalArgumentError(`The constructor result for ${target.name} needs columns to pass as arguments.`);
}

function resolveColumn(result: ColumnResult): ColumnResult {
  checkKeys('A column result', result, ['name', 'type', 'scale']);
  const { type, scale } = result;
  const name = textOf("A column result's name", result.name);
  if (type !== undefined) checkChoice(`The type of "${name}"`, type, VALUE_TYPE_NAMES);
  if (scale !== undefined && !(type === 'decimal' && Number.isInteger(scale) && scale >= 0))
    throw new IllegalArgumentError(
      `The scale of "${name}" is a whole number of at least 0, and needs the type 'decimal'.`,
    );
  return { name, type, scale };
}

function listOf<Item>(option: string, items: readonly Item[] = []): readonly Item[] {
  if (Array.isArray(items)) return items as readonly Item[];
  throw new IllegalArgumentError(`In a result mapping, ${option} is an array, not ${describeValue(items)}.`);
}
