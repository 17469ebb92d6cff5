import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import type { EntityChange } from './entity-change';
import type { StoreManager } from './store-manager';

/** What a write can alter besides the entity that it is for. */
export interface WriteReach {
  readonly tables: readonly string[];
  /** The root classes of which any entity may have changed. */
  readonly roots: readonly ClassMetaData[];
}

/** Which reads of a store a write can affect. `undefined` always means that the store cannot tell. */
export interface StoreLayout {
  /** Every table that holds state of a root class's hierarchy. */
  tablesOf(root: ClassMetaData): readonly string[];
  /** Text that changes when a root class's fields move to other columns. */
  describe(root: ClassMetaData): string;
  /** The tables of other entities that decide what the rows of a root class read as. */
  rowReads(root: ClassMetaData): readonly string[] | undefined;
  /** The tables that decide what `loadField` gives. */
  fieldReads(field: FieldMetaData): readonly string[] | undefined;
  /** The mapped tables that a statement names. */
  statementReads(sql: string): readonly string[];
  /** The reach of a change to the entity's own rows. */
  reachOfRow(root: ClassMetaData, kind: EntityChange['kind']): WriteReach | undefined;
  /** The further reach of writing a field. */
  reachOfField(field: FieldMetaData): WriteReach;
  /** Whether each tenant that has a schema has its own rows of a root class there. */
  isPerSchema(root: ClassMetaData): boolean;
  /** The root classes whose filters decide what the rows of a root class, or the entries of a field, read as. */
  filteredBy(subject: ClassMetaData | FieldMetaData): readonly ClassMetaData[];
  /** Has the manager's next reads see every commit, where it has a choice. */
  preferLatest(manager: StoreManager): void;
  /** Whether a read on this manager sees every commit before it, as far as its connection decides that. */
  readsLatest(manager: StoreManager): boolean;
}
