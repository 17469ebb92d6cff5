import type { FieldMetaData, StateRow } from '@perdure/metadata';
import { itemsOf } from '../enhance/containers';
import { holderOf, readField, unloadField, writeField } from '../enhance/field-access';
import { fieldUnchanged, holdsHandle } from '../enhance/shape';
import { stateOf } from '../enhance/stamp';
import { fromState, trackerOf } from '../enhance/trackers';
import type { StateManager } from './state-manager';
import { Flag, Status } from './status';

export function isUnchanged({ row, entity, enhanced, flags }: StateManager): boolean {
  return row === undefined ? (flags & Flag.EditedReference) === 0 : enhanced.shape.unchanged(entity, row);
}

/** As `isUnchanged`, but a detached entity in a relation counts for the managed one that a flush put in the snapshot. */
export function isUnedited(state: StateManager): boolean {
  return (
    isUnchanged(state) ||
    state.type.fields.every((field) => field.surrogate || isFieldUnchanged(state, field) || holdsTwins(state, field))
  );
}

function holdsTwins({ entity, row }: StateManager, field: FieldMetaData): boolean {
  if (!field.relation || field.large || field.container === 'map') return false;
  const [value, stored] = [readField(entity, field), row![field.slot]];
  if (!value || !stored) return false;
  if (!field.container) return isSameRow(value, stored);
  const [items, entries] = [itemsOf(field, value), stored as readonly unknown[]];
  return items.length === entries.length && items.every((item, at) => isSameRow(item, entries[at]));
}

function isSameRow(held: unknown, stored: unknown): boolean {
  if (held === stored) return true;
  const [a, b] = [held, stored].map((each) => (each && typeof each === 'object' ? stateOf(each) : undefined));
  return a?.status === Status.Detached && a.type.root === b?.type.root && a.key === b.key;
}

export function isFieldUnchanged({ entity, row }: StateManager, field: FieldMetaData): boolean {
  const holder = holderOf(entity, field);
  if (!holder) return row![field.parent!.slot] === null;
  return fieldUnchanged(holder, field, row!);
}

/** Whether reading the field gives its value. */
export function isFieldLoaded(state: StateManager, field: FieldMetaData): boolean {
  if (state.hollow) return field.id;
  return state.row === undefined || !field.unloadable || readField(state.entity, field) !== undefined;
}

/** Sets a field to what `row` holds for it, or unloads it if that is nothing. Handles are left to `bindHandles`. */
export function applyField(entity: object, field: FieldMetaData, row: StateRow): void {
  if (field.surrogate || holdsHandle(field)) return;
  const value = fromState(trackerOf(field), row[field.slot], row);
  if (value === undefined) unloadField(entity, field);
  else writeField(entity, field, value);
}

/** Undoes the edits to an entity's fields. Those that still match the snapshot keep their objects. */
export function revertToSnapshot(state: StateManager): void {
  const { entity, row, type } = state;
  for (const field of type.fields) {
    if (field.surrogate) continue;
    if (row) {
      if (!isFieldUnchanged(state, field)) applyField(entity, field, row);
    } else if (!field.id) {
      Reflect.deleteProperty(entity, field.name);
    }
  }
  state.flags &= ~Flag.EditedReference;
}
