import type { FieldMetaData, StateRow } from '@perdure/metadata';
import { isContainerFor, itemsOf, refill } from '../enhance/containers';
import { readField, unloadField, writeField } from '../enhance/field-access';
import { isFieldUnchanged } from './snapshots';
import type { StateManager } from './state-manager';

/**
 * A version or a lock vouches for the lazy fields and collections that its entity owns. If they kept their old state
 * beside a new one, an edit to them would overwrite what another writer stored.
 */
export interface OutdatedField {
  readonly state: StateManager;
  readonly field: FieldMetaData;
  readonly former: unknown;
}

/** Unloads those that are not edited, and that the new `row` lacks. */
export function unloadOutdated(state: StateManager, row: StateRow): OutdatedField[] {
  const { entity, enhanced } = state;
  return enhanced.unloadable.flatMap((field) => {
    if (field.mappedBy || field.large || row[field.slot] !== undefined || !isFieldUnchanged(state, field)) return [];
    const former = readField(entity, field);
    state.row = state.row!.with(field.slot, undefined);
    if (former === undefined) return [];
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
