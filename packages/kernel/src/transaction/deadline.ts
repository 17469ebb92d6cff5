import { TransactionTimeoutError } from '@perdure/config';

/** A transaction's time limit. */
export class Deadline {
  readonly #controller = new AbortController();
  readonly #timer: NodeJS.Timeout;

  constructor(timeout: number) {
    this.#timer = setTimeout(() => {
      this.#controller.abort(
        new TransactionTimeoutError(`The transaction ran past its limit of ${timeout} ms, and is rolled back.`),
      );
    }, timeout);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** The outcome of `work`, unless the time runs out first. Nothing can stop `work` itself. */
  race<T>(work: T | PromiseLike<T>): Promise<T> {
    const { signal } = this;
    const expiry = new Promise<never>((_, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason as Error), { once: true });
    });
    return Promise.race([work, expiry]);
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }
}

/** For a call inside a transaction that is not its own. */
export async function withinTimeout<T>(timeout: number | undefined, work: () => T | PromiseLike<T>): Promise<T> {
  if (timeout === undefined) return work();
  const deadline = new Deadline(timeout);
  try {
    return await deadline.race(work());
  } finally {
    deadline.cancel();
  }
}
