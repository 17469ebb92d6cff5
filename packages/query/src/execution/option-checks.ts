import { describeValue, IllegalArgumentError, isPlainObject, suggest } from '@perdure/config';
import type { QueryRequest } from './query-executor';
import {
  CacheRetrieveMode,
  CacheStoreMode,
  FlushModeType,
  LockModeType,
  type LockOptions,
  type QueryOptions,
} from './query-options';

/** Refuses an options object that has keys of which nothing would take notice. */
export function checkKeys(method: string, options: unknown, known: readonly string[]): void {
  if (!isPlainObject(options)) {
    throw new IllegalArgumentError(`${method} takes an object of options, not ${describeValue(options)}.`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new IllegalArgumentError(
    `${method} has no option "${unknown}".${suggest(unknown, known) || ` It takes ${known.join(', ')}.`}`,
  );
}

export function checkChoice<const Choice>(method: string, given: Choice, choices: readonly Choice[]): Choice {
  if (choices.includes(given)) return given;
  throw new IllegalArgumentError(`${method} takes one of ${choices.join(', ')}, not ${describeValue(given)}.`);
}

const LOCK_MODES = Object.values(LockModeType);
const FLUSH_MODES = Object.values(FlushModeType);

/** A later lock replaces an earlier one together with its options. */
export function withLock(options: QueryOptions, mode: LockModeType, waiting: LockOptions = {}): QueryOptions {
  if (mode === undefined) throw new IllegalArgumentError('A lock needs a lock mode, such as PESSIMISTIC_WRITE.');
  checkKeys('A lock', waiting, ['timeout', 'noWait', 'skipLocked']);
  const { timeout, noWait, skipLocked, ...others } = options;
  return { ...others, ...waiting, lock: checkChoice('A lock', mode, LOCK_MODES) };
}

export function withFetch(options: QueryOptions, paths: readonly unknown[]): QueryOptions {
  const added = paths.flat();
  const wrong = added.findIndex((path) => typeof path !== 'string');
  if (wrong >= 0) throw new IllegalArgumentError(`fetch takes paths as strings, not ${describeValue(added[wrong])}.`);
  return { ...options, fetch: [...(options.fetch ?? []), ...(added as string[])] };
}

export function withFetchPlan(options: QueryOptions, plan: object): QueryOptions {
  checkKeys('fetchPlan', plan, ['fetchGroups', 'graph', 'eagerFetchMode', 'maxFetchDepth']);
  return { ...options, ...plan };
}

export function withFlushMode(options: QueryOptions, mode: FlushModeType): QueryOptions {
  return { ...options, flushMode: checkChoice('The flush mode', mode, FLUSH_MODES) };
}

export function withCacheRetrieveMode(options: QueryOptions, mode: CacheRetrieveMode): QueryOptions {
  return { ...options, cacheRetrieveMode: checkChoice('The retrieve mode', mode, Object.values(CacheRetrieveMode)) };
}

export function withCacheStoreMode(options: QueryOptions, mode: CacheStoreMode): QueryOptions {
  return { ...options, cacheStoreMode: checkChoice('The store mode', mode, Object.values(CacheStoreMode)) };
}

export function withReadOnly(options: QueryOptions, readOnly: boolean): QueryOptions {
  return { ...options, readOnly: checkChoice('readOnly', readOnly, [true, false]) };
}

/** Timers overflow beyond this many milliseconds. */
const MAX_TIMEOUT = 2 ** 31 - 1;

export function withTimeout(options: QueryOptions, milliseconds: number): QueryOptions {
  if (Number.isInteger(milliseconds) && milliseconds > 0 && milliseconds <= MAX_TIMEOUT) {
    return { ...options, queryTimeout: milliseconds };
  }
  throw new IllegalArgumentError(
    `timeout takes whole milliseconds from 1 to ${MAX_TIMEOUT}, not ${describeValue(milliseconds)}.`,
  );
}

export function withSignal(options: QueryOptions, signal: AbortSignal): QueryOptions {
  if (typeof signal?.throwIfAborted === 'function') return { ...options, signal };
  throw new IllegalArgumentError(`signal takes an AbortSignal, not ${describeValue(signal)}.`);
}

export function checkUnlocked(request: QueryRequest): QueryRequest {
  if (request.options.lock === undefined) return request;
  throw new IllegalArgumentError('count() loads no entities, so it cannot lock them.');
}
