import { CommitOutcomeUnknownError, IllegalStateError, type LogChannel, messageOf } from '@perdure/config';
import type { Store } from '@perdure/kernel';
import { type Backend, type Eventually, HOLD_MS } from './backend';
import { EVERYTHING, type Invalidation } from './invalidation';
import type { Peers } from './remote/peers';

/** How long closing waits for commits that are under way. */
const CLOSE_GRACE_MS = 10_000;
const RETRY_MS = 250;

/** Makes commits known to the cache and to the other nodes. */
export class Publisher {
  #running = 0;
  #closed = false;
  #onIdle: (() => void) | undefined;
  #owesClear = false;
  readonly #timers = new Set<NodeJS.Timeout>();

  constructor(
    private readonly backend: Backend,
    private readonly peers: Peers | undefined,
    private readonly store: Store,
    private readonly log: LogChannel,
  ) {}

  /** Whatever the outcome, as a commit that fails may have been stored all the same. */
  async publish<T>(stale: Invalidation, commit: () => Promise<T>): Promise<T> {
    if (this.#closed) throw new IllegalStateError('The entity manager factory is closed, so nothing was stored.');
    this.#running++;
    const holding = this.backend.hold(stale);
    let release = holding instanceof Promise ? await holding : holding;
    try {
      return await commit();
    } catch (error) {
      if (error instanceof CommitOutcomeUnknownError) {
        this.#releaseLater(stale, release);
        release = () => this.backend.invalidate(stale);
      }
      throw error;
    } finally {
      const releasing = release();
      if (releasing) await releasing;
      if (this.peers) await this.peers.afterCommit(stale);
      if (--this.#running === 0) this.#onIdle?.();
    }
  }

  /** SQL outside any transaction may change anything, and has no commit in which a provider could say so. */
  publishLoneWrite<T>(write: () => Promise<T>): Promise<T> {
    return this.publish(EVERYTHING, () => write().finally(() => this.#clearOthers()));
  }

  /** Before the channels close, or a commit could be stored without the other nodes hearing of it. */
  async close(): Promise<void> {
    this.#closed = true;
    if (this.#running > 0) {
      await new Promise<void>((resolve) => {
        this.#onIdle = resolve;
        this.#timers.add(setTimeout(resolve, CLOSE_GRACE_MS));
      });
    }
    for (const timer of this.#timers) clearTimeout(timer);
  }

  /** The server may still be working on the commit, and what is read meanwhile is about to go stale. */
  #releaseLater(stale: Invalidation, release: () => Eventually<void>): void {
    this.#later(HOLD_MS, async () => {
      await release();
      await this.peers?.afterCommit(stale);
    });
  }

  /** Never fails, as that would hide what became of the write. It tries again until it succeeds. */
  async #clearOthers(isRetry = false): Promise<void> {
    try {
      await this.peers?.beforeCommit(EVERYTHING, this.store.open(undefined));
    } catch (error) {
      if (!isRetry) this.log.warn(`Other nodes have yet to be told of a write: ${messageOf(error)}`);
      if (this.#owesClear) return;
      this.#owesClear = true;
      this.#later(RETRY_MS, () => {
        this.#owesClear = false;
        return this.#clearOthers(true);
      });
    }
  }

  #later(delay: number, work: () => Promise<void>): void {
    if (this.#closed) return;
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      void work();
    }, delay);
    this.#timers.add(timer.unref());
  }
}
