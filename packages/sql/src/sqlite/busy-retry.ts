import { LockTimeoutError } from '@perdure/config';
import type { Eventually } from '../execution/engine';

const MAX_PAUSE_MS = 25;

/**
 * Repeats a statement while another connection has the file locked. SQLite's own busy timeout would block the event
 * loop, or a worker thread, for as long as it waited.
 */
export async function retryWhileBusy<T>(
  attempt: () => Eventually<T>,
  timeoutMs: number,
  checkOpen?: () => void,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  for (let pause = 2; ; pause = Math.min(pause * 2, MAX_PAUSE_MS)) {
    try {
      const result = attempt();
      return result instanceof Promise ? await result : result;
    } catch (error) {
      const left = deadline - performance.now();
      if (!(error instanceof LockTimeoutError) || left <= 0) throw error;
      // At random, so that processes do not keep meeting.
      await new Promise((resolve) => setTimeout(resolve, Math.min(left, Math.random() * pause)));
      checkOpen?.();
    }
  }
}
