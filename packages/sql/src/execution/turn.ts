import type { Engine, Holder } from './engine';
import { WaitList } from './wait-list';

/** A lock that is granted in order of asking. */
export class Turn {
  private holder: Holder | undefined;
  private readonly waiters: WaitList<void>;

  constructor(nestingError: () => Error) {
    this.waiters = new WaitList({ blockers: () => this.holder && [this.holder], nestingError });
  }

  get current(): Holder | undefined {
    return this.holder;
  }

  /** Gives no promise when the turn is free. */
  take(holder: Holder, timeoutMs: number, timeoutError: () => Error): Promise<void> | undefined {
    if (this.holder === undefined) {
      this.holder = holder;
      return undefined;
    }
    return timeoutMs <= 0 ? Promise.reject(timeoutError()) : this.waiters.add(holder, timeoutMs, timeoutError).promise;
  }

  /** Does nothing unless `holder` has the turn. */
  release(holder: Holder): void {
    if (this.holder !== holder) return;
    const next = this.waiters.first;
    this.holder = next?.holder;
    next?.grant();
  }

  failWaiters(engine: Engine, error: () => Error): void {
    this.waiters.failAll(engine, error);
  }
}
