import { MAX_TIMEOUT_MS } from './cancellation';
import type { Engine, Holder } from './engine';

const NESTING_CHECK_MS = 250;
const NESTING_LIMIT_MS = 2000;

export interface Waiter<T> {
  readonly holder: Holder;
  readonly enclosers: ReadonlySet<Holder>;
  readonly promise: Promise<T>;
  /** False when the waiter has already given up. */
  grant(value: T): boolean;
  fail(error: unknown): void;
}

export interface Contended {
  /** Those who hold the resource, when none of it is free; otherwise undefined. */
  blockers(): readonly Holder[] | undefined;
  nestingError(): Error;
}

/** Those who wait for a connection or lock. It fails the ones whom their own enclosing transactions block. */
export class WaitList<T> {
  private readonly waiters = new Set<Waiter<T>>();
  private watch?: NodeJS.Timeout;
  private stuckOn: readonly Holder[] = [];
  private stuckMs = 0;

  constructor(private readonly resource: Contended) {}

  get size(): number {
    return this.waiters.size;
  }

  get first(): Waiter<T> | undefined {
    return this.waiters.size === 0 ? undefined : this.waiters.values().next().value;
  }

  add(holder: Holder, timeoutMs: number, timeoutError: () => Error): Waiter<T> {
    let resolve!: (value: T) => void;
    let reject!: (error: unknown) => void;
    const promise = new Promise<T>((...settlers) => ([resolve, reject] = settlers));
    const enclosers = holder.enclosers();
    const timer = setTimeout(() => waiter.fail(timeoutError()), Math.min(timeoutMs, MAX_TIMEOUT_MS));
    let stopListening: (() => void) | undefined = undefined;
    const leave = (): boolean => {
      stopListening?.();
      clearTimeout(timer);
      const waiting = this.waiters.delete(waiter);
      if (this.waiters.size === 0) this.stopWatching();
      return waiting;
    };
    const waiter: Waiter<T> = {
      holder,
      enclosers,
      promise,
      grant(value) {
        resolve(value);
        return leave();
      },
      fail(error) {
        reject(error);
        leave();
      },
    };
    this.waiters.add(waiter);
    if (enclosers.size > 0) this.watch ??= setInterval(() => this.checkNesting(), NESTING_CHECK_MS);
    const { cancellation } = holder;
    stopListening = cancellation?.onCancel(() => waiter.fail(cancellation.reason));
    return waiter;
  }

  failAll(engine: Engine, error: () => Error): void {
    for (const waiter of this.waiters) if (waiter.holder.engine === engine) waiter.fail(error());
  }

  private stopWatching(): void {
    clearInterval(this.watch);
    this.watch = undefined;
    this.stuckOn = [];
  }

  /** An enclosing transaction may not be awaiting its inner work at all, so it gets some time to finish. */
  private checkNesting(): void {
    const blockers = this.resource.blockers() ?? [];
    const nested = [...this.waiters].filter((waiter) => blockers.some((holder) => waiter.enclosers.has(holder)));
    const stuck =
      nested.length > 0 && blockers.every((holder) => nested.some((waiter) => waiter.enclosers.has(holder)));
    const unchanged = stuck && blockers.every((holder) => this.stuckOn.includes(holder));
    this.stuckMs = unchanged ? this.stuckMs + NESTING_CHECK_MS : NESTING_CHECK_MS;
    this.stuckOn = stuck ? blockers : [];
    if (this.stuckMs >= NESTING_LIMIT_MS) for (const waiter of nested) waiter.fail(this.resource.nestingError());
  }
}
