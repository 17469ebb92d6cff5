export { literalSql } from './building/literal';
export { type OrderOptions, Select } from './building/select';
export { type Binder, joinSql, plainText, Param, param, Sql, sql, type SqlPart, type Statement } from './building/sql';
export type { CatalogReader, CatalogRequest, Reflection, StoredExpression } from './dictionary/catalog';
export type { DBDictionary, DictionaryOptions } from './dictionary/db-dictionary';
export type { DdlStep, DdlWriter } from './dictionary/ddl-writer';
export type { ExpressionWriter, SqlComparator, SqlFunction, SubqueryTerm, Term } from './dictionary/expression-writer';
export { expressionKey, type SqlToken, stripBrackets, tokenize, unquote, wordsOf } from './dictionary/sql-tokens';
export type { Database, Sandbox, SessionOptions } from './execution/database';
export type {
  AroundQuery,
  BeginOptions,
  Execute,
  ExecuteResult,
  IsolationLevel,
  LockRequest,
  ResultColumn,
  Savepoint,
  SqlSession,
  StatementControl,
  StreamOptions,
} from './execution/sql-session';
export type { StatementEvent, StatementListener } from './execution/statement-monitor';
export { commitAfter } from './execution/transaction-rules';
export { Column, type ColumnOptions, type ColumnType, type SqlType } from './model/column';
export type {
  Check,
  CheckOptions,
  Constraint,
  ForeignKey,
  ForeignKeyAction,
  ForeignKeyOptions,
  Index,
  IndexOptions,
  Unique,
  UniqueOptions,
} from './model/constraints';
export { DBIdentifier } from './model/db-identifier';
export { SchemaGroup, type Sequence } from './model/schema-group';
export { Table } from './model/table';
export type { NativeDialect, NativeScalar, RoutineKind } from './native/native-dialect';
export { openDatabase } from './open-database';
export { PostgresDictionary } from './postgres/postgres-dictionary';
export type { DatabaseSettings, PasswordSource } from './settings';
export { SqliteDictionary } from './sqlite/sqlite-dictionary';
export type { Converter } from './values/codec';
export type { Conflict, InsertStatement, RowStatement } from './writes/write-statement';
export { withCheckedEnums } from './dictionary/checked-enums';
export { quoteTable } from './dictionary/standard-ddl';
export { foldAscii, quoteName } from './model/db-identifier';
export { describeGroup, describeTable, storedName } from './model/describe-group';
export * from './model/schema-delta';
export * from './model/schema-model';
