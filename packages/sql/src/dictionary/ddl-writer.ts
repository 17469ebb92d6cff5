import type { ConstraintKind } from '@perdure/config';
import type { SchemaDelta } from '../model/schema-delta';
import type { ColumnInfo, NearestType, TableInfo } from '../model/schema-model';

export interface DdlStep {
  readonly sql: string;
  /** Makes the step a query that must find nothing, and says what a row would mean. */
  readonly violation?: { readonly message: string; readonly kind?: ConstraintKind };
  /** For a script only, whose runner may go on after an error. */
  readonly scriptOnly?: boolean;
  /**
   * Makes `sql` the last statement of those that put a copy in a table's place. What hangs on the table is lost and
   * must be made again: it is `dependents` in the database that was reflected, and what `query` finds in any other.
   */
  readonly swap?: {
    readonly before: readonly string[];
    readonly query: string;
    readonly dependents: readonly string[];
  };
}

/** Writes DDL and runs none. The steps belong in a transaction begun with `schemaChange`. */
export interface DdlWriter {
  /** The SQL that it writes, for `SchemaModel.dialect`. */
  readonly dialect: string;
  readonly traits: {
    readonly schemas: boolean;
    readonly comments: boolean;
    /** Enums and domains. */
    readonly userTypes: boolean;
    /** Whether a lone integer key is an identity column, asked for or not. */
    readonly implicitIdentity: boolean;
  };
  /** Where a schema change does not enforce foreign keys: the query that counts, as `n`, the rows that break one. */
  readonly countOrphans?: string;

  nearestType(typeName: string): NearestType;
  /** Equal for the spellings of one type. */
  typeKey(typeName: string): string;
  typeName(type: NearestType): string;
  /** Whether the column stores this type as it stands, though its nearest type is another. */
  stores(column: ColumnInfo, type: NearestType): boolean;

  write(delta: SchemaDelta): DdlStep[];
  /** Empties tables that may refer to one another. `referred` says that others refer to them too. */
  deleteRows(tables: readonly TableInfo[], referred: boolean): DdlStep[];
  /** The steps as a script that does all or nothing. */
  script(steps: readonly DdlStep[]): string;
}
