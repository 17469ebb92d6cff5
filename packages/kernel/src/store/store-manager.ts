import type { ClassMetaData, FieldMetaData, Key, StateRow } from '@perdure/metadata';
import type { CacheModes, CheckedBulk, CheckedQuery, QuerySql } from '@perdure/query';
import type { FetchPlan } from '../fetch/fetch-plan';
import type { NativeStore } from '../native/native-store';
import type { EntityChange, RelatedKeys } from './entity-change';
import type { Seq } from './seq';
import type { StoreView } from './store-view';

export const ISOLATION_LEVELS = ['READ_UNCOMMITTED', 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE'] as const;
export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

/** A pessimistic lock on the rows that a read returns. */
export interface StoreLock {
  readonly exclusive: boolean;
  /** Milliseconds; 0 does not wait. */
  readonly timeout?: number;
  readonly skipLocked?: boolean;
}

export interface StatementControl {
  /** Milliseconds; 0 is no limit. */
  readonly timeout?: number;
  readonly signal?: AbortSignal;
}

/** What varies between executions of one checked query. */
export interface QueryRun {
  readonly args: readonly unknown[];
  /** By select item. */
  readonly plans: readonly FetchPlan[];
  /** The one of `plans` that the caller's options went into. The others follow from the query. */
  readonly plan: FetchPlan;
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly lock: StoreLock | undefined;
  readonly control: StatementControl | undefined;
}

export interface StatementEvent {
  readonly sql: string;
  readonly params: readonly unknown[];
  readonly durationMs: number;
  /** Set when the statement failed. */
  readonly error?: unknown;
}

/** The state of a container: its elements' states, or `[key, element]` pairs for a map that stores its keys. */
export type Entries = unknown[] & {
  /** The stored positions of these elements are not 0, 1, 2…, so they cannot be addressed by index. */
  gaps?: boolean;
  /** In a list that stores positions: the keys of the elements that a filter hides, whose rows must be kept. */
  hidden?: readonly (Key | undefined)[];
};

export interface LargeRead {
  /** Only these elements, or for a map the entries with these keys. Entities are given as their keys. */
  readonly only?: readonly unknown[];
  readonly limit?: number;
  /** Continues after the page that returned this cursor. */
  readonly after?: unknown;
}

export interface StoreBeginOptions {
  readonly readOnly?: boolean;
  /** Cancels what the transaction is doing, and rolls it back. */
  readonly signal?: AbortSignal;
}

export interface StoreSavepoint {
  release(): Promise<void>;
  rollback(): Promise<void>;
}

/** Rows of one class to insert. One that is there already, as `on` tells, gets the fields in `changed` instead. */
export interface UpsertRequest {
  readonly type: ClassMetaData;
  readonly on: readonly FieldMetaData[];
  readonly changes: readonly EntityChange[];
}

export interface Sandbox extends AsyncDisposable {
  /** Rolls back all that was done since it was opened. */
  end(): Promise<void>;
}

/** What one factory keeps open. */
export interface Store {
  open(view?: StoreView): StoreManager;
  openSandbox(): Promise<Sandbox>;
  /** `undefined` when the store itself fills the field as it inserts. */
  sequenceOf(field: FieldMetaData): Seq | undefined;
  namedSequence(name: string): Seq | undefined;
  onStatement(listener: (event: StatementEvent) => void): () => void;
}

/**
 * One entity manager's way to the store. It deals in `StateRow`s and knows nothing of entity objects.
 * In the rows that it returns, a related entity is its key or, when it was read along, its own row; the elements
 * of a container are always rows. The kernel takes those rows over and edits them.
 */
export interface StoreManager {
  /** The store's own connection object, for its sequences. */
  readonly handle: unknown;
  /** The error that has made the open transaction unable to commit. */
  readonly failure: unknown;
  readonly native: NativeStore;
  /** For a store that caches: the modes of the reads whose plan has none. */
  setCacheModes?(modes: CacheModes): void;
  /** Changes the filters of the reads that start from now on. The tenant stays the same. */
  setView(view: StoreView): void;
  begin(isolation: IsolationLevel | undefined, options?: StoreBeginOptions): void;
  savepoint(): StoreSavepoint;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  /** Ends the streams that are still open, so that they give their connections back. */
  close(): Promise<void> | undefined;
  /** The rows that exist, in any order. The store may read along whatever part of `plan` it likes. */
  find(type: ClassMetaData, keys: readonly Key[], plan: FetchPlan, lock?: StoreLock): Promise<StateRow[]>;
  /** A field's state by its owner's key; an owner that is left out has none. `plan` is for the related entities. */
  loadField(field: FieldMetaData, owners: readonly StateRow[], plan: FetchPlan): Promise<Map<Key, unknown>>;
  countLarge(field: FieldMetaData, owner: StateRow): Promise<number>;
  readLarge(
    field: FieldMetaData,
    owner: StateRow,
    read: LargeRead,
    plan: FetchPlan,
  ): Promise<{ entries: Entries; cursor: unknown }>;
  readStream(field: FieldMetaData, owner: StateRow): AsyncIterable<Buffer>;
  /** With one select item each result is that item's state; with several, an array of theirs. An entity is its row. */
  executeQuery(query: CheckedQuery, run: QueryRun): Promise<unknown[]>;
  /** The same results, in batches from a cursor. */
  streamQuery(query: CheckedQuery, run: QueryRun, batchSize: number): AsyncIterable<unknown[]>;
  /** How many results there are, whatever the limit and offset. */
  countQuery(query: CheckedQuery, run: QueryRun): Promise<number>;
  /** Runs in the open transaction, and gives the number of entities that it affected. */
  executeBulk(query: CheckedBulk, run: QueryRun): Promise<number>;
  describeQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): QuerySql;
  explainQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): Promise<string>;
  /** Writes the changes in the open transaction, and puts the ids, versions and values it generates into `after`. */
  flush(changes: readonly EntityChange[], related: RelatedKeys): Promise<void>;
  /** Runs in the open transaction, and gives the rows' keys in the order of the changes. */
  upsert(request: UpsertRequest, related: RelatedKeys): Promise<Key[]>;
}
