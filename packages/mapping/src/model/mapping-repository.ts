import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import { type Column, type ForeignKey, type SchemaGroup, Select, type Table } from '@perdure/sql';
import type { RowFilters } from '../select/row-filters';
import type { ClassMapping } from './class-mapping';

/** Columns that point at another row, whether or not the database enforces it. Writes are ordered by these. */
export interface Reference {
  readonly columns: readonly Column[];
  readonly targetColumns: readonly Column[];
  readonly constraint: ForeignKey | undefined;
}

/** What a column is used for. */
export interface Claim {
  /** The same for the columns that hold one thing in different tables of a hierarchy. */
  readonly label: string;
  readonly type: ClassMetaData;
  readonly field?: FieldMetaData;
  readonly writes?: boolean;
  /** For a relation, which may write some of its columns and not others. */
  readonly readOnly?: { readonly insert: boolean; readonly update: boolean };
}

const claims = new WeakMap<Column, Claim[]>();

/** A column that was copied to be read another way has the claims of its original. */
export function claimsOn(column: Column): Claim[] {
  const original = column.table.columns[column.index];
  if (!claims.has(original)) claims.set(original, []);
  return claims.get(original)!;
}

/** All of one factory's mappings. */
export class MappingRepository {
  /** By `ClassMetaData.index`. */
  readonly mappings: ClassMapping[] = [];
  readonly references: Reference[] = [];
  /** The tables that hold a container's rows, with the field of each. */
  readonly containerTables = new Map<Table, FieldMetaData>();
  /** The tables in which generators count. */
  readonly counterTables = new Set<Table>();

  /** What hides rows from the selects that this makes. */
  readonly filters: RowFilters | undefined = undefined;

  constructor(readonly group: SchemaGroup) {}

  /** The same mappings, read through filters. */
  through(filters: RowFilters): MappingRepository {
    return Object.assign(new MappingRepository(this.group), this, { filters });
  }

  select(parent?: Select): Select {
    return new Select(this.group.dictionary, parent, parent ? parent.context : this.filters);
  }

  of(type: ClassMetaData): ClassMapping {
    return this.mappings[type.index];
  }
}
