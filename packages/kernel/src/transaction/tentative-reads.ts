import { OptimisticLockError } from '@perdure/config';
import { type ClassMetaData, deepEqual, type StateRow } from '@perdure/metadata';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { holdsHandle } from '../enhance/shape';
import { stateOf } from '../enhance/stamp';

// A snapshot that shows its transaction's own writes may, after a rollback, have a version that was never committed.
// Another writer can reach that same number, so such a snapshot is compared with its row value by value.

/** What became of a transaction's writes. Entities point to it, as the detached ones are listed nowhere. */
export interface Fate {
  undone: boolean;
  /** The version is one that those writes gave it, so no comparison can confirm it. */
  readonly wrote?: true;
}

const fates = new WeakMap<StateManager, Fate>();

export function markTentative(state: StateManager, fate: Fate): void {
  if (!state.type.versioned) return;
  state.flags |= Flag.Tentative;
  fates.set(state, fate);
}

/** Whether the version in the entity's snapshot proves nothing. */
export function isUnconfirmed(state: StateManager): boolean {
  return (state.flags & Flag.Tentative) !== 0 && fates.get(state)!.undone;
}

/** Whether an unconfirmed snapshot is not the row that `stored` is, though their versions agree. */
export function showsUndoneWrites(state: StateManager, stored: StateRow): boolean {
  return isUnconfirmed(state) && (fates.get(state)!.wrote ?? !sameColumns(state.type, state.row!, stored));
}

/** Whether two snapshots agree in the fields that both have, collections aside. */
export function sameColumns(type: ClassMetaData, a: StateRow, b: StateRow): boolean {
  return type.slots.every((field) => {
    const [one, other] = [a[field.slot], b[field.slot]];
    if (one === undefined || other === undefined || field.container || field.mappedBy || holdsHandle(field))
      return true;
    return field.reference && one && other ? stateOf(one)!.key === stateOf(other)!.key : deepEqual(one, other);
  });
}

export function readFromRolledBack(state: StateManager): OptimisticLockError {
  return new OptimisticLockError(
    `${String(state)} was read in a transaction that rolled back, or may have, and its row may not be as it was then. ` +
      'Read it again and repeat the change.',
    { entity: state.type.name, id: state.type.identity.idOfKey(state.key!) },
  );
}
