import { deepEqual, type FieldMetaData, type StateRow, withInner } from '@perdure/metadata';
import { holderOf, readField, unloadField, writeField } from '../enhance/field-access';
import { fieldUnchanged, holdsHandle } from '../enhance/shape';
import { fromState, trackerOf } from '../enhance/trackers';
import type { StateManager } from './state-manager';
import { Flag, Status } from './status';

export function isUnchanged(state: StateManager): boolean {
  const { row, entity, enhanced, flags } = state;
  if (row === undefined) return (flags & Flag.EditedReference) === 0;
  if (enhanced.shape.unchanged(entity, row)) return true;
  return state.context?.standIns !== undefined && allUnchanged(state, enhanced.type.fields);
}

/** Whether the next read replaces the entity's state. An edit or a removal keeps the version that it was made on. */
export function awaitsRenewal(state: StateManager): boolean {
  return (state.flags & Flag.Stale) !== 0 && state.status === Status.Managed && isUnchanged(state);
}

const allUnchanged = (state: StateManager, fields: readonly FieldMetaData[]): boolean =>
  fields.every((field) => field.surrogate || isFieldUnchanged(state, field));

export function isFieldUnchanged(state: StateManager, field: FieldMetaData): boolean {
  if (holdsSnapshot(state, field)) return true;
  const standIns = state.context?.standIns;
  if (!standIns || !(field.embedded || state.enhanced.relations.includes(field))) return false;
  const value = readField(state.entity, field);
  if (!field.embedded) return standIns.match(field, value, state.row!);
  const isPresent = typeof value === 'object' && value !== null && state.row![field.slot] === true;
  return isPresent && allUnchanged(state, field.embedded.fields);
}

/** The edits to keep when `next` becomes the snapshot. Of an embeddable that differs there, only the edited fields. */
export function editedFields(state: StateManager, fields: readonly FieldMetaData[], next: StateRow): FieldMetaData[] {
  const row = state.row!;
  return fields.flatMap((field) => {
    if (field.surrogate || isFieldUnchanged(state, field)) return [];
    const isInAll = field.embedded && readField(state.entity, field) && row[field.slot] && next[field.slot];
    const differs =
      isInAll &&
      withInner(field).some(({ slot, reference }) =>
        reference ? row[slot] !== next[slot] : !deepEqual(row[slot], next[slot]),
      );
    return differs ? editedFields(state, field.embedded.fields, next) : [field];
  });
}

/** Whether the field has the very entities that the snapshot has, and no stand-in for one. */
export function holdsSnapshot({ entity, row }: StateManager, field: FieldMetaData): boolean {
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
