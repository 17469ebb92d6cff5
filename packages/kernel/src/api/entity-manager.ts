import type { Readable } from 'node:stream';
import type { EntityClass, Metamodel } from '@perdure/metadata';
import type {
  CacheRetrieveMode,
  CacheStoreMode,
  FieldName,
  FlushModeType,
  JpqlTemplate,
  Query,
  LockModeType,
  LockOptions,
  PathOf,
  ReadOptions,
  SelectBuilder,
  ValueAt,
} from '@perdure/query';
import type { FilterParameters, ManagerOptions } from '../filters/view-choice';
import type { NativeQueryMethods } from '../native/native-methods';
import type { UpsertOptions } from '../operations/upsert';
import type { SeqValue } from '../store/seq';
import type { ManagerTransactionOptions } from '../transaction/transaction-options';
import type { EntityTransaction } from './entity-transaction';
import type { Generator } from './generator';

/** A plain value, or an object of the id's fields for a composite or embedded id. */
export type EntityId = string | number | bigint | boolean | object;

export interface MergeOptions<Paths extends string = string> {
  /** The only fields to take from the data, with dots through relations and embeddables. Other keys are left alone. */
  fields?: readonly Paths[];
}

/** A unit of work: it keeps one object for each row it has met, and writes their changes when it flushes. */
export interface EntityManager extends AsyncDisposable, NativeQueryMethods {
  /** Makes a new entity managed, with what it cascades to. It is inserted, and gets generated ids, at the flush. */
  persist<T extends object>(entity: T): T;
  /** Deletes an entity's row at the flush or, if its class has a `@SoftDelete` field, marks it. */
  remove(entity: object): void;
  /** Like `remove`, but deletes rows that it would only mark. Needs the `softDelete` filter to be off. */
  purge(entity: object): void;
  /** Stops tracking an entity. Its unflushed changes are not written. */
  detach(entity: object): void;
  /** Detaches every entity. */
  clear(): void;
  contains(entity: object): boolean;
  /** An entity of which only the id can be read until it is loaded. Sends no statement. */
  getReference<T extends object>(type: EntityClass<T>, id: EntityId): T;
  /** `undefined` while a generated id is still to come. */
  getObjectId(entity: object): EntityId | undefined;
  isLoaded<T extends object, const Path extends string>(entity: T, field?: PathOf<T, Path>): boolean;

  find<T extends object, const Path extends string = never>(
    type: EntityClass<T>,
    id: EntityId,
    options?: ReadOptions<PathOf<T, Path>>,
  ): Promise<T | null>;
  /** In the order of `ids`, with `null` where there is no such entity. */
  findMultiple<T extends object, const Path extends string = never>(
    type: EntityClass<T>,
    ids: readonly EntityId[],
    options?: ReadOptions<PathOf<T, Path>>,
  ): Promise<(T | null)[]>;
  /** Fills a reference. */
  load<T extends object>(entity: T): Promise<T>;
  /** Gives a field's value, loading it for the other entities of the same result too. */
  load<T extends object, const Path extends string>(entity: T, field: PathOf<T, Path>): Promise<ValueAt<T, Path>>;
  /** A fresh stream over what a stream field has stored. */
  openStream<T extends object>(entity: T, field: FieldName<T>): Promise<Readable | null>;
  select<T extends object>(type: EntityClass<T>): SelectBuilder<T>;
  /** JPQL. Its names and types are checked at once. `resultClass` is one that `SELECT NEW` may name. */
  createQuery<T = unknown>(jpql: string | JpqlTemplate, resultClass?: EntityClass<T & object>): Query<T>;
  /** A `@NamedQuery` or `@NamedNativeQuery`. */
  createNamedQuery<T = unknown>(name: string): Query<T>;
  /** For the queries that set none. It starts as the unit's `FlushMode`. */
  setFlushMode(mode: FlushModeType): void;
  getFlushMode(): FlushModeType;
  /** For the reads that set none. Both start as `USE`. */
  setCacheRetrieveMode(mode: CacheRetrieveMode): void;
  getCacheRetrieveMode(): CacheRetrieveMode;
  setCacheStoreMode(mode: CacheStoreMode): void;
  getCacheStoreMode(): CacheStoreMode;

  /** Copies parsed JSON onto the managed entity with its id, or onto a new one, and gives that. */
  merge<T extends object, const Path extends string = never>(
    type: EntityClass<T>,
    data: unknown,
    options?: MergeOptions<PathOf<T, Path>>,
  ): Promise<T>;
  /** Copies a detached entity onto its managed twin, or onto a new one, and gives that. */
  merge<T extends object>(entity: T): Promise<T>;
  /** Inserts rows, or updates those that are there, at once and in batches. Gives their ids in the same order. */
  upsert<T extends object, const Path extends string = never>(
    type: EntityClass<T>,
    rows: readonly object[],
    options?: UpsertOptions<PathOf<T, Path>>,
  ): Promise<EntityId[]>;
  flush(): Promise<void>;
  /** Replaces an entity's state, edits included, with what is stored. */
  refresh<T extends object, const Path extends string = never>(
    entity: T,
    options?: ReadOptions<PathOf<T, Path>>,
  ): Promise<T>;
  lock(entity: object, mode: LockModeType, options?: LockOptions): Promise<void>;
  getLockMode(entity: object): LockModeType;

  /** Commits when `work` returns, and rolls back when it throws. Inside another transaction, it joins that. */
  transaction<T>(work: (manager: EntityManager) => T | PromiseLike<T>, options?: ManagerTransactionOptions): Promise<T>;
  getTransaction(): EntityTransaction;
  /** Runs `hook` once the current transaction has committed. An error in it is logged, and changes nothing. */
  afterCommit(hook: () => unknown): void;
  /** Runs `hook` once the current transaction, or nested transaction, has been rolled back. */
  afterRollback(hook: () => unknown): void;
  /** A knex whose queries run in the current transaction. Give knex's own `Knex` as the type. */
  getKnex<Knex = unknown>(): Knex;

  getTenant(): ManagerOptions['tenant'];
  /** Only while the manager holds no entities, as those were loaded under other filters. */
  enableFilter(name: string, parameters?: FilterParameters): void;
  disableFilter(name: string): void;

  getNamedGenerator<Value = SeqValue>(name: string): Generator<Value>;
  /** `null` when the id is assigned, or comes from an identity column. */
  getIdentityGenerator<Value = SeqValue>(type: EntityClass): Generator<Value> | null;
  getFieldGenerator<T extends object, const Path extends string>(
    type: EntityClass<T>,
    field: PathOf<T, Path>,
  ): Generator<ValueAt<T, Path>> | null;

  getMetamodel(): Metamodel;
  isOpen(): boolean;
  /** Rolls back an open transaction and detaches every entity. It does not flush. */
  close(): Promise<void>;
}
