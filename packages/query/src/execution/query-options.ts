import type { FetchMode } from '@perdure/metadata';

export const LockModeType = Object.freeze({
  NONE: 'NONE',
  READ: 'READ',
  WRITE: 'WRITE',
  OPTIMISTIC: 'OPTIMISTIC',
  OPTIMISTIC_FORCE_INCREMENT: 'OPTIMISTIC_FORCE_INCREMENT',
  PESSIMISTIC_READ: 'PESSIMISTIC_READ',
  PESSIMISTIC_WRITE: 'PESSIMISTIC_WRITE',
  PESSIMISTIC_FORCE_INCREMENT: 'PESSIMISTIC_FORCE_INCREMENT',
} as const);
export type LockModeType = keyof typeof LockModeType;

/** How long a pessimistic lock waits for another transaction. Give one of these at most. */
export interface LockOptions {
  /** Milliseconds; 0 is `noWait`. */
  timeout?: number;
  noWait?: boolean;
  /** Leaves locked rows out of the result. */
  skipLocked?: boolean;
}

/** What to load besides an entity's eager fields. */
export interface FetchOptions<Paths extends string = string> {
  /** Fields by name, with dots through relations and embeddables: `books.reviews`. */
  fetch?: readonly Paths[];
  fetchGroups?: readonly string[];
  /** A `@NamedEntityGraph`. */
  graph?: string;
  /** Which statements do the loading. It never changes the result. */
  eagerFetchMode?: FetchMode;
  /** How many relations deep eager fields and fetch groups are followed. */
  maxFetchDepth?: number;
}

export interface ReadOptions<Paths extends string = string> extends FetchOptions<Paths>, LockOptions, CacheModes {
  lock?: LockModeType;
}

export const FlushModeType = Object.freeze({ AUTO: 'AUTO', COMMIT: 'COMMIT' } as const);
export type FlushModeType = keyof typeof FlushModeType;

/** How any kind of query runs. */
export interface ExecutionOptions {
  /** `AUTO` first flushes the changes that could alter the result; `COMMIT` does not. */
  flushMode?: FlushModeType;
  /** Entities come detached, and without the snapshot that tracking changes takes. */
  readOnly?: boolean;
  /** Milliseconds after which the statement is cancelled. */
  queryTimeout?: number;
  signal?: AbortSignal;
}

export const CacheRetrieveMode = Object.freeze({ USE: 'USE', BYPASS: 'BYPASS' } as const);
export type CacheRetrieveMode = keyof typeof CacheRetrieveMode;

export const CacheStoreMode = Object.freeze({ USE: 'USE', BYPASS: 'BYPASS', REFRESH: 'REFRESH' } as const);
export type CacheStoreMode = keyof typeof CacheStoreMode;

export interface CacheModes {
  /** `BYPASS` reads the database even when the cache has the answer. */
  cacheRetrieveMode?: CacheRetrieveMode;
  /** `BYPASS` keeps what is read out of the cache. `REFRESH` reads the database, and replaces what the cache has. */
  cacheStoreMode?: CacheStoreMode;
}

export interface QueryOptions extends ReadOptions, ExecutionOptions {}
