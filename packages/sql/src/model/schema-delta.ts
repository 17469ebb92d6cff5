import type {
  CheckInfo,
  ColumnInfo,
  DomainInfo,
  EnumInfo,
  ForeignKeyInfo,
  IndexInfo,
  KeyInfo,
  QualifiedName,
  SequenceInfo,
  TableInfo,
} from './schema-model';

export type KeyPart = KeyInfo & { readonly kind: 'primary key' | 'unique key' };
export type ForeignKeyPart = ForeignKeyInfo & { readonly kind: 'foreign key' };

/** A key, index or check. */
export type TablePart =
  KeyPart | ForeignKeyPart | (IndexInfo & { readonly kind: 'index' }) | (CheckInfo & { readonly kind: 'check' });

export function partsOf(table: TableInfo): TablePart[] {
  return [
    ...(table.primaryKey ? [{ ...table.primaryKey, kind: 'primary key' as const }] : []),
    ...table.uniques.map((key) => ({ ...key, kind: 'unique key' as const })),
    ...table.checks.map((check) => ({ ...check, kind: 'check' as const })),
    ...table.foreignKeys.map((key) => ({ ...key, kind: 'foreign key' as const })),
    ...table.indexes.map((index) => ({ ...index, kind: 'index' as const })),
  ];
}

export interface Alteration<T> {
  readonly from: T;
  readonly to: T;
}

export interface ColumnAlteration extends Alteration<ColumnInfo> {
  readonly retyped: boolean;
}

export interface TableAlteration {
  /** As it was reflected. */
  readonly table: TableInfo;
  /** Whether this takes the table back to how it was reflected, instead of away from it. */
  readonly undoes?: boolean;
  readonly addedColumns: readonly ColumnInfo[];
  readonly alteredColumns: readonly ColumnAlteration[];
  readonly droppedColumns: readonly ColumnInfo[];
  readonly added: readonly TablePart[];
  readonly dropped: readonly TablePart[];
  /** For added and altered columns: the SQL whose value goes where a row would have null. */
  readonly fills: ReadonlyMap<string, string>;
  readonly comment?: Alteration<string | undefined>;
}

/** Of a table, or of its column if one is given. */
export interface Rename {
  readonly table: QualifiedName;
  readonly column?: string;
  readonly to: string;
}

/**
 * What takes one schema to another. Renames come after all else, or before it when they are undone, so the rest is
 * always in the names that were reflected, and stored SQL such as a trigger's can be used as it stands.
 */
export interface SchemaDelta {
  readonly renamesFirst: readonly Rename[];
  readonly createdSchemas: readonly string[];
  readonly createdTypes: readonly (EnumInfo | DomainInfo)[];
  readonly createdSequences: readonly SequenceInfo[];
  readonly alteredSequences: readonly Alteration<SequenceInfo>[];
  readonly createdTables: readonly TableInfo[];
  readonly alteredTables: readonly TableAlteration[];
  readonly droppedTables: readonly TableInfo[];
  readonly droppedSequences: readonly SequenceInfo[];
  readonly droppedTypes: readonly (EnumInfo | DomainInfo)[];
  readonly renamesLast: readonly Rename[];
}

export const EMPTY_DELTA: SchemaDelta = {
  renamesFirst: [],
  createdSchemas: [],
  createdTypes: [],
  createdSequences: [],
  alteredSequences: [],
  createdTables: [],
  alteredTables: [],
  droppedTables: [],
  droppedSequences: [],
  droppedTypes: [],
  renamesLast: [],
};
