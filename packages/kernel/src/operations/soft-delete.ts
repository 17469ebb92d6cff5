import { type FieldMetaData, type StateRow } from '@perdure/metadata';
import type { PersistenceContext } from '../context/persistence-context';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import type { Entries } from '../store/store-manager';

export function isSoftRemoved(state: StateManager | undefined): state is StateManager {
  return state?.status === Status.Removed && state.type.softDeleteField !== undefined && !(state.flags & Flag.Purged);
}

/** The state that marks a row as deleted. */
export function deletionMark({ value }: FieldMetaData, now: number): unknown {
  return value.type.name === 'boolean' ? true : now;
}

/**
 * An entity's snapshot as it will read once the removed entities are hidden. Measured against that, their leaving
 * its collections is no change, so their links stay for the day that they are restored.
 */
export function withoutSoftRemoved(context: PersistenceContext, { row, enhanced }: StateManager): StateRow {
  let visible = row!;
  for (const field of enhanced.relations) {
    const entries = visible[field.slot] as Entries | undefined;
    if (!field.container || field.large || !field.value.target?.softDeleteField || !entries) continue;
    const stateOf = (entry: unknown): StateManager | undefined =>
      context.stateOf(field.key ? (entry as unknown[])[1] : entry);
    const gone = entries.map(stateOf).filter(isSoftRemoved);
    if (gone.length === 0) continue;
    const kept: Entries = entries.filter((entry) => !isSoftRemoved(stateOf(entry)));
    kept.gaps = entries.gaps || field.indexed;
    if (field.indexed) kept.hidden = [...(entries.hidden ?? []), ...gone.map(({ key }) => key)];
    visible = visible.with(field.slot, kept);
  }
  return visible;
}
