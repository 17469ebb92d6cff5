export { JpaMappingDefaults } from './defaults/jpa-mapping-defaults';
export { MappingDefaults, type MappingDefaultsOptions } from './defaults/mapping-defaults';
export type { EntityWrite } from './flush/entity-write';
export type { RowWrite } from './flush/row-write';
export type { HandlerColumn, ValueHandler } from './handlers/value-handler';
export type { ClassMapping, EntityTable } from './model/class-mapping';
export type { MappingRepository } from './model/mapping-repository';
export type {
  ClassStrategy,
  DiscriminatorStrategy,
  FieldLoad,
  FieldStrategy,
  VersionStrategy,
} from './model/strategies';
export { BasicValue, type ColumnSink, type ValueMapping } from './model/value-mapping';
export type { OwnedTable } from './model/owned-table';
export type { ColumnSpec, Mapper } from './resolve/mapper';
export { checkNativeQueries } from './native/native-queries';
export {
  MAPPING_PLUGINS,
  type MappingSettings,
  type ResolvedMappings,
  resolveMappings,
} from './resolve/resolve-mappings';
export type { ColumnOf, ColumnRead, Read, ReadScope } from './select/read-scope';
export { type SeqStorage, storageOf } from './sequences/seq-storage';
export { type SequenceSetup, sessionOf } from './sequences/sequence-context';
export { SqlStore } from './store/sql-store';
export { FlatClassStrategy, FullClassStrategy, VerticalClassStrategy } from './strategies/class-strategies';
export { ValueMapDiscriminatorStrategy } from './strategies/discriminator-strategies';
