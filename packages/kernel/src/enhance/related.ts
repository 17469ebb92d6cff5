import type { FieldMetaData, StateRow, ValueMetaData } from '@perdure/metadata';
import { elementOf, itemsOf } from './containers';
import { readField } from './field-access';

/** Whether a field can lead to entities: directly, or through its keys or the embeddables that it contains. */
export function leadsToEntities(field: FieldMetaData): boolean {
  if (field.embedded) return false;
  return [field.value, field.key].some(
    (value) => value?.kind === 'entity' || (value?.kind === 'embedded' && value.target!.slots.some(leadsToEntities)),
  );
}

/** An inverse side stores nothing, unless it has positions or map keys of its own. */
export const isStoredByOwner = ({ mappedBy, updatable }: FieldMetaData): boolean => !mappedBy || updatable;

/** Takes its `subject` as an argument, since V8 drops the optimised code of a closure when no instance of it is alive. */
export type RelatedVisitor<Subject> = (related: unknown, via: ValueMetaData, subject: Subject) => unknown;

/** Visits whatever stands in the place of an entity in a field's current value. */
export function visitRelated<T>(field: FieldMetaData, value: unknown, visit: RelatedVisitor<T>, subject: T): void {
  if (!field.container) return visitValue(field.value, value, visit, subject);
  const items = itemsOf(field, value);
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (field.key) visitValue(field.key, (item as unknown[])[0], visit, subject);
    visitValue(field.value, elementOf(field, item), visit, subject);
  }
}

function visitValue<T>(meta: ValueMetaData, value: unknown, visit: RelatedVisitor<T>, subject: T): void {
  if (value === null || value === undefined || meta.kind === 'basic') return;
  if (meta.kind === 'entity') return void visit(value, meta, subject);
  if (typeof value !== 'object') return;
  for (const inner of meta.target!.slots)
    if (inner.relation) visitRelated(inner, readField(value, inner), visit, subject);
}

/** Replaces the entities in a field's state. Containers are edited in place. */
export function mapRelated<T>(field: FieldMetaData, state: unknown, replace: RelatedVisitor<T>, subject?: T): unknown {
  if (!field.container) return mapValue(field.value, state, replace, subject);
  const entries = (state ?? []) as unknown[];
  for (let index = 0; index < entries.length; index++) {
    if (field.key) {
      const pair = entries[index] as unknown[];
      pair[0] = mapValue(field.key, pair[0], replace, subject);
      pair[1] = mapValue(field.value, pair[1], replace, subject);
    } else {
      entries[index] = mapValue(field.value, entries[index], replace, subject);
    }
  }
  return state;
}

export function mapValue<T>(meta: ValueMetaData, state: unknown, replace: RelatedVisitor<T>, subject?: T): unknown {
  if (state === null || state === undefined || meta.kind === 'basic') return state;
  if (meta.kind === 'entity') return replace(state, meta, subject!);
  const row = state as StateRow;
  for (const inner of meta.target!.slots)
    if (inner.relation) row[inner.slot] = mapValue(inner.value, row[inner.slot], replace, subject);
  return row;
}
