import { messageOf, RollbackError } from '@perdure/config';
import type { Broker } from '../context/broker';
import { flushWithin } from '../flush/flush';
import type { StoreSavepoint } from '../store/store-manager';
import { withinTimeout } from './deadline';
import type { Work } from './run-transaction';
import { findScope, openScope, runInScope, type Scope } from './scope';
import { assertCanCommit, assertOutsideCallback, markConflicts, type Transaction } from './transaction';
import type { BeginOptions } from './transaction-options';
import { Turns } from './turns';

/** Savepoints form a stack, so the nested calls directly inside one transaction or savepoint take turns. */
const turnsWithin = new WeakMap<Transaction | Scope, Turns>();
const savepointScopes = new WeakSet<Scope>();

/** Runs `work` in a savepoint of the open transaction. If it fails, the transaction goes on without its changes. */
export async function runNested<T>(
  broker: Broker,
  open: Transaction,
  work: Work<T>,
  options: BeginOptions,
): Promise<T> {
  assertOutsideCallback(broker, 'start a nested transaction on');
  const parent = findScope((scope) => scope.broker === broker && savepointScopes.has(scope)) ?? open;
  if (!turnsWithin.has(parent)) turnsWithin.set(parent, new Turns());
  open.joined++;
  try {
    return await turnsWithin.get(parent)!.take(() => runInSavepoint(broker, open, work, options));
  } finally {
    open.joined--;
    if (broker.transaction === open) await open.hooks?.runDue(broker);
  }
}

async function runInSavepoint<T>(
  broker: Broker,
  open: Transaction,
  work: Work<T>,
  { timeout }: BeginOptions,
): Promise<T> {
  broker.assertOpen();
  /** With nothing pending at either end, the snapshots say what belongs to the savepoint. */
  const afterFlush = <R>(next: () => R | Promise<R>): Promise<R> =>
    broker.turns.take(async () => {
      if (broker.transaction !== open || open.ending)
        throw new RollbackError('The transaction that this call is nested in ended before the call had finished.');
      await flushWithin(broker, open);
      assertCanCommit(broker, open);
      return next();
    });
  const scope = openScope(broker, 'transaction');
  savepointScopes.add(scope);
  const savepoint = await afterFlush(() => new Savepoint(broker, open, scope));
  try {
    return await runInScope(scope, async () => {
      const result = await withinTimeout(timeout, () => work(broker.manager));
      await afterFlush(() => savepoint.release());
      return result;
    });
  } catch (error) {
    scope.abandoned = true;
    await broker.turns.take(() => savepoint.rollback(error));
    throw error;
  } finally {
    scope.open = false;
  }
}

/** A transaction as it stood, in the store and in the manager. Its caller holds the broker's turn. */
class Savepoint {
  readonly #stored: StoreSavepoint;
  readonly #level: number;
  readonly #outerScope: Scope | undefined;
  readonly #hookCount: number;
  readonly #locks: Pick<Transaction, 'locks' | 'forced' | 'unverified'>;

  constructor(
    private readonly broker: Broker,
    private readonly transaction: Transaction,
    scope: Scope,
  ) {
    const { locks, forced, unverified, hooks, undo } = transaction;
    this.#stored = broker.store.savepoint();
    this.#level = undo.savepoint();
    this.#hookCount = hooks?.count ?? 0;
    this.#locks = {
      locks: locks && new Map(locks),
      forced: forced && new Set(forced),
      unverified: unverified && new Set(unverified),
    };
    this.#outerScope = broker.savepointScope;
    broker.savepointScope = scope;
    broker.checksCallers = true;
  }

  async release(): Promise<void> {
    const { broker, transaction } = this;
    if (transaction.undo.level > this.#level)
      throw new RollbackError('A nested transaction cannot end while one inside it is still running. Await that call.');
    await this.#stored.release();
    transaction.undo.release();
    broker.savepointScope = this.#outerScope;
  }

  async rollback(cause: unknown): Promise<void> {
    const { broker, transaction } = this;
    if (broker.transaction !== transaction || transaction.undo.level < this.#level) return;
    const conflicts = [cause, transaction.doomed?.cause];
    broker.reads.close();
    try {
      await this.#stored.rollback();
      if (!transaction.deadline?.signal.aborted) transaction.doomed = undefined;
    } catch (error) {
      broker.kernel.settings.log.warn(`Rolling back to a savepoint failed: ${messageOf(error)}`);
      transaction.doom(error);
    }
    broker.reads.open();
    broker.callbacks = undefined;
    broker.savepointScope = this.#outerScope;
    transaction.undo.rollback(broker, 'restore', this.#level);
    transaction.hooks?.settle('Rollback', this.#hookCount);
    Object.assign(transaction, this.#locks);
    markConflicts(broker, conflicts);
  }
}
