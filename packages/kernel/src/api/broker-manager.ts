import type { Readable } from 'node:stream';
import { describeValue, IllegalArgumentError, suggest, TransactionRequiredError } from '@perdure/config';
import type { ClassMetaData, EntityClass, FieldMetaData, Metamodel } from '@perdure/metadata';
import {
  type CacheModes,
  type CacheRetrieveMode,
  type CacheStoreMode,
  createJpqlQuery,
  FlushModeType,
  type JpqlTemplate,
  nativeCatalogOf,
  type NativeQuery,
  type NativeResult,
  type NativeSql,
  type Query,
  type StoredProcedureQuery,
  type LockModeType,
  type LockOptions,
  type ReadOptions,
  SelectBuilder,
} from '@perdure/query';
import type { Broker } from '../context/broker';
import { keyOfEntity } from '../context/entity-keys';
import { isFieldLoaded } from '../context/snapshots';
import type { StateManager } from '../context/state-manager';
import { Status } from '../context/status';
import { readField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { findAll, findOne } from '../fetch/find';
import { loadPath, loadReference } from '../fetch/load';
import { switchFilter } from '../filters/switch-filter';
import type { FilterParameters, ManagerOptions } from '../filters/view-choice';
import { flush } from '../flush/flush';
import { openStream } from '../large/handles';
import { fieldFilterOf } from '../merge/field-filter';
import { Merge } from '../merge/merge';
import { boundClient } from '../native/bound-client';
import { createNamedNativeQuery, createNativeQuery, createStoredProcedureQuery } from '../native/native-methods';
import { detach } from '../operations/detach';
import { findLocked, lockEntity, lockOf } from '../operations/lock';
import { persist } from '../operations/persist';
import { refresh } from '../operations/refresh';
import { purge, remove } from '../operations/remove';
import { upsert, type UpsertOptions } from '../operations/upsert';
import { BrokerExecutor } from '../queries/broker-executor';
import { addHook } from '../transaction/hooks';
import { checkWork, runInTransaction, type Work } from '../transaction/run-transaction';
import { activeTransaction, assertOutsideCallback, rollback } from '../transaction/transaction';
import { checkTransactionOptions, type ManagerTransactionOptions } from '../transaction/transaction-options';
import { checkCacheModes } from './cache';
import { checkChoice, checkOptions, LOCK_OPTIONS, READ_OPTIONS } from './check-options';
import type { EntityId, EntityManager, MergeOptions } from './entity-manager';
import { type EntityTransaction, entityTransaction } from './entity-transaction';
import { type Generator, generatorOf } from './generator';

/** Checks each call's arguments, and hands it to the operation that does the work. */
export class BrokerManager implements EntityManager {
  readonly #broker: Broker;
  #transaction: EntityTransaction | undefined;
  #executor: BrokerExecutor | undefined;
  #cacheModes: CacheModes | undefined;

  constructor(broker: Broker) {
    this.#broker = broker;
  }

  persist<T extends object>(entity: T): T {
    persist(this.#open(), entity);
    return entity;
  }

  remove(entity: object): void {
    remove(this.#open(), entity);
  }

  purge(entity: object): void {
    purge(this.#broker, this.#managed(entity, 'purge', true));
  }

  detach(entity: object): void {
    this.#open().context.model.typeOf(entity, 'detach');
    detach(this.#broker, entity);
  }

  clear(): void {
    const { context, transaction } = this.#open();
    transaction?.undo.lostTrack();
    transaction?.undo.weaken();
    context.clear();
  }

  contains(entity: object): boolean {
    const { context } = this.#broker;
    context.model.typeOf(entity, 'contains');
    const state = context.stateOf(entity);
    return state !== undefined && state.status !== Status.Removed;
  }

  getReference<T extends object>(entityClass: EntityClass<T>, id: EntityId): T {
    const type = this.#type(entityClass);
    const state = this.#broker.context.reference(type, type.identity.keyOfId(id));
    if (state.type.isA(type) || (state.hollow && type.isA(state.type))) return state.entity as T;
    throw new IllegalArgumentError(`${String(state)} is not a ${type.name}.`, { entity: type.name });
  }

  getObjectId(entity: object): EntityId | undefined {
    const type = this.#broker.context.model.typeOf(entity, 'getObjectId');
    const key = keyOfEntity(type, entity);
    return key === undefined ? undefined : (type.identity.idOfKey(key) as EntityId);
  }

  isLoaded(entity: object, path?: string): boolean {
    const type = this.#broker.context.model.typeOf(entity, 'isLoaded');
    const field = path === undefined ? undefined : type.getField(path);
    const state = stateOf(entity);
    if (!state || !field) return !state?.hollow;
    if (!isFieldLoaded(state, field)) return false;
    const value = field.relation && !field.container ? readField(entity, field) : undefined;
    return !(value && stateOf(value)?.hollow);
  }

  async find<T extends object>(entityClass: EntityClass<T>, id: EntityId, options?: ReadOptions): Promise<T | null> {
    if (options !== undefined) checkOptions('find', options, READ_OPTIONS);
    const broker = this.#broker;
    const type = this.#type(entityClass);
    const key = type.identity.keyOfId(id);
    const plan = broker.kernel.planner.plan(type, options);
    const lock = lockOf(broker, type, options);
    if (!lock) return (await findOne(broker, type, key, plan)) as T | null;
    return ((await findLocked(broker, type, [key], plan, lock))[0]?.entity ?? null) as T | null;
  }

  async findMultiple<T extends object>(
    entityClass: EntityClass<T>,
    ids: readonly EntityId[],
    options?: ReadOptions,
  ): Promise<(T | null)[]> {
    checkOptions('findMultiple', options, READ_OPTIONS);
    if (!Array.isArray(ids))
      throw new IllegalArgumentError(`findMultiple takes an array of ids, not ${describeValue(ids)}.`);
    const broker = this.#broker;
    const type = this.#type(entityClass);
    const keys = Array.from(ids, (id) => type.identity.keyOfId(id));
    const plan = broker.kernel.planner.plan(type, options);
    const lock = lockOf(broker, type, options);
    const found = await (lock ? findLocked(broker, type, keys, plan, lock) : findAll(broker, type, keys, plan));
    return found.map((state) => (state?.entity ?? null) as T | null);
  }

  async load(entity: object, path?: string): Promise<never> {
    const state = this.#managed(entity, 'load', true);
    if (path !== undefined) return (await loadPath(this.#broker, state, String(path))) as never;
    if (state.hollow) await loadReference(this.#broker, state);
    return entity as never;
  }

  async openStream(entity: object, name: string): Promise<Readable | null> {
    const state = this.#managed(await this.load(entity), 'openStream');
    const field = state.type.getField(name);
    if (!field.stream)
      throw new IllegalArgumentError(`${field.fullName} is not a stream field.`, {
        entity: state.type.name,
        field: name,
      });
    await this.flush();
    return openStream(this.#broker, state, field);
  }

  select<T extends object>(entityClass: EntityClass<T>): SelectBuilder<T> {
    return new SelectBuilder(this.#queries(), this.#type(entityClass));
  }

  createQuery<T>(jpql: string | JpqlTemplate, resultClass?: EntityClass<T & object>): Query<T> {
    return createJpqlQuery(this.#queries(), jpql, resultClass);
  }

  createNamedQuery<T>(name: string): Query<T> {
    const native = createNamedNativeQuery(this.#open(), this.#queries(), name);
    if (native) return native as unknown as Query<T>;
    const { query, lockMode } = this.#broker.kernel.queries.named(
      name,
      nativeCatalogOf(this.getMetamodel()).queries.keys(),
    );
    const created = this.createQuery<T>(query);
    return lockMode === undefined ? created : created.setLockMode(lockMode);
  }

  createNativeQuery<T>(sql: string | NativeSql, result?: NativeResult): NativeQuery<T> {
    return createNativeQuery(this.#open(), this.#queries(), sql, result);
  }

  createStoredProcedureQuery<T>(name: string, result?: NativeResult): StoredProcedureQuery<T> {
    return createStoredProcedureQuery(this.#open(), this.#queries(), name, result);
  }

  setFlushMode(mode: FlushModeType): void {
    this.#queries().flushMode = checkChoice('flushMode', mode, Object.values(FlushModeType));
  }

  getFlushMode(): FlushModeType {
    return this.#queries().flushMode;
  }

  setCacheRetrieveMode(mode: CacheRetrieveMode): void {
    this.#setCacheModes({ cacheRetrieveMode: mode ?? null });
  }

  getCacheRetrieveMode(): CacheRetrieveMode {
    return this.#cacheModes?.cacheRetrieveMode ?? 'USE';
  }

  setCacheStoreMode(mode: CacheStoreMode): void {
    this.#setCacheModes({ cacheStoreMode: mode ?? null });
  }

  getCacheStoreMode(): CacheStoreMode {
    return this.#cacheModes?.cacheStoreMode ?? 'USE';
  }

  async merge(first: object, data?: unknown, options?: MergeOptions): Promise<never> {
    checkOptions('merge', options, ['fields']);
    const broker = this.#open();
    const isData = typeof first === 'function';
    const type = isData ? this.#type(first as EntityClass) : broker.context.model.typeOf(first, 'merge');
    if (isData ? typeof data !== 'object' || data === null || Array.isArray(data) : data !== undefined) {
      throw new IllegalArgumentError(
        `merge takes an entity alone, or a class and an object of its fields, not ${describeValue(data)}.`,
        {
          entity: type.name,
        },
      );
    }
    const object = isData ? (data as object) : first;
    return (await new Merge(broker, { type, object, filter: fieldFilterOf(type, options?.fields) }).run()) as never;
  }

  async upsert(entityClass: EntityClass, rows: readonly object[], options?: UpsertOptions): Promise<EntityId[]> {
    checkOptions('upsert', options, ['on', 'update']);
    const type = this.#type(entityClass);
    if (!Array.isArray(rows)) throw new IllegalArgumentError(`upsert takes an array, not ${describeValue(rows)}.`);
    const keys = await upsert(this.#broker, type, rows, options, this.getFlushMode() === 'AUTO');
    return keys.map((key) => type.identity.idOfKey(key) as EntityId);
  }

  flush(): Promise<void> {
    return flush(this.#broker);
  }

  async refresh<T extends object>(entity: T, options?: ReadOptions): Promise<T> {
    checkOptions('refresh', options, READ_OPTIONS);
    const broker = this.#broker;
    const state = this.#managed(entity, 'refresh');
    const plan = broker.kernel.planner.plan(state.type, options);
    const keepsOut = (plan.cacheModes?.cacheStoreMode ?? this.getCacheStoreMode()) === 'BYPASS';
    const modes: CacheModes = { cacheRetrieveMode: 'BYPASS', cacheStoreMode: keepsOut ? 'BYPASS' : 'REFRESH' };
    await refresh(broker, state, plan.withCacheModes(modes), lockOf(broker, state.type, options));
    return entity;
  }

  async lock(entity: object, mode: LockModeType, options?: LockOptions): Promise<void> {
    checkOptions('lock', options, LOCK_OPTIONS);
    const state = this.#managed(entity, 'lock');
    const lock = lockOf(this.#broker, state.type, { ...options, lock: mode ?? null });
    if (lock) await lockEntity(this.#broker, state, lock);
  }

  getLockMode(entity: object): LockModeType {
    const state = this.#managed(entity, 'getLockMode');
    const transaction = activeTransaction(this.#broker);
    if (!transaction) throw new TransactionRequiredError('Locks last for a transaction, so getLockMode needs one.');
    return transaction.locks?.get(state) ?? 'NONE';
  }

  async transaction<T>(work: Work<T>, options?: ManagerTransactionOptions): Promise<T> {
    checkWork('transaction', work);
    return runInTransaction(this.#broker, work, checkTransactionOptions('em.transaction()', options));
  }

  afterCommit(hook: () => unknown): void {
    addHook(this.#open(), 'Commit', hook);
  }

  afterRollback(hook: () => unknown): void {
    addHook(this.#open(), 'Rollback', hook);
  }

  getKnex<Knex>(): Knex {
    return boundClient(this.#open(), this.#queries()) as Knex;
  }

  getTenant(): ManagerOptions['tenant'] {
    return this.#broker.view?.choice.tenant;
  }

  enableFilter(name: string, parameters?: FilterParameters): void {
    switchFilter(this.#open(), name, parameters ?? true);
  }

  disableFilter(name: string): void {
    switchFilter(this.#open(), name, false);
  }

  getTransaction(): EntityTransaction {
    return (this.#transaction ??= entityTransaction(this.#broker));
  }

  getNamedGenerator<Value>(name: string): Generator<Value> {
    const { store, model } = this.#open().kernel;
    const sequence = store.namedSequence(name);
    if (sequence) return generatorOf(this.#broker, sequence);
    throw new IllegalArgumentError(
      `No generator is named "${name}".${suggest(String(name), model.repository.generators.keys())}`,
    );
  }

  getIdentityGenerator<Value>(entityClass: EntityClass): Generator<Value> | null {
    const type = this.#type(entityClass);
    return this.#generator(
      type,
      type.identity.components.find((field) => field.generation),
    );
  }

  getFieldGenerator<Value>(entityClass: EntityClass, path: string): Generator<Value> | null {
    const type = this.#type(entityClass);
    return this.#generator(type, type.getField(path));
  }

  getMetamodel(): Metamodel {
    return this.#broker.kernel.model.repository;
  }

  isOpen(): boolean {
    return this.#broker.open && this.#broker.kernel.open;
  }

  async close(): Promise<void> {
    const broker = this.#broker;
    const end = async (): Promise<void> => {
      if (broker.transaction) await rollback(broker, broker.transaction);
      broker.open = false;
      broker.context.clear();
      const closing = broker.store.close();
      if (closing) await closing;
    };
    const { transaction } = broker;
    if (!transaction) return end();
    assertOutsideCallback(broker, 'close');
    await broker.turns.take(end);
    await transaction.hooks?.runDue(broker);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #open(): Broker {
    this.#broker.assertOpen();
    return this.#broker;
  }

  #setCacheModes(modes: CacheModes): void {
    const { store } = this.#open();
    this.#cacheModes = { ...this.#cacheModes, ...checkCacheModes(modes) };
    store.setCacheModes?.(this.#cacheModes);
  }

  #queries(): BrokerExecutor {
    const broker = this.#open();
    return (this.#executor ??= new BrokerExecutor(broker));
  }

  #type(entityClass: EntityClass): ClassMetaData {
    return this.#open().kernel.model.repository.entity(entityClass);
  }

  #managed(entity: object, operation: string, mayBeRemoved = false): StateManager {
    const { context } = this.#open();
    const type = context.model.typeOf(entity, operation);
    const state = context.stateOf(entity);
    if (state && (mayBeRemoved || state.status !== Status.Removed)) return state;
    const remedy = state ? 'it was removed' : 'it is not. Use what em.find, em.merge or em.persist gives';
    throw new IllegalArgumentError(
      `${operation} needs a ${type.name} that this entity manager manages, and ${remedy}.`,
      { entity: type.name },
    );
  }

  #generator<Value>(type: ClassMetaData, field: FieldMetaData | undefined): Generator<Value> | null {
    const sequence = field?.generation && this.#broker.kernel.store.sequenceOf(field);
    return sequence ? generatorOf(this.#broker, sequence, type, field) : null;
  }
}
