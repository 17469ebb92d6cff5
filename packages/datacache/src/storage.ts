import type { Plugin } from '@perdure/config';
import { LRUCache } from 'lru-cache';

/** Opaque to a storage, which must give back the same object. */
export type CacheEntry = object;

export interface CacheStorageContext {
  /** To be called for an entry that is dropped for want of room, so that pins and expiry listeners work. */
  evicted(key: string, entry: CacheEntry): void;
  /** Roughly how many bytes an entry takes. */
  sizeOf(entry: CacheEntry): number;
}

/** Keeps entries in this process. It may forget any at any time; staleness is not its concern. */
export interface CacheStorage extends Plugin<CacheStorageContext> {
  get(key: string): CacheEntry | undefined;
  set(key: string, entry: CacheEntry): unknown;
  delete(key: string): unknown;
  clear(): void;
}

export function lruStorage(max: number, maxSize: number | undefined, context: CacheStorageContext): CacheStorage {
  return new LRUCache<string, CacheEntry>({
    max,
    ...(maxSize && { maxSize, sizeCalculation: (entry, key) => key.length + context.sizeOf(entry) }),
    disposeAfter: (entry, key, reason) => reason === 'evict' && context.evicted(key, entry),
  });
}
