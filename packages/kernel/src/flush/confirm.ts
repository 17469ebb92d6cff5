import { isDeepStrictEqual } from 'node:util';
import { OptimisticLockError } from '@perdure/config';
import { type Key, ROW_KEY, type StateRow } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { holdsHandle } from '../enhance/shape';
import { groupBy } from '../fetch/grouping';
import { Loader } from '../fetch/loader';

/**
 * An entity that was read after its transaction's own writes may, after a rollback, show a version that was never
 * committed. Another writer can reach that same number, so before it is written its values are compared with its row.
 */
export async function confirmSnapshots(broker: Broker, states: readonly StateManager[]): Promise<void> {
  const loader = new Loader(broker);
  for (const [type, group] of groupBy(states, (state) => state.type)) {
    const keys = group.map((state) => state.key!);
    const found = await broker.read(() => broker.store.find(type, keys, broker.kernel.planner.current));
    const rows = new Map(found.flatMap((row) => (row ? [[row[ROW_KEY] as Key, row]] : [])));
    for (const state of group) {
      const row = rows.get(state.key!);
      if (row && state.row && !showsRow(loader, state, row)) throw readFromRolledBack(state);
      state.flags &= ~Flag.Unconfirmed;
    }
  }
}

function showsRow(loader: Loader, { type, row: snapshot }: StateManager, row: StateRow): boolean {
  return type.fields.every((field) => {
    const [stored, shown] = [row[field.slot], snapshot![field.slot]];
    if (stored === undefined || shown === undefined || field.container || holdsHandle(field)) return true;
    return isDeepStrictEqual(stored === null ? null : loader.adopt(field, stored), shown);
  });
}

function readFromRolledBack(state: StateManager): OptimisticLockError {
  return new OptimisticLockError(
    `${String(state)} was read in a transaction that rolled back, and its row is not as it was then. ` +
      'Read it again and repeat the change.',
    { entity: state.type.name, id: state.type.identity.idOfKey(state.key!) },
  );
}
