import type { Column, Select, Sql, Table } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { FamilySource } from './family-source';
import type { ColumnOf } from './read-scope';
import { UnionSource } from './union-source';

/** `from` starts a statement, and its condition goes in `WHERE`. */
export type SourceKind = 'from' | 'inner' | 'left';

/** The rows of an entity class and its subclasses within one `SELECT`, however many tables they lie in. */
export interface EntitySource {
  readonly select: Select;
  readonly mapping: ClassMapping;
  /** The classes that its rows can be. */
  readonly classes: readonly ClassMapping[];
  readonly keyColumns: readonly Column[];
  /** Takes a column of any of `classes`, and joins its table if need be. */
  readonly column: ColumnOf;
  /** The aliases to lock; `undefined` when its rows cannot be locked in this statement. */
  readonly lockAliases: readonly string[] | undefined;
  /** SQL that gives the `ClassMetaData.index` of a row's class. */
  classIndex(): string;
  /** Selects what tells a row's class. */
  readClass(): (raw: readonly unknown[]) => ClassMapping;
}

export interface SourceOptions {
  readonly on?: (column: ColumnOf) => Sql;
  /** The table that `on` is about; starting there saves a subquery. */
  readonly anchor?: Table;
  /** Leaves out the subclasses that have tables of their own. */
  readonly ownFamilyOnly?: boolean;
  /** The rows are known to be of exactly this class. */
  readonly exact?: boolean;
}

export function openEntity(
  select: Select,
  mapping: ClassMapping,
  kind: SourceKind,
  options: SourceOptions = {},
): EntitySource {
  const ownFamily = options.exact || (options.ownFamilyOnly && mapping.layout !== 'none');
  const branches = ownFamily ? [mapping] : mapping.branches;
  if (branches.length > 1) return new UnionSource(select, mapping, kind, options);
  return new FamilySource(select, branches[0] ?? mapping.stored, kind, options);
}

/** Adds a table or subselect whose condition is stated in terms of its alias. */
export function addSource(
  select: Select,
  source: Table | Sql,
  kind: SourceKind,
  on: (alias: string) => Sql | undefined,
): string {
  if (kind !== 'from') return select.join(kind, source, (alias) => on(alias) ?? 'TRUE');
  const alias = select.from(source);
  const condition = on(alias);
  if (condition) select.where(condition);
  return alias;
}
