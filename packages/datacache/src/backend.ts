import type { ClassMetaData, Key } from '@perdure/metadata';
import type { Invalidation } from './invalidation';

/** A cache in this process answers at once, and its callers save their promises. */
export type Eventually<T> = T | Promise<T>;

export function andThen<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** A commit whose end nobody has seen, as its process died or its connection was lost, is over after this long. */
export const HOLD_MS = 60_000;

/** What the entries of one class, field or query have in common. */
export interface Region {
  /** The name of the cache that holds them. */
  readonly cache: string;
  readonly tags: readonly string[];
  /** Set where the entries are entities' rows. */
  readonly root?: ClassMetaData;
  /** The root classes whose filters decide what the entries hold. */
  readonly filteredBy?: readonly ClassMetaData[];
}

/** Where one entry goes. */
export interface Address {
  readonly id: string;
  readonly region: Region;
}

export interface Put extends Address {
  /** Plain data that nothing edits. */
  readonly value: unknown;
  /** Milliseconds, or `Infinity`. */
  readonly timeout: number;
  /** Set when the value is an entity's row. */
  readonly entity?: { readonly type: ClassMetaData; readonly key: Key };
}

/** Holds entries, and never gives one that an invalidation has overtaken. No method fails: a fault is a miss. */
export interface Backend<Ticket = unknown> {
  /** The values at one instant, with `undefined` for a miss. */
  get(addresses: readonly Address[]): Eventually<unknown[]>;
  /** Taken before a read of the database. `undefined` when nothing can be stored. */
  ticket(): Eventually<Ticket | undefined>;
  /** Has no effect for whatever was held or invalidated after the ticket was taken. */
  put(ticket: Ticket, puts: readonly Put[]): void;
  /** Nothing that `stale` covers is served until the function that this gives is called, which invalidates it. */
  hold(stale: Invalidation): Eventually<() => Eventually<void>>;
  invalidate(stale: Invalidation): Eventually<void>;
}
