import type { QualifiedName, SchemaGroup, SchemaModel } from '@perdure/sql';
import type { SchemasList } from '../reflect/schemas-list';

/** What the database should hold: the tables of a persistence unit, or a schema from XML or reflection. */
export type SchemaSource = SchemaGroup | SchemaModel;

export interface CompareOptions {
  /** False leaves foreign keys out of it. */
  readonly foreignKeys?: boolean;
  /** Limits the tables and sequences that are acted on. */
  readonly schemas?: SchemasList;
  /** Tables, sequences, `table.column` and `table.constraint` to leave as they are. */
  readonly ignore?: readonly string[];
}

export interface ChangeOptions extends CompareOptions {
  /** From `old_table` to `new_table`, and from `table.old_column` to `new_column`. */
  readonly renames?: Readonly<Record<string, string>>;
  /** From `table.column` to the SQL that gives existing rows a value, for a column that is new or newly required. */
  readonly fill?: Readonly<Record<string, string>>;
  /** Tables, sequences and `table.constraint` that the model lacks, to drop although Perdure did not create them. */
  readonly drop?: readonly string[];
}

export interface DiffOptions extends ChangeOptions {
  /** Whether to create what is missing. */
  readonly adds: boolean;
  /** Whether to drop what the model lacks. With `adds`, what differs is altered too. */
  readonly drops: boolean;
  /** The tables and sequences that Perdure is known to have created. */
  readonly managed?: readonly QualifiedName[];
}
