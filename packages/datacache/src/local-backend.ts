import { type LogChannel, messageOf } from '@perdure/config';
import type { CacheExpiry } from '@perdure/kernel';
import type { ClassMetaData } from '@perdure/metadata';
import type { Address, Backend, Put } from './backend';
import { sizeOf } from './codec';
import { ALL, EVERYTHING, type Invalidation } from './invalidation';
import { Ledger } from './ledger';
import type { CacheStorage, CacheStorageContext } from './storage';

interface Entry extends Put {
  /** Tells this factory's entries from another's in a storage that both were given. */
  readonly ledger: Ledger;
  readonly expires: number;
  /** When the entry was last known to be fresh. */
  time: number;
}

/** A cache in this process. */
export class LocalBackend implements Backend<number> {
  readonly storages = new Map<string, CacheStorage>();
  onExpire: (entity: NonNullable<Put['entity']>, reason: CacheExpiry['reason']) => void = () => undefined;
  readonly #ledger = new Ledger();
  readonly #pins = new Set<string | ClassMetaData>();
  /** Pinned entries that their storage has dropped. */
  readonly #kept = new Map<string, Entry>();

  constructor(private readonly log: LogChannel) {}

  readonly storageContext: CacheStorageContext = {
    sizeOf: (entry) => sizeOf((entry as Entry).value),
    evicted: (id, dropped) => {
      const entry = dropped as Entry;
      if (entry.ledger !== this.#ledger || !entry.entity || !this.#ledger.isFresh(entry.region.tags, entry.time))
        return;
      if (this.#isPinned(entry)) this.#kept.set(id, entry);
      else this.onExpire(entry.entity, 'size');
    },
  };

  get(addresses: readonly Address[]): unknown[] {
    try {
      return addresses.map((address) => this.#get(address));
    } catch (error) {
      this.#failed(error);
      return addresses.map(() => undefined);
    }
  }

  ticket(): number {
    return this.#ledger.now;
  }

  put(time: number, puts: readonly Put[]): void {
    const ledger = this.#ledger;
    try {
      for (const { id, region, value, timeout, entity } of puts) {
        if (!ledger.admits(id, region.tags, time)) continue;
        const expires = timeout === Infinity ? timeout : performance.now() + timeout;
        const entry: Entry = { id, region, value, timeout, entity, ledger, expires, time };
        this.#kept.delete(id);
        this.storages.get(region.cache)!.set(id, entry);
      }
    } catch (error) {
      this.#failed(error);
    }
  }

  hold(stale: Invalidation): () => void {
    this.#ledger.hold(stale, 1);
    this.invalidate(stale);
    return () => {
      this.#ledger.hold(stale, -1);
      this.#ledger.stamp(stale);
    };
  }

  invalidate(stale: Invalidation): void {
    this.#ledger.stamp(stale);
    try {
      for (const storage of [this.#kept, ...this.storages.values()]) {
        if (stale.tags.has(ALL)) storage.clear();
        else for (const id of stale.ids) storage.delete(id);
      }
    } catch (error) {
      this.#failed(error);
    }
  }

  /** Takes entity ids, or exact classes. */
  pin(pins: readonly (string | ClassMetaData)[]): void {
    for (const pin of pins) this.#pins.add(pin);
  }

  unpin(pins: readonly (string | ClassMetaData)[]): void {
    for (const pin of pins) this.#pins.delete(pin);
    for (const [id, entry] of this.#kept) {
      if (this.#isPinned(entry)) continue;
      this.#kept.delete(id);
      this.onExpire(entry.entity!, 'size');
    }
  }

  #get({ id, region }: Address): unknown {
    const ledger = this.#ledger;
    const storage = this.storages.get(region.cache)!;
    const entry = (storage.get(id) as Entry | undefined) ?? this.#kept.get(id);
    if (entry?.ledger !== ledger) return undefined;
    const isFresh = ledger.isFresh(entry.region.tags, entry.time);
    if (isFresh && (entry.expires === Infinity || entry.expires > performance.now())) {
      entry.time = ledger.now;
      return entry.value;
    }
    storage.delete(id);
    this.#kept.delete(id);
    if (isFresh && entry.entity) this.onExpire(entry.entity, 'timeout');
    return undefined;
  }

  #isPinned({ id, entity }: Entry): boolean {
    return this.#pins.has(id) || this.#pins.has(entity!.type);
  }

  /** The storage may still hold what it should have dropped. */
  #failed(error: unknown): void {
    this.#ledger.stamp(EVERYTHING);
    this.log.warn(`The cache's storage failed, so its entries are dropped: ${messageOf(error)}`);
  }
}
