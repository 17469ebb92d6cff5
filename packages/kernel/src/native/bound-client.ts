import { IllegalStateError, TransactionRequiredError } from '@perdure/config';
import type { Broker } from '../context/broker';
import { flush } from '../flush/flush';
import { markStale } from '../queries/retention';
import { isInLifecycleCallback } from '../transaction/scope';
import { transactionToJoin } from '../transaction/transaction';
import type { FlushModeSource } from './native-executor';

/** The store's own query builder on the open transaction. Its queries and the entities see each other's changes. */
export function boundClient(broker: Broker, manager: FlushModeSource): unknown {
  const transaction = transactionToJoin(broker);
  if (!transaction) throw new TransactionRequiredError('getKnex() needs a transaction, and is not inside one.');
  const assertCurrent = (): void => {
    if (broker.transaction !== transaction || (transaction.ending && !isInLifecycleCallback(broker)))
      throw new IllegalStateError('This knex belongs to a transaction that has ended. Await its queries inside it.');
  };
  return broker.store.native.client(async (run, reads) => {
    assertCurrent();
    if (manager.flushMode === 'AUTO' && !isInLifecycleCallback(broker)) await flush(broker);
    try {
      return await broker.read(() => {
        assertCurrent();
        return run();
      });
    } finally {
      if (!reads) markStale(broker);
    }
  });
}
