import { type ClassMetaData, type Key, ROW_KEY } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import { awaitsRenewal } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Flag, Status } from '../context/status';
import type { FetchPlan } from './fetch-plan';
import { Loader } from './loader';

/** Finds of one class and plan that were made in the same tick. */
export interface FindBatch {
  readonly type: ClassMetaData;
  readonly plan: FetchPlan;
  readonly keys: Key[];
  readonly result: Promise<(StateManager | undefined)[]>;
}

const SETTLED = Promise.resolve();

export function isCurrent(state: StateManager | undefined): state is StateManager {
  return state !== undefined && !state.hollow && (state.flags & Flag.Stale) === 0;
}

/** What `find` gives for an entity that is in the context. */
export function visible(state: StateManager | undefined, type: ClassMetaData): StateManager | undefined {
  return state !== undefined && !state.hollow && state.status !== Status.Removed && state.type.isA(type)
    ? state
    : undefined;
}

/** The entities with these keys, in the same order. Only those that the context lacks are read. */
export async function findAll(
  broker: Broker,
  type: ClassMetaData,
  keys: readonly Key[],
  plan: FetchPlan,
): Promise<(StateManager | undefined)[]> {
  const { context } = broker;
  const loader = new Loader(broker);
  const missing = keys.filter((key) => !isCurrent(context.lookup(type, key)));
  /** The database may hold a key in another spelling, as with a case-insensitive column. */
  let respelled: StateManager | undefined;
  if (missing.length > 0) {
    const distinct = missing.length === 1 ? missing : [...new Set(missing)];
    const rows = await broker.read(() => broker.store.find(type, distinct, plan));
    broker.assertOpen();
    loader.expect(type, rows.length);
    const read = rows.map((row) => loader.entity(row));
    if (distinct.length === 1 && rows.length === 1) respelled = read[0];
    else if (rows.length < distinct.length)
      dropVanished(broker, type, distinct, new Set(rows.map((row) => row[ROW_KEY])));
  }
  const found = keys.map((key) =>
    visible(context.lookup(type, key) ?? (key === missing[0] ? respelled : undefined), type),
  );
  for (const state of found) if (state && state.flags & Flag.PostLoadDue) loader.queuePostLoad(state);
  if (loader.hasWork(type, plan))
    await loader.complete(
      found.filter((state) => state !== undefined),
      plan,
    );
  return found;
}

/** A stale entity whose row has gone is no longer this manager's, unless it has a change that the flush must refuse. */
function dropVanished({ context }: Broker, type: ClassMetaData, keys: readonly Key[], found: Set<unknown>): void {
  for (const key of keys) {
    const state = context.lookup(type, key);
    if (state?.row && !found.has(key) && state.type.isA(type) && awaitsRenewal(state)) context.release(state);
  }
}

/** Finds one entity, in one statement with the other finds of this tick. */
export async function findOne(broker: Broker, type: ClassMetaData, key: Key, plan: FetchPlan): Promise<object | null> {
  let batch = broker.finds?.find((each) => each.type === type && each.plan === plan);
  if (!batch) {
    const keys: Key[] = [];
    const result = SETTLED.then(() => {
      broker.finds = undefined;
      return findAll(broker, type, keys, plan);
    });
    (broker.finds ??= []).push((batch = { type, plan, keys, result }));
  }
  const index = batch.keys.push(key) - 1;
  return (await batch.result)[index]?.entity ?? null;
}
