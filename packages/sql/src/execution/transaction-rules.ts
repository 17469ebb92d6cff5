import { IllegalArgumentError, IllegalStateError, LockTimeoutError, messageOf, RollbackError } from '@perdure/config';
import { type Cancellation, unlessCancelled } from './cancellation';
import type { EngineTransaction, Eventually, KeptWork, Request } from './engine';
import type { SessionSavepoint } from './savepoint';
import type { LockRequest, SqlSession } from './sql-session';

export interface Transaction {
  readonly work: EngineTransaction;
  readonly parent: SqlSession | undefined;
  readonly listeners: ((committed: boolean) => void)[];
  readonly kept: KeptWork[];
  /** Watches `BeginOptions.signal`. */
  readonly cancellation: Cancellation | undefined;
  /** Those that are open, outermost first; undefined when there are none. */
  savepoints: SessionSavepoint[] | undefined;
  failure: Error | undefined;
  /** Rolled back under its user, so that no savepoint can lift its doom. */
  aborted: boolean;
  ended: boolean;
}

/** Runs `work` in a transaction that has begun, and commits that unless the work fails. */
export async function commitAfter<T>(
  transaction: Pick<SqlSession, 'commit' | 'rollback'>,
  work: () => Eventually<T>,
): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await transaction.rollback();
    throw error;
  }
  await transaction.commit();
  return result;
}

export function readOnlyError(cause?: unknown): IllegalStateError {
  return new IllegalStateError(
    'The transaction is read-only, so it can neither write nor lock rows. Do that in one without readOnly.',
    { cause },
  );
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
