import { types } from 'node:util';
import { describeValue, InvalidValueError } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';
import { editsOf } from '../large/large-edits';

const CONTAINERS = {
  array: { name: 'an Array', test: Array.isArray },
  set: { name: 'a Set', test: types.isSet },
  map: { name: 'a Map', test: types.isMap },
};

export function isContainerFor(field: FieldMetaData, value: unknown): boolean {
  return CONTAINERS[field.container!].test(value);
}

/** A container's elements, or a map's `[key, element]` pairs. For a large one, only what was added to it. */
export function itemsOf(field: FieldMetaData, value: unknown): readonly unknown[] {
  if (value === null || value === undefined) return [];
  const edits = field.large ? editsOf(value) : undefined;
  if (edits)
    return field.container === 'map' ? edits.additions(field) : edits.additions(field).map(([element]) => element);
  if (isContainerFor(field, value)) return Array.isArray(value) ? value : [...(value as Iterable<unknown>)];
  const actual = Object.entries(CONTAINERS).find(([, { test }]) => test(value))?.[0];
  throw new InvalidValueError(
    `${field.fullName}: Expected ${CONTAINERS[field.container!].name}, but got ${describeValue(value)}.` +
      (actual ? ` To keep that, add { collection: '${actual}' } to its decorator.` : ''),
    { entity: field.entity.name, field: field.path },
  );
}

export function containerOf(field: FieldMetaData, items: unknown[]): unknown {
  if (field.container === 'array') return items;
  return field.container === 'set' ? new Set(items) : new Map(items as [unknown, unknown][]);
}

export function elementOf(field: FieldMetaData, item: unknown): unknown {
  return field.container === 'map' ? (item as unknown[])[1] : item;
}

export function refill(field: FieldMetaData, container: unknown, items: readonly unknown[]): void {
  if (Array.isArray(container)) {
    container.length = items.length;
    items.forEach((item, index) => (container[index] = item));
    return;
  }
  (container as Set<unknown> | Map<unknown, unknown>).clear();
  for (const item of items) {
    if (field.container === 'set') (container as Set<unknown>).add(item);
    else (container as Map<unknown, unknown>).set(...(item as [unknown, unknown]));
  }
}

/** Removes items in place, as the user may hold the container. */
export function removeItems(field: FieldMetaData, value: unknown, unwanted: (element: unknown) => boolean): void {
  if (Array.isArray(value)) {
    let kept = 0;
    for (const element of value) if (!unwanted(element)) value[kept++] = element;
    value.length = kept;
    return;
  }
  const container = (field.large && editsOf(value)) || (value as Set<unknown> | Map<unknown, unknown>);
  for (const item of itemsOf(field, value)) {
    if (unwanted(elementOf(field, item))) container.delete(field.container === 'map' ? (item as unknown[])[0] : item);
  }
}
