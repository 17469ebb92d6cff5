import type { Plugin } from '@perdure/config';
import type { FetchPlan, FetchStep } from '@perdure/kernel';
import type { FieldMetaData, Key, StateRow } from '@perdure/metadata';
import type { Column, Sql, SqlSession } from '@perdure/sql';
import type { EntityWrite } from '../flush/entity-write';
import type { Mapper } from '../resolve/mapper';
import type { ColumnOf, Read, ReadScope } from '../select/read-scope';
import type { ClassMapping } from './class-mapping';
import type { ContainerMapping } from './container-mapping';
import type { ValueMapping } from './value-mapping';

/** Decides which tables hold a class. It can also narrow the rows that count, and add to each write. */
export interface ClassStrategy extends Plugin {
  /** Calls one of `useOwnTable`, `useSuperclassTable` and `useJoinedTable` on the mapping. */
  map(mapping: ClassMapping, mapper: Mapper): void;
  /** Adds columns or tables of its own, once the class's fields have theirs. */
  mapColumns?(mapping: ClassMapping, mapper: Mapper): void;
  /** Rows of the class and its subclasses for which this SQL condition does not hold are never read. */
  condition?(column: ColumnOf): Sql | string;
  /** Runs after the entity's usual rows have been prepared, for it and its subclasses. */
  write?(write: EntityWrite): void;
}

/** Tells which class a row is, for one table and those joined to it. */
export interface DiscriminatorStrategy extends Plugin {
  map?(base: ClassMapping, mapper: Mapper): void;
  /** SQL that gives, for a row of one of `classes`, that class's `valueFor`. */
  expression(column: ColumnOf, classes: readonly ClassMapping[]): string;
  valueFor(mapping: ClassMapping): string | number;
  /** Marks a new row. */
  insert?(write: EntityWrite): void;
}

/** Detects concurrent changes. Every `UPDATE` and `DELETE` tests that its columns are as they were read. */
export interface VersionStrategy extends Plugin {
  /** The columns whose values are a class's version. None means that it has no version. */
  map(mapping: ClassMapping, mapper: Mapper): readonly Column[];
  /** Their next values; `previous` is absent for an insert. Without this method, they are read after each write. */
  next?(previous: readonly unknown[] | undefined, columns: readonly Column[]): readonly unknown[];
}

export interface FieldLoad {
  readonly session: SqlSession;
  readonly field: FieldMetaData;
  readonly owners: readonly StateRow[];
  /** For the entities that the field leads to. */
  readonly plan: FetchPlan;
}

/** Owns the storage of one field: its columns or tables, reading it, and writing it. It deals in states. */
export interface FieldStrategy extends Plugin {
  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper): void;
  /** Reads the field along with its owner's row. `step` is there when the fetch plan follows the field. */
  select?(scope: ReadScope, step: FetchStep | undefined): Read;
  /** Reads the field by itself, by owner's key. A strategy has this, or `select`, or both. */
  load?(load: FieldLoad): Promise<Map<Key, unknown>>;
  insert(write: EntityWrite, state: unknown): void;
  /** Called only when the field has changed. `before` is `undefined` if it was not loaded. */
  update(write: EntityWrite, state: unknown, before: unknown): void;
  /** Needed only for what lies outside the owner's own rows. */
  delete?(write: EntityWrite, before: unknown): void;
  /** `select` runs again after each insert, as the stored state can differ from what was given. */
  readonly readsBack?: boolean;
  /** With one of these, queries can use the field. */
  readonly value?: ValueMapping;
  readonly container?: ContainerMapping;
}
