import type { ClassMetaData, FieldMetaData, Key, StateRow } from '@perdure/metadata';
import type { CheckedQuery } from '@perdure/query';
import type { FetchPlan } from '../fetch/fetch-plan';
import type { EntityChange, RelatedKeys } from './entity-change';
import type { Seq } from './seq';

export const ISOLATION_LEVELS = ['READ_UNCOMMITTED', 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE'] as const;
export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

/** A pessimistic lock on the rows that a read returns. */
export interface StoreLock {
  readonly exclusive: boolean;
  /** Milliseconds; 0 does not wait. */
  readonly timeout?: number;
  readonly skipLocked?: boolean;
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
};

export interface LargeRead {
  /** Only these elements, or for a map the entries with these keys. Entities are given as their keys. */
  readonly only?: readonly unknown[];
  readonly limit?: number;
  /** Continues after the page that returned this cursor. */
  readonly after?: unknown;
}

/** What one factory keeps open. */
export interface Store {
  open(): StoreManager;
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
  begin(isolation: IsolationLevel | undefined): void;
  commit(): Promise<void>;
  rollback(): Promise<void>;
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
  executeQuery(query: CheckedQuery, args: readonly unknown[], plan: FetchPlan, lock?: StoreLock): Promise<unknown[]>;
  describeQuery(
    query: CheckedQuery,
    args: readonly unknown[],
    plan: FetchPlan,
    lock?: StoreLock,
  ): { sql: string; params: unknown[] };
  /** Writes the changes in the open transaction, and puts the ids, versions and values it generates into `after`. */
  flush(changes: readonly EntityChange[], related: RelatedKeys): Promise<void>;
}
