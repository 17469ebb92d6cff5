import type { SqlSession } from '../execution/sql-session';
import type { ColumnInfo, QualifiedName, SchemaModel, TableInfo } from '../model/schema-model';

export interface CatalogRequest {
  /** The schemas to look in besides the search path. All of the user's when absent. */
  readonly schemas?: readonly string[];
  /** Chooses what to describe. `home` is the schema that holds it, even where `name` has none. */
  readonly includes?: (name: QualifiedName, home: string) => boolean;
  /** Spares the columns of views, where one that is broken would fail the transaction. */
  readonly skipViewColumns?: boolean;
}

/** What a database holds. */
export interface Reflection {
  readonly model: SchemaModel;
  /** Equal for names that find the same object. */
  keyOf(name: QualifiedName): string;
  /** The schema that holds the object, or would if it were created. */
  homeOf(name: QualifiedName): string;
  hasSchema(schema: string): boolean;
  /** Whether a table, index or constraint beside `table` has this name. */
  isNameTaken(table: QualifiedName, name: string): boolean;
}

/** A condition or index expression on a table, or the default of a column. */
export interface StoredExpression {
  readonly table: TableInfo;
  readonly sql: string;
  readonly defaultOf?: ColumnInfo;
}

export interface CatalogReader {
  reflect(session: SqlSession, request: CatalogRequest): Promise<Reflection>;
  /** Gives each expression a spelling that is equal for those of one table that the database takes to be the same. */
  respell(session: SqlSession, expressions: readonly StoredExpression[]): Promise<string[]>;
}
