import { IllegalStateError } from '@perdure/config';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { runCallbacks } from '../operations/callbacks';
import { assertCanCommit, assertOutsideCallback, begin, commit, type Transaction } from '../transaction/transaction';
import { type Change, ChangeBuilder } from './changes';
import { Settler } from './settle';
import { adoptChanges, rekeyMaps, writeChanges } from './write';

/** Callbacks that go on making changes for this many passes will never stop. */
const MAX_PASSES = 100;
const AFTERWARDS = { insert: 'PostPersist', update: 'PostUpdate', delete: 'PostRemove' } as const;

/** Writes the pending changes: in the open transaction, or else in one of its own. */
export async function flush(broker: Broker): Promise<void> {
  broker.assertOpen();
  assertOutsideCallback(broker, 'flush');
  await broker.turns.take(async () => {
    const { transaction } = broker;
    if (!transaction) return commit(broker, begin(broker, undefined, 'flush'));
    assertCanCommit(broker, transaction);
    try {
      await flushChanges(broker, transaction);
    } catch (error) {
      transaction.doom(error);
      broker.reads.open();
      throw error;
    }
  });
}

/**
 * The caller holds the broker's turn, and if this fails, lets reads through again once they can make sense.
 * It takes another pass whenever a callback may have edited something.
 */
export async function flushChanges(broker: Broker, transaction: Transaction): Promise<void> {
  const settler = new Settler(broker);
  /** Update callbacks run once for each entity, or one that always edits would never let the flush end. */
  const notified = { PreUpdate: new Set<StateManager>(), PostUpdate: new Set<StateManager>() };
  const firstTime = (event: keyof typeof notified, state: StateManager): boolean =>
    !notified[event].has(state) && Boolean(notified[event].add(state));

  for (let pass = 0; pass < MAX_PASSES; pass++) {
    let dirty = settler.attempt();
    for (; !(dirty instanceof Set); dirty = settler.attempt()) await dirty;
    const { changes, unstored } = changesFor(broker, transaction, dirty);

    const watched = broker.kernel.model.hasCallbacks ? changes : [];
    const updating = watched.filter(
      ({ kind, type, state }) => kind === 'update' && type.callbacks.PreUpdate && firstTime('PreUpdate', state),
    );
    if (updating.length > 0) {
      await runCallbacks(
        broker,
        updating.map(({ state }) => state),
        'PreUpdate',
      );
      continue;
    }

    for (const list of [unstored, changes]) adoptChanges(broker, transaction, list);
    const keyed = broker.kernel.model.hasKeyedMaps ? [...broker.context.added, ...dirty] : [];
    broker.context.added.clear();
    broker.context.forgetDiscarded();
    if (changes.length === 0) return;
    broker.reads.close();
    await writeChanges(broker, transaction, changes);
    broker.reads.open();
    rekeyMaps(keyed);

    const observed = watched.filter(
      ({ kind, type, state }) =>
        type.callbacks[AFTERWARDS[kind]] && (kind !== 'update' || firstTime('PostUpdate', state)),
    );
    if (observed.length === 0) return;
    for (const { kind, state } of observed) await runCallbacks(broker, [state], AFTERWARDS[kind]);
  }
  throw new IllegalStateError(
    `Lifecycle callbacks were still making new changes after ${MAX_PASSES} passes of one flush.`,
  );
}

/** `unstored` are entities that only need a new snapshot, as when the inverse side of a relation changed. */
function changesFor(
  broker: Broker,
  { forced }: Transaction,
  dirty: Set<StateManager>,
): { changes: Change[]; unstored: Change[] } {
  const builder = new ChangeBuilder(broker);
  const changes: Change[] = [];
  const unstored: Change[] = [];
  // Deletions first, as a new entity may take over a removed one's key.
  for (const state of broker.context.removed) changes.push(builder.delete(state));
  for (const state of broker.context.added) changes.push(builder.insert(state));
  for (const state of forced ?? []) dirty.add(state);
  for (const state of dirty) {
    if (state.context !== broker.context || state.status !== Status.Managed || !state.row) continue;
    const change = builder.update(state);
    (change.changed.length > 0 || forced?.has(state) ? changes : unstored).push(change);
  }
  return { changes, unstored };
}
