import type { SqlSession } from '../execution/sql-session';
import type { Check } from '../model/constraints';
import type { DBIdentifier } from '../model/db-identifier';
import type { SchemaGroup, Sequence } from '../model/schema-group';
import type { Table } from '../model/table';
import type { CatalogRequest, Reflection } from './reflection';

/** What the database holds of a schema group. */
export interface Catalog {
  /** The group's tables that exist. */
  readonly tables: ReadonlyMap<Table, ReflectedTable>;
  readonly missingSequences: readonly Sequence[];
  readonly missingSchemas: readonly DBIdentifier[];
  /** Whether a table, index or constraint beside `table` already has this name. */
  isNameTaken(table: Table, name: DBIdentifier): boolean;
}

/** Names are as the catalog lists them. */
export interface ReflectedTable {
  /** A view, or anything else that can be queried but is not an ordinary table. */
  readonly view: boolean;
  readonly columns: readonly ReflectedColumn[];
  readonly primaryKey: readonly string[];
  readonly foreignKeys: readonly ReflectedForeignKey[];
  /** Including those behind the primary key and unique constraints. */
  readonly indexes: readonly ReflectedIndex[];
  readonly checks: readonly ReflectedCheck[];
  /** The statements that made the table and then its indexes and triggers, where the database keeps them. */
  readonly source?: { readonly table: string; readonly dependents: readonly string[] };
}

export interface ReflectedColumn {
  readonly name: string;
  readonly typeName: string;
  readonly nullable: boolean;
  readonly defaultSql: string | null;
  readonly computed: boolean;
}

export interface ReflectedForeignKey {
  readonly columns: readonly string[];
  /** Undefined when the target is outside the group. */
  readonly target: Table | undefined;
  readonly targetColumns: readonly string[];
}

export interface ReflectedIndex {
  /** Null stands for an expression. */
  readonly columns: readonly (string | null)[];
  readonly descending: readonly boolean[];
  readonly unique: boolean;
  readonly partial: boolean;
}

export interface ReflectedCheck {
  readonly name: string | undefined;
  readonly sql: string;
}

export interface CatalogReader {
  reflect(session: SqlSession, request: CatalogRequest): Promise<Reflection>;
  read(session: SqlSession, group: SchemaGroup): Promise<Catalog>;
  /** Those of the checks that their tables already have, however the database respelled them. */
  findChecks(session: SqlSession, checks: readonly Check[], catalog: Catalog): Promise<Check[]>;
}
