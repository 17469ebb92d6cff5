import { IllegalStateError } from '@perdure/config';
import type { Broker } from '../context/broker';
import {
  activeTransaction,
  assertOutsideCallback,
  begin,
  commit,
  rollback,
  type Transaction,
} from '../transaction/transaction';
import { type BeginOptions, checkTransactionOptions } from '../transaction/transaction-options';

/** Begins and ends a manager's transactions by hand. */
export interface EntityTransaction {
  begin(options?: BeginOptions): Promise<void>;
  /** Flushes, then commits. If either fails, it rolls back and rejects with that error. */
  commit(): Promise<void>;
  rollback(): Promise<void>;
  /** Makes `commit` roll back and reject with `RollbackError`. */
  setRollbackOnly(): void;
  getRollbackOnly(): boolean;
  isActive(): boolean;
}

export function entityTransaction(broker: Broker): EntityTransaction {
  const active = (operation: string): Transaction => {
    const transaction = activeTransaction(broker);
    if (!transaction) throw new IllegalStateError(`${operation}() needs an active transaction, and there is none.`);
    return transaction;
  };
  const end = async (operation: 'commit' | 'rollback'): Promise<void> => {
    assertOutsideCallback(broker, 'end the transaction of');
    let transaction: Transaction | undefined;
    try {
      await broker.turns.take(() => {
        transaction = active(operation);
        if (transaction.owner === 'callback') {
          throw new IllegalStateError(
            `transaction(fn) ends its own transaction, so ${operation}() cannot. Return, throw, or call setRollbackOnly().`,
          );
        }
        return operation === 'commit' ? commit(broker, transaction) : rollback(broker, transaction);
      });
    } finally {
      if (transaction?.hooks) await transaction.hooks.runDue(broker);
    }
  };
  return {
    async begin(given) {
      assertOutsideCallback(broker, 'start a transaction on');
      const options = checkTransactionOptions('begin()', given);
      await broker.turns.take(() => {
        begin(broker, options, 'user').span = broker.kernel.spans?.openTransaction(options);
      });
    },
    commit: () => end('commit'),
    rollback: () => end('rollback'),
    setRollbackOnly: () => active('setRollbackOnly').doom(undefined),
    getRollbackOnly: () => active('getRollbackOnly').doomed !== undefined || broker.store.failure !== undefined,
    isActive: () => activeTransaction(broker) !== undefined,
  };
}
