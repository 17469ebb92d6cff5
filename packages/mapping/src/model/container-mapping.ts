import type { FieldMetaData } from '@perdure/metadata';
import type { Column, Select, Sql } from '@perdure/sql';
import type { EntitySource, SourceKind } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';
import type { Join } from './join';
import type { ValueMapping } from './value-mapping';

export interface Position {
  readonly column: Column;
  /** What is stored for the first element. */
  readonly base: number;
}

/** The rows of a container within one `SELECT`. */
export interface ContainerRows {
  /** For the columns of the owner join, the key, the position, and elements that are not entities. */
  readonly column: ColumnOf;
  /** The element's own tables, joined when first asked for. Only for elements that are entities. */
  entity(): EntitySource;
}

/** A field whose contents are rows that point at their owner: a collection, a map, or an inverse one-to-one. */
export interface ContainerMapping {
  readonly field: FieldMetaData;
  readonly ownerJoin: Join;
  /** Absent when the rows are the elements' own. */
  readonly element: ValueMapping | undefined;
  readonly key: ValueMapping | undefined;
  readonly position: Position | undefined;
  /** Adds the rows for which `on` holds. */
  open(select: Select, kind: SourceKind, on: (column: ColumnOf) => Sql): ContainerRows;
}
