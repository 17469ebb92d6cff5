import { Cancellation } from './cancellation';
import type { Eventually } from './engine';
import type { StatementControl } from './sql-session';

/** Runs a session's calls one after another. */
export class CallQueue {
  /** That of the call which is running. */
  cancellation: Cancellation | undefined = undefined;
  /** Settles when the calls made so far have; undefined when they already have. */
  private tail: Promise<void> | undefined = undefined;

  schedule<T>(task: () => Eventually<T>): Promise<T> {
    let result: Eventually<T>;
    try {
      result = this.tail ? this.tail.then(task) : task();
    } catch (error) {
      return Promise.reject(error);
    }
    if (!(result instanceof Promise)) return Promise.resolve(result);
    const settled = (): void => {
      if (this.tail === tail) this.tail = undefined;
    };
    const tail = (this.tail = result.then(settled, settled));
    return result;
  }

  /** The clock runs while the call is queued. One that is cancelled there rejects at once and never starts. */
  async controlled<T>(
    control: StatementControl | undefined,
    parent: Cancellation | undefined,
    task: (cancellation: Cancellation | undefined) => Eventually<T>,
  ): Promise<T> {
    const cancellation = Cancellation.start(control, parent);
    if (!cancellation) return this.schedule(() => task(undefined));
    try {
      return await new Promise<T>((resolve, reject) => {
        const started = cancellation.onCancel(() => reject(cancellation.reason));
        this.schedule(async () => {
          started();
          cancellation.check();
          this.cancellation = cancellation;
          try {
            return await task(cancellation);
          } finally {
            this.cancellation = undefined;
          }
        }).then(resolve, reject);
      });
    } finally {
      cancellation.dispose();
    }
  }
}
