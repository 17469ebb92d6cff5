import { deepEqual, type FieldMetaData, ROW_VERSION, type StateRow } from '@perdure/metadata';
import { isContainerFor, itemsOf, refill } from '../enhance/containers';
import { readField, unloadField, writeField } from '../enhance/field-access';
import type { StateManager } from './state-manager';

/**
 * A version vouches for the lazy fields and collections that its entity owns. If they kept their old state beside a
 * new version, an edit to them would overwrite what the other writer stored.
 */
export interface OutdatedField {
  readonly state: StateManager;
  readonly field: FieldMetaData;
  readonly former: unknown;
}

/** Unloads what an unedited entity must read again if it takes `row` for its snapshot. */
export function unloadOutdated(state: StateManager, row: StateRow): OutdatedField[] {
  const { entity, enhanced } = state;
  if (deepEqual(state.row![ROW_VERSION], row[ROW_VERSION])) return [];
  return enhanced.unloadable.flatMap((field) => {
    if (field.mappedBy || field.large || row[field.slot] !== undefined) return [];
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
