import { IllegalStateError } from '@perdure/config';
import type { LifecycleEvent } from '@perdure/metadata';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { runCallbacks } from '../operations/callbacks';
import { isUnconfirmed } from '../transaction/tentative-reads';
import { assertCanCommit, assertOutsideCallback, begin, commit, type Transaction } from '../transaction/transaction';
import { NO_OPTIONS } from '../transaction/transaction-options';
import { type Change, ChangeBuilder } from './changes';
import { confirmSnapshots } from './confirm';
import { Settler } from './settle';
import { validate } from './validation';
import { adoptChanges, rekeyMaps, writeChanges } from './write';

/** Callbacks that go on making changes for this many passes will never stop. */
const MAX_PASSES = 100;
const AFTERWARDS = { insert: 'PostPersist', update: 'PostUpdate', delete: 'PostRemove' } as const;

/** Writes the pending changes: in the open transaction, or else in one of its own. */
export async function flush(broker: Broker): Promise<void> {
  broker.assertOpen();
  assertOutsideCallback(broker, 'flush');
  let own: Transaction | undefined;
  try {
    await broker.turns.take(() =>
      broker.transaction
        ? flushWithin(broker, broker.transaction)
        : commit(broker, (own = begin(broker, NO_OPTIONS, 'flush'))),
    );
  } finally {
    if (own?.hooks) await own.hooks.runDue(broker);
  }
}

/** For a caller that holds the broker's turn. A failure dooms the transaction. */
export async function flushWithin(broker: Broker, transaction: Transaction): Promise<void> {
  assertCanCommit(broker, transaction);
  try {
    await flushChanges(broker, transaction);
  } catch (error) {
    transaction.doom(error);
    broker.reads.open();
    throw error;
  }
}

/**
 * The caller holds the broker's turn, and if this fails, lets reads through again once they can make sense.
 * It takes another pass whenever a callback may have edited something.
 */
export async function flushChanges(broker: Broker, transaction: Transaction): Promise<void> {
  const settler = new Settler(broker);
  /** Update callbacks run once for each entity, or one that always edits would never let the flush end. */
  const notified: Partial<Record<'PreUpdate' | 'PostUpdate' | 'validate', Set<StateManager>>> = {};
  const firstTime = (event: keyof typeof notified, state: StateManager): boolean =>
    !notified[event]?.has(state) && Boolean((notified[event] ??= new Set()).add(state));
  const { model, spans } = broker.kernel;
  const validating = (states: readonly StateManager[]): Promise<void> | undefined => {
    const due = states.filter((state) => firstTime('validate', state));
    return validate(broker, due);
  };

  for (let pass = 0; pass < MAX_PASSES; pass++) {
    let dirty = settler.attempt();
    for (; !(dirty instanceof Set); dirty = settler.attempt()) await dirty;
    // Before the values are checked, as a validator names every fault at once and in the application's words.
    let waiting = model.hasValidators && validating(broker.context.added);
    if (waiting) {
      await waiting;
      continue;
    }
    const { changes, unstored } = changesFor(broker, transaction, dirty);
    if (transaction.readOnly && changes.length > 0) throw changedInReadOnly(changes[0]);

    const doubted = broker.context.hasUnconfirmed && changes.filter(({ state }) => isUnconfirmed(state));
    if (doubted && doubted.length > 0) {
      await confirmSnapshots(
        broker,
        doubted.map(({ state }) => state),
      );
      continue;
    }

    const watched = model.hasCallbacks ? changes : [];
    const updating = watched.filter(
      (change) => isEdit(change) && change.type.callbacks.PreUpdate && firstTime('PreUpdate', change.state),
    );
    if (updating.length > 0) {
      await runCallbacks(
        broker,
        updating.map(({ state }) => state),
        'PreUpdate',
      );
      continue;
    }

    waiting = model.hasValidators && validating(changes.filter(isEdit).map(({ state }) => state));
    if (waiting) {
      await waiting;
      continue;
    }
    notified.validate = undefined;

    const added = broker.context.takeAdded();
    for (const list of [unstored, changes]) adoptChanges(broker, transaction, list);
    const keyed = model.hasKeyedMaps ? [...added, ...dirty] : [];
    broker.context.forgetDiscarded();
    if (changes.length === 0) return;
    broker.reads.close();
    broker.context.writing = changes;
    const write = (): Promise<void> => writeChanges(broker, transaction, changes);
    await (spans ? spans.flush(changes, write) : write());
    broker.context.writing = undefined;
    broker.reads.open();
    rekeyMaps(keyed);

    const observed = watched.filter(
      (change) =>
        change.type.callbacks[eventAfter(change)] && (!isEdit(change) || firstTime('PostUpdate', change.state)),
    );
    if (observed.length === 0) return;
    for (const change of observed) await runCallbacks(broker, [change.state], eventAfter(change));
  }
  throw new IllegalStateError(
    `Lifecycle callbacks were still making new changes after ${MAX_PASSES} passes of one flush.`,
  );
}

const isEdit = ({ kind, removes }: Change): boolean => kind === 'update' && !removes;
const eventAfter = ({ kind, removes }: Change): LifecycleEvent => AFTERWARDS[removes ? 'delete' : kind];

function changedInReadOnly({ state, kind }: Change): IllegalStateError {
  const subject = kind === 'insert' ? `A new ${state.type.name}` : `The change to ${String(state)}`;
  return new IllegalStateError(`${subject} cannot be written, as the transaction is read-only.`, {
    entity: state.type.name,
  });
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
  if (broker.context.hasRemoved) for (const state of broker.context.removed) changes.push(builder.delete(state));
  for (const state of broker.context.added) changes.push(builder.insert(state));
  for (const state of forced ?? []) dirty.add(state);
  for (const state of dirty) {
    if (state.context !== broker.context || state.status !== Status.Managed || !state.row) continue;
    const change = builder.update(state);
    (change.changed.length > 0 || forced?.has(state) ? changes : unstored).push(change);
  }
  return { changes, unstored };
}
