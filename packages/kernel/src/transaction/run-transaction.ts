import {
  describeValue,
  IllegalArgumentError,
  IllegalStateError,
  RollbackError,
  TransactionRequiredError,
} from '@perdure/config';
import type { EntityManager } from '../api/entity-manager';
import type { Broker } from '../context/broker';
import { withinTimeout } from './deadline';
import { runNested } from './nested';
import { openScope, runInScope } from './scope';
import { assertOutsideCallback, begin, commit, rollback, type Transaction, transactionToJoin } from './transaction';
import type { ManagerTransactionOptions } from './transaction-options';

export type Work<T> = (manager: EntityManager) => T | PromiseLike<T>;

export function checkWork(operation: string, work: unknown): void {
  if (typeof work !== 'function')
    throw new IllegalArgumentError(`${operation}() takes a function, not ${describeValue(work)}.`);
}

export function noTransaction(): TransactionRequiredError {
  return new TransactionRequiredError('A MANDATORY call must be made inside a transaction, and this one is not.');
}

/** Runs `work` in a transaction: the one that the caller is inside, or else a new one that it then ends. */
export async function runInTransaction<T>(
  broker: Broker,
  work: Work<T>,
  options: ManagerTransactionOptions,
): Promise<T> {
  const open = transactionToJoin(broker);
  if (open) {
    assertCanJoin(open, options);
    return options.propagation === 'NESTED'
      ? runNested(broker, open, work, options)
      : runJoined(broker, open, work, options);
  }
  broker.assertOpen();
  if (options.propagation === 'MANDATORY') throw noTransaction();
  assertOutsideCallback(broker, 'start a transaction on');
  const { spans } = broker.kernel;
  let transaction: Transaction | undefined;
  const run = async (): Promise<T> => {
    const start = (): Transaction => begin(broker, options, 'callback');
    const begun = (transaction = broker.turns.busy ? await broker.turns.take(start) : start());
    const scope = openScope(broker, 'transaction');
    try {
      return await runInScope(scope, () => runToEnd(broker, begun, work));
    } catch (error) {
      scope.abandoned = broker.checksCallers = true;
      throw error;
    } finally {
      scope.open = false;
    }
  };
  try {
    return await broker.transactionTurns.take(spans ? () => spans.transaction(options, run) : run);
  } finally {
    if (transaction?.hooks) await transaction.hooks.runDue(broker);
  }
}

function assertCanJoin(open: Transaction, { isolation, readOnly, propagation }: ManagerTransactionOptions): void {
  if (propagation === 'REQUIRES_NEW')
    throw new IllegalStateError(
      'An entity manager has one transaction at a time. Use emf.transaction for REQUIRES_NEW.',
    );
  if (isolation !== undefined && isolation !== (open.isolation ?? 'READ_COMMITTED')) {
    throw new IllegalStateError(
      `A transaction inside another joins it, so it cannot change the isolation level to ${isolation}.`,
    );
  }
  if (readOnly === false && open.readOnly)
    throw new IllegalStateError('A transaction inside a read-only one joins it, so it cannot write. Use REQUIRES_NEW.');
}

async function runJoined<T>(
  broker: Broker,
  open: Transaction,
  work: Work<T>,
  { timeout }: ManagerTransactionOptions,
): Promise<T> {
  broker.assertOpen();
  const wasEnding = open.ending;
  open.joined++;
  try {
    const result = await withinTimeout(timeout, () => work(broker.manager));
    if (broker.transaction === open && open.ending === wasEnding) return result;
    throw new RollbackError('The transaction that this call joined ended before the call had finished.');
  } catch (error) {
    open.doom(error);
    throw error;
  } finally {
    open.joined--;
  }
}

async function runToEnd<T>(broker: Broker, transaction: Transaction, work: Work<T>): Promise<T> {
  const { deadline } = transaction;
  let result: T;
  try {
    result = await (deadline ? deadline.race(work(broker.manager)) : work(broker.manager));
  } catch (error) {
    await broker.turns.take(() => rollback(broker, transaction, error));
    throw error;
  }
  await broker.turns.take(() => commit(broker, transaction));
  return result;
}
