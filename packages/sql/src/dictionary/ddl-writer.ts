import type { Column } from '../model/column';
import type { Check, ForeignKey, Index, Unique } from '../model/constraints';
import type { DBIdentifier } from '../model/db-identifier';
import type { Sequence } from '../model/schema-group';
import type { Table } from '../model/table';
import type { ReflectedTable } from './catalog';

/** What a table is to be given: all of it when new, else what it lacks. */
export interface TableAdditions {
  readonly table: Table;
  /** Undefined for a new table. */
  readonly existing: ReflectedTable | undefined;
  readonly columns: readonly Column[];
  /** Required columns that are added as nullable, because existing rows have no value for them. */
  readonly relaxed: ReadonlySet<Column>;
  readonly primaryKey: boolean;
  readonly uniques: readonly Unique[];
  readonly checks: readonly Check[];
  readonly indexes: readonly Index[];
  readonly foreignKeys: readonly ForeignKey[];
}

export interface DdlStep {
  readonly sql: string;
  /** Makes the step a query that must find nothing, and says what a row would mean. */
  readonly violation?: string;
}

/** Writes DDL and runs none. The steps belong in a transaction begun with `schemaChange`. */
export interface DdlWriter {
  createSchema(name: DBIdentifier): DdlStep[];
  createSequence(sequence: Sequence): DdlStep[];
  /** Creates or extends a table. */
  applyTable(additions: TableAdditions): DdlStep[];
  /** Runs once every table is there, so that foreign keys may form cycles. */
  linkTable(additions: TableAdditions): DdlStep[];
}
