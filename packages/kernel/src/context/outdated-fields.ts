import type { FieldMetaData, StateRow } from '@perdure/metadata';
import { isContainerFor, itemsOf, refill } from '../enhance/containers';
import { holderOf, readField, unloadField, writeField } from '../enhance/field-access';
import { isFieldUnchanged } from './snapshots';
import type { StateManager } from './state-manager';

/**
 * A loaded lazy field or collection of an entity that is read again. If it kept its old state beside a new version, or
 * under a lock, an edit to it would overwrite what has been stored since.
 */
export interface OutdatedField {
  readonly state: StateManager;
  readonly field: FieldMetaData;
  readonly former: unknown;
}

/** Unloads those that are not edited, and that the new `row` lacks. */
export function unloadOutdated(state: StateManager, row: StateRow, fields: readonly FieldMetaData[]): OutdatedField[] {
  const { entity } = state;
  return fields.flatMap((field) => {
    if (field.large || row[field.slot] !== undefined || !isFieldUnchanged(state, field)) return [];
    const former = readField(entity, field);
    state.row = state.row!.with(field.slot, undefined);
    if (former === undefined || !holderOf(entity, field)) return [];
    unloadField(entity, field);
    return [{ state, field, former }];
  });
}

/** Once the field has been read again, gives it back its container, which the user may be holding. */
export function keepContainer({ state: { entity }, field, former }: OutdatedField): void {
  const value = readField(entity, field);
  if (!field.container || !isContainerFor(field, former) || !isContainerFor(field, value)) return;
  refill(field, former, [...itemsOf(field, value)]);
  writeField(entity, field, former);
}
