export type { Equalities, FieldName, PathOf, ValueAt } from './builder/path-types';
export { type Direction, SelectBuilder } from './builder/select-builder';
export * from './check';
export type * from './execution/query-executor';
export * from './execution/query-options';
export { checkCount, RunnableQuery } from './execution/runnable-query';
export { queryError } from './tree/query-error';
export type * from './tree/query-tree';
