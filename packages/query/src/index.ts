export type { Equalities, FieldName, PathOf, ValueAt } from './builder/path-types';
export { type Direction, SelectBuilder } from './builder/select-builder';
export * from './check';
export type * from './execution/query-executor';
export * from './execution/query-options';
export { checkCount, RunnableQuery } from './execution/runnable-query';
export { queryError } from './tree/query-error';
export type * from './tree/query-tree';
export { createJpqlQuery, type Query } from './jpql/jpql-query';
export { jpql, type JpqlTemplate } from './jpql/jpql-template';
export { parseJPQL } from './jpql/parse-jpql';
export { checkPathLength, QUERY_LIMITS } from './syntax/limits';
export * from './execution/option-checks';
export type { BulkBuilder } from './builder/bulk-builder';
export type { ExampleOptions } from './builder/example';
export type {
  Assignments,
  Condition,
  Example,
  Expr,
  Operand,
  PathExpr,
  Rows,
  SortOrder,
} from './builder/expression-types';
export type { KeysetPage } from './builder/keyset';
export * from './builder/operators';
export type { Page, SetBuilder } from './builder/result-builder';
export { subquery, type SubqueryBuilder } from './builder/subquery-builder';
export * from './native';
