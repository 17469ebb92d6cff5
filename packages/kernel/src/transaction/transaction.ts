import {
  describeValue,
  IllegalArgumentError,
  IllegalStateError,
  messageOf,
  OptimisticLockError,
  RollbackError,
} from '@perdure/config';
import type { LockModeType } from '@perdure/query';
import { checkChoice, checkOptions } from '../api/check-options';
import type { EntityManager } from '../api/entity-manager';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { flushChanges } from '../flush/flush';
import { verifyReadLocks } from '../operations/lock';
import { ISOLATION_LEVELS, type IsolationLevel } from '../store/store-manager';
import { findScope, isInLifecycleCallback, openScope, runInScope } from './scope';
import { type RollbackMode, UndoLog } from './undo-log';

export interface TransactionOptions {
  isolation?: IsolationLevel;
}

/** One open transaction of a manager. */
export class Transaction {
  readonly undo = new UndoLog();
  /** Set once the transaction can only roll back. */
  doomed: { readonly cause: unknown } | undefined;
  locks: Map<StateManager, LockModeType> | undefined;
  /** Entities whose version the next flush raises even if they are unchanged. */
  forced: Set<StateManager> | undefined;
  /** Entities that hold optimistic read locks which no write has tested yet. */
  unverified: Set<StateManager> | undefined;
  /** How many `transaction(fn)` calls that joined this one are still running. */
  joined = 0;
  /** A commit or rollback has begun. */
  ending = false;

  constructor(
    readonly isolation: IsolationLevel | undefined,
    /** `begin()`, `transaction(fn)`, or a flush outside any transaction. */
    readonly owner: 'user' | 'callback' | 'flush',
  ) {}

  doom(cause: unknown): void {
    this.doomed ??= { cause };
  }
}

/** The transaction that the user began, as opposed to one that a flush is using for itself. */
export function activeTransaction({ transaction }: Broker): Transaction | undefined {
  return transaction?.owner === 'flush' ? undefined : transaction;
}

export function isolationOf(options: TransactionOptions | undefined): IsolationLevel | undefined {
  checkOptions('a transaction', options, ['isolation']);
  return options?.isolation === undefined ? undefined : checkChoice('isolation', options.isolation, ISOLATION_LEVELS);
}

/** The caller holds the broker's turn, here and in `commit` and `rollback`. */
export function begin(broker: Broker, isolation: IsolationLevel | undefined, owner: Transaction['owner']): Transaction {
  broker.assertOpen();
  if (broker.transaction)
    throw new IllegalStateError('A transaction is active already. Commit it or roll it back first.');
  const level = isolation ?? broker.kernel.settings.isolation;
  broker.store.begin(level);
  return (broker.transaction = new Transaction(level, owner));
}

export async function commit(broker: Broker, transaction: Transaction): Promise<void> {
  if (broker.transaction !== transaction)
    throw new RollbackError('The transaction was rolled back before it could commit.');
  transaction.ending = true;
  try {
    assertCanCommit(broker, transaction);
    if (transaction.joined > 0) {
      throw new RollbackError(
        'The transaction cannot commit, because a transaction() call that joined it is still running. Await that call.',
      );
    }
    await flushChanges(broker, transaction);
    if (transaction.unverified) await verifyReadLocks(broker, transaction.unverified);
    assertCanCommit(broker, transaction);
    await broker.store.commit();
  } catch (error) {
    await rollback(broker, transaction, error);
    throw error;
  }
  broker.transaction = undefined;
  transaction.undo.commit();
}

export async function rollback(broker: Broker, transaction: Transaction, cause?: unknown): Promise<void> {
  if (broker.transaction !== transaction) return;
  const { settings, model } = broker.kernel;
  transaction.ending = true;
  broker.reads.close();
  try {
    await broker.store.rollback();
  } catch (error) {
    // The store drops a connection that cannot roll back, which ends the transaction too.
    settings.log.warn(`Rolling back failed: ${messageOf(error)}`);
  }
  broker.transaction = undefined;
  broker.reads.open();
  const mode: RollbackMode = transaction.owner === 'flush' ? 'retry' : settings.restoreState ? 'restore' : 'detach';
  if (mode !== 'retry') broker.callbacks = undefined;
  transaction.undo.rollback(broker, mode);

  // After a conflict, finding the entity again must give what the other writer stored.
  for (const conflict of [cause, transaction.doomed?.cause]) {
    const type =
      conflict instanceof OptimisticLockError &&
      conflict.id !== undefined &&
      model.repository.findEntity(conflict.entity!);
    const state = type && broker.context.lookup(type, type.identity.keyOfId(conflict.id));
    if (state) state.flags |= Flag.Stale;
  }
}

