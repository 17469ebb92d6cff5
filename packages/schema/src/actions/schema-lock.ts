import { setTimeout as sleep } from 'node:timers/promises';
import { LockTimeoutError, QueryTimeoutError } from '@perdure/config';
import { commitAfter, type Database, type SqlSession } from '@perdure/sql';

export const DEFAULT_LOCK_TIMEOUT = 600_000;
const PAUSE = 50;

/**
 * Runs `work` in a transaction that keeps every other schema change out. The lock is the database's own, so it ends
 * with the connection, and a process that dies cannot leave it behind.
 */
export async function underSchemaLock<T>(
  database: Database,
  work: (session: SqlSession) => Promise<T>,
  timeout = DEFAULT_LOCK_TIMEOUT,
): Promise<T> {
  const session = await lock(database, timeout);
  return commitAfter(session, () => work(session));
}

/** A migration may take far longer than the database lets an ordinary writer wait. */
async function lock(database: Database, timeout: number): Promise<SqlSession> {
  const deadline = performance.now() + timeout;
  for (;;) {
    const session = database.session();
    session.begin({ schemaChange: true });
    try {
      await session.query('SELECT 1', [], undefined, { timeout: Math.max(Math.ceil(deadline - performance.now()), 1) });
      return session;
    } catch (cause) {
      await session.rollback();
      if (!(cause instanceof LockTimeoutError || cause instanceof QueryTimeoutError)) throw cause;
      if (performance.now() >= deadline) {
        throw new LockTimeoutError(
          `Another process has been changing the schema, or writing, for over ${timeout} ms. Try again when it has finished.`,
          { cause },
        );
      }
    }
    await sleep(PAUSE);
  }
}
