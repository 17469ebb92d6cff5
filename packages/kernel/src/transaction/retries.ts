import { OptimisticLockError, PessimisticLockError, RollbackError } from '@perdure/config';

const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 1000;

/** Conflicts after which nothing was stored. A commit whose outcome is unknown is not among them. */
function isConflict(error: unknown): boolean {
  if (error instanceof RollbackError) return isConflict(error.cause);
  return error instanceof OptimisticLockError || error instanceof PessimisticLockError;
}

/** Each wait is a random part of a span that doubles, so that those who collided do not meet again. */
export async function withRetries<T>(
  retries: number,
  attempt: () => Promise<T>,
  onRetry: (error: unknown) => void,
): Promise<T> {
  for (let tried = 0; ; tried++) {
    try {
      return await attempt();
    } catch (error) {
      if (tried === retries || !isConflict(error)) throw error;
      onRetry(error);
    }
    const span = Math.min(FIRST_BACKOFF_MS * 2 ** tried, MAX_BACKOFF_MS);
    await new Promise((resume) => setTimeout(resume, Math.random() * span));
  }
}