export function assertCanCommit(broker: Broker, transaction: Transaction): void {
  const { failure } = broker.store;
  if (failure !== undefined) transaction.doom(failure);
  if (!transaction.doomed) return;
  const { cause } = transaction.doomed;
  const reason =
    cause === undefined ? 'setRollbackOnly() was called.' : `of an earlier error in it: ${messageOf(cause)}`;
  throw new RollbackError(`The transaction cannot commit, because ${reason}`, { cause });
}

/** A flush is waiting for its callbacks, so one of them waiting for the flush would never finish. */
export function assertOutsideCallback(broker: Broker, operation: string): void {
  if (!isInLifecycleCallback(broker)) return;
  throw new IllegalStateError(
    `A lifecycle callback cannot ${operation} its own entity manager. Its edits are saved without that.`,
  );
}

/** One that is ending takes no more work, except from the lifecycle callbacks that its flush is waiting for. */
export function transactionToJoin(broker: Broker): Transaction | undefined {
  const open = broker.transaction;
  if (!open) return undefined;
  if (open.ending) return isInLifecycleCallback(broker) ? open : undefined;
  return open.owner === 'user' || findScope((scope) => scope.broker === broker) ? open : undefined;
}

/** Runs `work` in a transaction: the one that the caller is inside, or else a new one that it then ends. */
export async function runInTransaction<T>(
  broker: Broker,
  manager: EntityManager,
  work: (manager: EntityManager) => T | PromiseLike<T>,
  options: TransactionOptions | undefined,
): Promise<T> {
  if (typeof work !== 'function')
    throw new IllegalArgumentError(`transaction() takes a function, not ${describeValue(work)}.`);
  broker.assertOpen();
  const isolation = isolationOf(options);
  const open = transactionToJoin(broker);
  if (open) {
    if (isolation !== undefined && isolation !== (open.isolation ?? 'READ_COMMITTED')) {
      throw new IllegalStateError(
        `A transaction inside another joins it, so it cannot change the isolation level to ${isolation}.`,
      );
    }
    return runJoined(broker, open, manager, work);
  }
  assertOutsideCallback(broker, 'start a transaction on');
  return broker.transactionTurns.take(async () => {
    const start = (): Transaction => begin(broker, isolation, 'callback');
    const transaction = broker.turns.busy ? await broker.turns.take(start) : start();
    const scope = openScope(broker, manager);
    try {
      return await runInScope(scope, () => runToEnd(broker, transaction, manager, work));
    } catch (error) {
      scope.abandoned = broker.hasAbandonedWork = true;
      throw error;
    } finally {
      scope.open = false;
    }
  });
}

async function runJoined<T>(
  broker: Broker,
  open: Transaction,
  manager: EntityManager,
  work: (manager: EntityManager) => T | PromiseLike<T>,
): Promise<T> {
  const wasEnding = open.ending;
  open.joined++;
  try {
    const result = await work(manager);
    if (broker.transaction === open && open.ending === wasEnding) return result;
    throw new RollbackError('The transaction that this call joined ended before the call had finished.');
  } catch (error) {
    open.doom(error);
    throw error;
  } finally {
    open.joined--;
  }
}

async function runToEnd<T>(
  broker: Broker,
  transaction: Transaction,
  manager: EntityManager,
  work: (manager: EntityManager) => T | PromiseLike<T>,
): Promise<T> {
  let result: T;
  try {
    result = await work(manager);
  } catch (error) {
    await broker.turns.take(() => rollback(broker, transaction, error));
    throw error;
  }
  await broker.turns.take(() => commit(broker, transaction));
  return result;
}
