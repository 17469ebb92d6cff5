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

export interface ReadOptions<Paths extends string = string> extends FetchOptions<Paths>, LockOptions {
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

export interface QueryOptions extends ReadOptions, ExecutionOptions {}
