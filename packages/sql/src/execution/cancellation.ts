import { ConnectionError, describeValue, IllegalArgumentError, QueryTimeoutError } from '@perdure/config';
import type { StatementControl } from './sql-session';

/** Node runs a longer timer at once. */
export const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Watches one call's timeout and signal, and tells whatever the call is waiting on. */
export class Cancellation {
  cancelled = false;
  reason: unknown = undefined;
  private readonly listeners = new Set<() => void>();
  private readonly deadline: number;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly leaveParent: (() => void) | undefined;
  private readonly onAbort = (): void => this.cancel(this.signal!.reason);

  private constructor(
    private readonly timeout: number,
    private readonly signal: AbortSignal | undefined,
    parent: Cancellation | undefined,
  ) {
    this.leaveParent = parent?.onCancel(() => this.cancel(parent.reason));
    this.deadline = performance.now() + timeout;
    if (timeout <= MAX_TIMEOUT_MS) this.timer = setTimeout(() => this.expire(), timeout);
    if (signal?.aborted) this.onAbort();
    else signal?.addEventListener('abort', this.onAbort);
  }

  /** Undefined when there is nothing to watch. It is cancelled along with `parent`. The caller disposes of it. */
  static start(control: StatementControl | undefined, parent?: Cancellation): Cancellation | undefined {
    const timeout = control?.timeout;
    const signal = control?.signal;
    if (timeout !== undefined && !(typeof timeout === 'number' && timeout >= 0)) {
      throw new IllegalArgumentError(
        `A timeout is a number of milliseconds, 0 or more, not ${describeValue(timeout)}.`,
      );
    }
    return timeout || signal || parent ? new Cancellation(timeout || Infinity, signal, parent) : undefined;
  }

  /** Milliseconds. */
  get remaining(): number {
    return this.deadline - performance.now();
  }

  /** Reads the clock too, because no timer fires while a synchronous driver works. */
  check(): void {
    if (!this.cancelled && performance.now() >= this.deadline) this.expire();
    if (this.cancelled) throw this.reason;
  }

  /** Calls the listener at once if it is too late. Gives the function that removes it. */
  onCancel(listener: () => void): () => void {
    if (this.cancelled) listener();
    else this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.leaveParent?.();
    this.signal?.removeEventListener('abort', this.onAbort);
  }

  private expire(): void {
    this.cancel(
      new QueryTimeoutError(
        `The query did not finish within its timeout of ${this.timeout} ms. Narrow it, add an index, or allow more time.`,
      ),
    );
  }

  private cancel(reason: unknown): void {
    if (this.cancelled) return;
    this.cancelled = true;
    this.reason = reason;
    for (const listener of this.listeners) listener();
  }
}

/** Once a call is cancelled, that is its outcome, whatever the driver made of being stopped. */
export async function unlessCancelled<T>(cancellation: Cancellation, work: () => T | Promise<T>): Promise<T> {
  let result: T;
  try {
    result = await work();
  } catch (error) {
    throw cancellation.cancelled ? cancellation.reason : error;
  }
  cancellation.check();
  return result;
}

/** Stops waiting for work that goes on regardless, or that may be slow to notice. */
export function untilCancelled<T>(work: Promise<T>, cancellation: Cancellation | undefined): Promise<T> {
  if (!cancellation) return work;
  return new Promise((resolve, reject) => {
    const stopListening = cancellation.onCancel(() => reject(cancellation.reason));
    void work.then(resolve, reject).finally(stopListening);
  });
}

/** For a question of our own to a server that may have vanished. */
export async function withDeadline<T>(timeout: number, work: (cancellation: Cancellation) => Promise<T>): Promise<T> {
  const cancellation = Cancellation.start({ timeout })!;
  try {
    return await untilCancelled(work(cancellation), cancellation);
  } catch (error) {
    throw cancellation.cancelled ? new ConnectionError(`The server gave no answer within ${timeout} ms.`) : error;
  } finally {
    cancellation.dispose();
  }
}
