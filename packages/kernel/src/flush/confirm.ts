import { type Key, ROW_KEY, type StateRow } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { groupBy } from '../fetch/grouping';
import { Loader } from '../fetch/loader';
import { readFromRolledBack, sameColumns } from '../transaction/tentative-reads';

/** Compares entities whose versions prove nothing with their rows, before they are written. */
export async function confirmSnapshots(broker: Broker, states: readonly StateManager[]): Promise<void> {
  const loader = new Loader(broker);
  const { bare, current } = broker.kernel.planner;
  const plan = bare.withCacheModes(current.cacheModes);
  for (const [type, group] of groupBy(states, (state) => state.type)) {
    const keys = group.map((state) => state.key!);
    const found = await broker.read(() => broker.store.find(type, keys, plan));
    const rows = new Map(found.flatMap((row) => (row ? [[row[ROW_KEY] as Key, row]] : [])));
    for (const state of group) {
      const row = rows.get(state.key!);
      if (row && state.row && !showsRow(loader, state, row)) throw readFromRolledBack(state);
      state.flags &= ~Flag.Tentative;
      broker.transaction?.undo.snapshotRead(state);
    }
  }
}

function showsRow(loader: Loader, { type, row: snapshot }: StateManager, row: StateRow): boolean {
  for (const field of type.slots) if (field.reference) row[field.slot] = loader.adopt(field, row[field.slot]);
  return sameColumns(type, snapshot!, row);
}
