import { IllegalArgumentError, IllegalStateError, LockTimeoutError, messageOf, RollbackError } from '@perdure/config';
import { unlessCancelled } from './cancellation';
import type { EngineTransaction, Eventually, KeptWork, Request } from './engine';
import type { LockRequest, SqlSession } from './sql-session';

export interface Transaction {
  readonly work: EngineTransaction;
  readonly parent: SqlSession | undefined;
  readonly listeners: ((committed: boolean) => void)[];
  readonly kept: KeptWork[];
  failure: Error | undefined;
  ended: boolean;
}

export function checkLock(lock: LockRequest | undefined): void {
  if (lock?.timeout !== undefined && !(lock.timeout >= 0)) {
    throw new IllegalArgumentError(`A lock timeout is a number of milliseconds, 0 or more, not ${lock.timeout}.`);
  }
}

/** Does a request's work unless the transaction is doomed, and dooms it if the work fails or is cancelled. */
export async function guarded<T>(
  transaction: Transaction | undefined,
  request: Request,
  work: () => Eventually<T>,
): Promise<T> {
  if (transaction?.failure) throw doomed('can only be rolled back', transaction.failure);
  try {
    return await (request.cancellation ? unlessCancelled(request.cancellation, work) : work());
  } catch (error) {
    if (transaction) fail(transaction, request, error);
    throw error;
  }
}

/** SQLite could go on after most errors and PostgreSQL cannot. One rule for both keeps programs portable. */
export function fail(transaction: Transaction, request: Request, error: unknown): never {
  const recovered = request.lock?.timeout !== undefined && error instanceof LockTimeoutError;
  if (!recovered) doom(transaction, error);
  throw error;
}

export function doom(transaction: Transaction, error: unknown): void {
  // A signal's reason may be anything, even a falsy value.
  transaction.failure ??= (error as Error | undefined) || new Error('A statement was aborted.');
}

export function doomed(outcome: string, cause: Error): RollbackError {
  return new RollbackError(`The transaction ${outcome}, because of an earlier error in it: ${messageOf(cause)}`, {
    cause,
  });
}

export function outlived(): IllegalStateError {
  return new IllegalStateError(
    "The stream's transaction ended before the stream did. Read it to the end inside the transaction, or start it outside.",
  );
}
