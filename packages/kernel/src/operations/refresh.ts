import { EntityNotFoundError } from '@perdure/config';
import { type FieldMetaData, ROW_KEY, type StateRow } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { revertToSnapshot } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { readField, unloadField } from '../enhance/field-access';
import type { FetchPlan } from '../fetch/fetch-plan';
import { addTo, groupBy } from '../fetch/grouping';
import { Loader } from '../fetch/loader';
import { cascadeFrom, visitCascade } from './cascade';
import { holdLock, type Lock, missingUnderLock } from './lock';

/** Reads an entity again with the fields that it has loaded, then, level by level, what that cascades to. */
export async function refresh(
  broker: Broker,
  root: StateManager,
  plan: FetchPlan,
  lock: Lock | undefined,
): Promise<void> {
  if (root.status === Status.New) {
    throw new EntityNotFoundError(`${String(root)} has not been flushed yet, so there is nothing to read.`, {
      entity: root.type.name,
    });
  }
  const standard = broker.kernel.planner.standard.withCacheModes(plan.cacheModes);
  const bare = broker.kernel.planner.bare.withCacheModes(plan.cacheModes);
  const loader = new Loader(broker);
  const reached = new Set([root]);
  const rows = new Map<StateManager, StateRow | undefined>();
  if (lock?.inStore) await readRows(broker, [root], rows, bare, lock);
  // The cascade mostly goes where it would have gone before, so a deep graph takes no more reads than a flat one.
  await readRows(broker, [...cascadeFrom(root, 'REFRESH')], rows, bare);
  for (let level = [root]; level.length > 0;) {
    await readRows(broker, level, rows, bare);
    await replaceState(loader, level, rows, standard, level[0] === root ? lock : undefined);
    const next: StateManager[] = [];
    for (const state of level) {
      const visit = (entity: object): void => {
        const related = broker.context.stateOf(entity);
        if (related?.status === Status.Managed && related.row && !reached.has(related)) next.push(related);
        if (related) reached.add(related);
      };
      visitCascade(state, { cascade: 'REFRESH', visit });
    }
    level = next;
  }
  if (lock) holdLock(lock, root);
  await loader.complete([root], plan);
  await loader.completeLoaded(standard);
}

/** Adds the rows that `rows` has no entry for; `undefined` for one that is gone. */
async function readRows(
  broker: Broker,
  states: readonly StateManager[],
  rows: Map<StateManager, StateRow | undefined>,
  plan: FetchPlan,
  lock?: Lock,
): Promise<void> {
  const unread = states.filter((state) => state.status === Status.Managed && !rows.has(state));
  for (const [type, group] of groupBy(unread, (state) => state.type)) {
    const keys = group.map((state) => state.key!);
    const found = await broker.read(() => broker.store.find(type, keys, plan, lock?.inStore));
    const byKey = new Map(found.map((row) => [row[ROW_KEY], row]));
    for (const state of group) rows.set(state, byKey.get(state.key));
  }
}

async function replaceState(
  loader: Loader,
  states: readonly StateManager[],
  rows: ReadonlyMap<StateManager, StateRow | undefined>,
  plan: FetchPlan,
  lock: Lock | undefined,
): Promise<void> {
  const loaded = new Map<FieldMetaData, StateManager[]>();
  for (const state of states) {
    const row = rows.get(state);
    if (!row) throw missingUnderLock(state, lock);
    if (state.hollow) {
      revertToSnapshot(state);
      loader.entity(row);
      continue;
    }
    const fields = state.enhanced.unloadable.filter((field) => readField(state.entity, field) !== undefined);
    loader.overwrite(state, row, false);
    for (const field of state.enhanced.unloadable) {
      state.row![field.slot] = undefined;
      unloadField(state.entity, field);
    }
    for (const field of fields) addTo(loaded, field, state);
  }
  for (const [field, owners] of loaded) await loader.fieldOf(owners, field, plan);
}
