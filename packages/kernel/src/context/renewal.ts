import type { FieldMetaData, StateRow } from '@perdure/metadata';
import { isContainerFor, itemsOf, refill } from '../enhance/containers';
import { holderOf, readField, writeField } from '../enhance/field-access';
import type { StateManager } from './state-manager';

/**
 * An entity that is being read again, and waits for its loaded lazy fields and collections. If those kept their old
 * state beside a new version, or under a lock, an edit to them would overwrite what has been stored since. Until they
 * have all arrived the entity stays as it is, since other tasks may be using it.
 */
export interface Renewal {
  readonly state: StateManager;
  readonly row: StateRow;
  readonly fields: readonly FieldMetaData[];
  /** The entity has taken `row` already, under a lock, and may have edits. */
  readonly locked: boolean;
}

/** The lazy fields and collections that the entity has loaded, and that `row` lacks. */
export function loadedBeside({ entity, enhanced }: StateManager, row: StateRow): FieldMetaData[] {
  return enhanced.unloadable.filter(
    (field) =>
      !field.large &&
      row[field.slot] === undefined &&
      holderOf(entity, field) &&
      readField(entity, field) !== undefined,
  );
}

/** Lets `replace` give the entity new collections, and moves them into the old ones, which the user may be holding. */
export function keepingContainers({ entity, enhanced }: StateManager, replace: () => void): void {
  const fields = enhanced.unloadable.filter((field) => field.container && !field.large);
  const formers = fields.map((field) => readField(entity, field));
  replace();
  fields.forEach((field, at) => {
    const [former, value] = [formers[at], readField(entity, field)];
    if (former === value || !isContainerFor(field, former) || !isContainerFor(field, value)) return;
    if (Object.isFrozen(former)) return;
    refill(field, former, itemsOf(field, value));
    writeField(entity, field, former);
  });
}
