export { parsePluginList, parsePluginString, registerPlugin } from '@perdure/config';
export type { KeySchema, LogChannel, LogFactory, OptionsOf, Plugin, PluginClass, PluginSpec } from '@perdure/config';
export type {
  CacheEntry,
  CacheStorage,
  CacheStorageContext,
  RemoteCommitContext,
  RemoteCommitProvider,
} from '@perdure/datacache';
export type {
  EntityChange,
  FetchPlan,
  FetchStep,
  OrphanedKey,
  OrphanedKeyAction,
  Seq,
  SeqContext,
  SeqValue,
  StoreManager,
} from '@perdure/kernel';
export {
  BasicValue,
  FlatClassStrategy,
  FullClassStrategy,
  JpaMappingDefaults,
  MappingDefaults,
  sessionOf,
  ValueMapDiscriminatorStrategy,
  VerticalClassStrategy,
} from '@perdure/mapping';
export type {
  ClassMapping,
  ClassStrategy,
  ColumnOf,
  ColumnSpec,
  DiscriminatorStrategy,
  EntityWrite,
  FieldLoad,
  FieldStrategy,
  HandlerColumn,
  Mapper,
  OwnedTable,
  Read,
  ReadScope,
  RowWrite,
  SequenceSetup,
  ValueHandler,
  ValueMapping,
  VersionStrategy,
} from '@perdure/mapping';
export { refuse, ROW_KEY } from '@perdure/metadata';
export type { ClassMetaData, FieldMetaData, Key, StateRow, ValueMetaData } from '@perdure/metadata';
export { parseJPQL, QUERY_LIMITS } from '@perdure/query';
export type { Expression, QueryStatement } from '@perdure/query';
export { DBIdentifier, param, PostgresDictionary, Select, sql, SqliteDictionary } from '@perdure/sql';
export type { Column, ColumnType, DBDictionary, Sql, SqlSession, Table } from '@perdure/sql';
