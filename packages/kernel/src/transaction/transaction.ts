import {
  CommitOutcomeUnknownError,
  IllegalStateError,
  messageOf,
  OptimisticLockError,
  RollbackError,
  type Span,
  TransactionTimeoutError,
} from '@perdure/config';
import type { LockModeType } from '@perdure/query';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import { Flag } from '../context/status';
import { flushChanges } from '../flush/flush';
import { SettleLog } from '../flush/settle-log';
import { verifyReadLocks } from '../operations/lock';
import type { IsolationLevel } from '../store/store-manager';
import { Deadline } from './deadline';
import type { Hooks } from './hooks';
import { findScope, isInLifecycleCallback } from './scope';
import type { BeginOptions } from './transaction-options';
import { type RollbackMode, UndoLog } from './undo-log';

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
  /** Only a flush's own transaction has one, as only its failure leaves the user's edits pending. */
  readonly settled: SettleLog | undefined;
  hooks: Hooks | undefined;
  /** The span of one that was begun by hand. */
  span: Span | undefined;
  /** How many `transaction(fn)` calls that joined this one are still running. */
  joined = 0;
  /** A commit or rollback has begun. */
  ending = false;

  constructor(
    readonly isolation: IsolationLevel | undefined,
    /** `begin()`, `transaction(fn)`, or a flush outside any transaction. */
    readonly owner: 'user' | 'callback' | 'flush',
    readonly readOnly = false,
    readonly deadline?: Deadline,
  ) {
    this.settled = owner === 'flush' ? new SettleLog() : undefined;
  }

  doom(cause: unknown): void {
    this.doomed ??= { cause };
  }
}

/** The transaction that the user began, as opposed to one that a flush is using for itself. */
export function activeTransaction({ transaction }: Broker): Transaction | undefined {
  return transaction?.owner === 'flush' ? undefined : transaction;
}

/** The caller holds the broker's turn, here and in `commit` and `rollback`, and afterwards runs the hooks that are due. */
export function begin(broker: Broker, options: BeginOptions, owner: Transaction['owner']): Transaction {
  broker.assertOpen();
  if (broker.transaction)
    throw new IllegalStateError('A transaction is active already. Commit it or roll it back first.');
  const { isolation = broker.kernel.settings.isolation, readOnly, timeout } = options;
  const deadline = timeout === undefined ? undefined : new Deadline(timeout);
  broker.store.begin(isolation, readOnly || deadline ? { readOnly, signal: deadline?.signal } : undefined);
  const transaction = (broker.transaction = new Transaction(isolation, owner, readOnly, deadline));
  deadline?.signal.addEventListener('abort', () => transaction.doom(deadline.signal.reason));
  return transaction;
}

export async function commit(broker: Broker, transaction: Transaction): Promise<void> {
  if (broker.transaction !== transaction)
    throw new RollbackError('The transaction was rolled back before it could commit.');
  transaction.ending = true;
  let sent = false;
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
    sent = true;
    await broker.store.commit();
  } catch (error) {
    await rollback(broker, transaction, error, sent && error instanceof CommitOutcomeUnknownError);
    throw error;
  }
  end(broker, transaction, 'Commit');
  transaction.undo.commit();
}

/** `isUnknown` is about this transaction's own commit. The `cause` may be about another's. */
export async function rollback(
  broker: Broker,
  transaction: Transaction,
  cause?: unknown,
  isUnknown = false,
): Promise<void> {
  if (broker.transaction !== transaction) return;
  const { settings } = broker.kernel;
  transaction.ending = true;
  broker.reads.close();
  try {
    await broker.store.rollback();
  } catch (error) {
    // The store drops a connection that cannot roll back, which ends the transaction too.
    settings.log.warn(`Rolling back failed: ${messageOf(error)}`);
  }
  end(broker, transaction, isUnknown ? undefined : 'Rollback');
  broker.reads.open();
  // Changes that may be stored must neither be written again nor be shown as undone.
  const restores: RollbackMode = settings.restoreState ? 'restore' : 'detach';
  const mode = isUnknown ? 'detach' : transaction.owner === 'flush' ? 'retry' : restores;
  if (mode !== 'retry') broker.callbacks = undefined;
  transaction.undo.rollback(broker, mode);
  transaction.settled?.takeBack(broker.context);
  markConflicts(broker, [cause, transaction.doomed?.cause]);
}

function end(broker: Broker, { deadline, hooks, span }: Transaction, outcome: 'Commit' | 'Rollback' | undefined): void {
  broker.transaction = broker.savepointScope = undefined;
  deadline?.cancel();
  hooks?.settle(outcome);
  span?.setAttribute('perdure.transaction.outcome', outcome?.toLowerCase() ?? 'unknown');
  span?.end();
}

/** After a conflict, finding the entity again must give what the other writer stored. */
export function markConflicts({ kernel, context }: Broker, errors: readonly unknown[]): void {
  for (const conflict of errors) {
    const type =
      conflict instanceof OptimisticLockError &&
      conflict.id !== undefined &&
      kernel.model.repository.findEntity(conflict.entity!);
    const state = type && context.lookup(type, type.identity.keyOfId(conflict.id));
    if (state) state.flags |= Flag.Stale;
  }
}

export function assertCanCommit(broker: Broker, transaction: Transaction): void {
  const { failure } = broker.store;
  if (failure !== undefined) transaction.doom(failure);
  if (!transaction.doomed) return;
  const { cause } = transaction.doomed;
  if (cause instanceof TransactionTimeoutError) throw cause;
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
