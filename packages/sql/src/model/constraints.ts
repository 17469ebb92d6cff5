import type { Column } from './column';
import type { DBIdentifier } from './db-identifier';
import type { Table } from './table';

export type ForeignKeyAction = 'NO_ACTION' | 'RESTRICT' | 'CASCADE' | 'SET_NULL' | 'SET_DEFAULT';

export interface Constraint {
  readonly table: Table;
  name: DBIdentifier;
  /** Whether the user chose the name. A generated one may be changed to avoid a clash. */
  named: boolean;
}

export interface ForeignKey extends Constraint {
  columns: Column[];
  target: Table;
  targetColumns: Column[];
  deleteAction: ForeignKeyAction;
  updateAction: ForeignKeyAction;
  deferred: boolean;
}

export interface Unique extends Constraint {
  columns: Column[];
  deferred: boolean;
}

export interface Index extends Constraint {
  columns: Column[];
  descending: boolean[];
  unique: boolean;
}

export interface Check extends Constraint {
  sql: string;
}

export interface ForeignKeyOptions {
  readonly name?: DBIdentifier;
  readonly columns: readonly Column[];
  readonly target: Table;
  readonly targetColumns: readonly Column[];
  readonly deleteAction?: ForeignKeyAction;
  readonly updateAction?: ForeignKeyAction;
  readonly deferred?: boolean;
}

export interface UniqueOptions {
  readonly name?: DBIdentifier;
  readonly columns: readonly Column[];
  readonly deferred?: boolean;
}

export interface IndexOptions {
  readonly name?: DBIdentifier;
  readonly columns: readonly Column[];
  readonly descending?: readonly boolean[];
  readonly unique?: boolean;
}

export interface CheckOptions {
  readonly name?: DBIdentifier;
  readonly sql: string;
}
