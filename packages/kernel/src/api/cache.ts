import { describeValue, IllegalArgumentError } from '@perdure/config';
import { type EntityClass, Extension, type MappingDecorator } from '@perdure/metadata';
import { type CacheModes, CacheRetrieveMode, CacheStoreMode } from '@perdure/query';
import { checkChoice } from './check-options';
import type { EntityId } from './entity-manager';

export function checkCacheModes({ cacheRetrieveMode: retrieve, cacheStoreMode: store }: CacheModes): CacheModes {
  const modes: CacheModes = {};
  if (retrieve !== undefined)
    modes.cacheRetrieveMode = checkChoice('cacheRetrieveMode', retrieve, Object.values(CacheRetrieveMode));
  if (store !== undefined) modes.cacheStoreMode = checkChoice('cacheStoreMode', store, Object.values(CacheStoreMode));
  return modes;
}

export interface CacheCounts {
  hits: number;
  misses: number;
  puts: number;
}

/** The totals are those of entities and their fields. */
export interface CacheStatistics extends CacheCounts {
  /** By entity name. */
  classes: Record<string, CacheCounts>;
  queries: CacheCounts;
}

export interface CacheExpiry {
  readonly entityClass: EntityClass;
  readonly id: EntityId;
  readonly reason: 'size' | 'timeout';
}

/** The cache that a factory's managers share. Without `ids`, a method applies to the class and its subclasses. */
export interface Cache {
  contains(entityClass: EntityClass, id: EntityId): Promise<boolean>;
  /** Also drops the collections and query results that the entities could be part of. */
  evict(entityClass: EntityClass, ids?: EntityId | readonly EntityId[]): Promise<void>;
  /** Empties the entity and query caches. Pins stay. */
  clear(): Promise<void>;
  clearQueries(): Promise<void>;
  /** Keeps entities from being dropped for want of room, from when they are cached. */
  pin(entityClass: EntityClass, ids?: EntityId | readonly EntityId[]): void;
  unpin(entityClass: EntityClass, ids?: EntityId | readonly EntityId[]): void;
  getStatistics(): CacheStatistics;
  resetStatistics(): void;
  /** Gives the function that stops the listener. */
  onExpire(listener: (expiry: CacheExpiry) => void): () => void;
}

const nothing = (): void => undefined;
const done = (): Promise<void> => Promise.resolve();

/** So that an application's calls work with the cache on or off. */
export const NO_CACHE: Cache = Object.freeze({
  contains: () => Promise.resolve(false),
  evict: done,
  clear: done,
  clearQueries: done,
  pin: nothing,
  unpin: nothing,
  getStatistics: () => ({ hits: 0, misses: 0, puts: 0, classes: {}, queries: { hits: 0, misses: 0, puts: 0 } }),
  resetStatistics: nothing,
  onExpire: () => nothing,
});

export interface DataCacheOptions {
  /** Milliseconds for which an entry may be served. -1 is no limit. */
  timeout?: number;
  /** One of the caches that the `DataCache` property names. */
  name?: string;
  enabled?: boolean;
}

/** Whether the data cache may hold this class and its subclasses. */
export function Cacheable(value = true): MappingDecorator {
  if (typeof value === 'boolean') return Extension('cacheable', value);
  throw new IllegalArgumentError(`@Cacheable takes true or false, not ${describeValue(value)}.`);
}

export const DataCache = (options: DataCacheOptions = {}): MappingDecorator => Extension('data-cache', options);
