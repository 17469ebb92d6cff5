export {
  type Cache,
  Cacheable,
  type CacheCounts,
  type CacheExpiry,
  type CacheStatistics,
  DataCache,
  type DataCacheOptions,
} from './api/cache';
export type { EntityId, EntityManager, MergeOptions } from './api/entity-manager';
export { createFactory, enclosingHandle, type FactoryParts } from './api/broker-factory';
export type { EntityManagerFactory, StatementListener } from './api/entity-manager-factory';
export type * from './api/monitoring';
export { rollbackAfterEach, type TestHooks } from './api/rollback-after-each';
export { type Json, type JsonObject, serialize, type SerializeOptions } from './api/serialize';
export type { EntityTransaction } from './api/entity-transaction';
export type { Generator } from './api/generator';
export type { KernelSettings } from './context/broker';
export { diffEntries, type EntryDiff, entryToken, tokenOf } from './enhance/entry-diff';
export { generate } from './enhance/generate';
export { FetchPlan, type FetchStep } from './fetch/fetch-plan';
export { addTo, groupBy } from './fetch/grouping';
export {
  IgnoreOrphanedKeys,
  LogOrphanedKeys,
  type OrphanedKey,
  type OrphanedKeyAction,
  RefuseOrphanedKeys,
} from './fetch/orphaned-keys';
export { readFilters } from './filters/declared-filters';
export { FilterCatalog } from './filters/filter-catalog';
export { ALL_TENANTS, type FilterParameters, type ManagerOptions, type Tenant } from './filters/view-choice';
export { checkManagedFields } from './flush/managed-fields';
export { LargeCollection, LargeMap } from './large/large-containers';
export type * from './native/native-store';
export type { UpsertOptions } from './operations/upsert';
export type { ContextOptions } from './request/request-context';
export { Transactional, type TransactionalDecorator, type TransactionalOptions } from './request/transactional';
export { QueryCatalog, type QuerySettings } from './queries/query-catalog';
export { type EntityChange, PendingKey, PendingStream, type RelatedKeys } from './store/entity-change';
export type { Seq, SeqContext, SeqValue } from './store/seq';
export type { StoreLayout, WriteReach } from './store/store-layout';
export * from './store/store-manager';
export { UuidV4Seq, UuidV7Seq } from './store/uuid-seqs';
export type * from './store/store-view';
export { Spans } from './transaction/spans';
export {
  type BeginOptions,
  type ManagerTransactionOptions,
  Propagation,
  type TransactionOptions,
} from './transaction/transaction-options';
