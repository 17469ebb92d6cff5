export type { Equalities, FieldName, PathOf, ValueAt } from './builder/path-types';
export { type FetchOptions, LockModeType, type LockOptions, type ReadOptions } from './builder/query-options';
export { type Direction, type QueryExecutor, type QueryRequest, SelectBuilder } from './builder/select-builder';
export { checkQuery } from './check/check-query';
export type * from './check/checked-query';
export * from './tree/query-tree';
