import type { ValueTypeName } from '../types/value-type';
import type { ConstraintMode, DiscriminatorType, ForeignKeyAction } from './constants';
import type { ClassThunk } from './entity-class';

/** A TypeScript enum, an `as const` object, or a list of the allowed values. */
export type EnumSource = Readonly<Record<string, string | number>> | readonly (string | number)[];

/** What kind of value a field, element or map key holds. */
export interface TypeOptions {
  /** A built-in type (`[]` after it makes an array), or a name or class that `FieldStrategies` gives a handler. */
  type?: ValueTypeName | `${ValueTypeName}[]` | 'enum' | 'xml' | 'stream' | (string & {}) | ClassThunk;
  enum?: EnumSource | (() => EnumSource);
  array?: boolean;
}

export interface CheckOptions {
  name?: string;
  /** SQL, written into the table's definition as it is. */
  constraint: string;
}

export interface ColumnOptions extends TypeOptions {
  name?: string;
  /** The secondary table that holds the column. */
  table?: string;
  nullable?: boolean;
  unique?: boolean;
  length?: number;
  precision?: number;
  scale?: number;
  insertable?: boolean;
  updatable?: boolean;
  /** The column's SQL type, in place of the one Perdure would choose. */
  columnDefinition?: string;
  /** What the database stores when the field is `undefined`: a value, or `{ sql }` for an expression. */
  default?: string | number | bigint | boolean | { sql: string };
  /** The database sets the value on `'INSERT'`, or `'ALWAYS'`; Perdure never writes it and reads it back. */
  generated?: 'INSERT' | 'ALWAYS';
  check?: string | CheckOptions | readonly CheckOptions[];
  comment?: string;
}

export interface ForeignKeyOptions {
  name?: string;
  enabled?: boolean;
  value?: ConstraintMode;
  deleteAction?: ForeignKeyAction;
  updateAction?: ForeignKeyAction;
  deferred?: boolean;
  /** The field holds another entity's key as a plain value; no constraint is created. */
  implicit?: boolean;
}

export interface IndexOptions {
  name?: string;
  enabled?: boolean;
  unique?: boolean;
  /** On a class or table: column names, each optionally followed by `ASC` or `DESC`. */
  columnList?: string | readonly string[];
}

export interface UniqueOptions {
  name?: string;
  enabled?: boolean;
  deferred?: boolean;
  /** On a class or table: the columns that are unique together. */
  columnNames?: readonly string[];
}

export interface JoinColumnOptions {
  /** The column; in a constant join on the target's side, `table.column`. */
  name?: string;
  /** A column of the target, or a constant: a number, `'text'` in single quotes, or `null`. */
  referencedColumnName?: string;
  referencedAttributeName?: string;
  table?: string;
  nullable?: boolean;
  unique?: boolean;
  insertable?: boolean;
  updatable?: boolean;
  columnDefinition?: string;
  foreignKey?: ForeignKeyOptions;
}

export type JoinColumnList = JoinColumnOptions | readonly JoinColumnOptions[];

export interface TableOptions {
  name?: string;
  schema?: string;
  uniqueConstraints?: readonly UniqueOptions[];
  indexes?: readonly IndexOptions[];
  check?: string | CheckOptions | readonly CheckOptions[];
}

export interface SecondaryTableOptions extends TableOptions {
  name: string;
  pkJoinColumns?: JoinColumnList;
  foreignKey?: ForeignKeyOptions;
  /** By default an entity may lack its row here (an outer join); `false` requires one (an inner join). */
  optional?: boolean;
}

export interface CollectionTableOptions extends TableOptions {
  joinColumns?: JoinColumnList;
  foreignKey?: ForeignKeyOptions;
  joinForeignKey?: ForeignKeyOptions;
  joinIndex?: IndexOptions;
}

export interface JoinTableOptions extends CollectionTableOptions {
  inverseJoinColumns?: JoinColumnList;
  inverseForeignKey?: ForeignKeyOptions;
}

export interface OrderColumnOptions {
  name?: string;
  enabled?: boolean;
  nullable?: boolean;
  columnDefinition?: string;
  /** The position stored for the first element; 0 unless given. */
  base?: number;
}

export interface DiscriminatorColumnOptions {
  name?: string;
  discriminatorType?: DiscriminatorType;
  length?: number;
  columnDefinition?: string;
}

export interface VersionColumnOptions {
  name?: string;
  table?: string;
  type?: 'int' | 'long' | 'timestamp';
  nullable?: boolean;
  columnDefinition?: string;
}

export interface AttributeOverrideOptions {
  /** The field, with dots through embeddables; on a map, prefixed `key.` or `value.`. */
  name: string;
  column: ColumnOptions;
}

export interface AssociationOverrideOptions {
  name: string;
  joinColumns?: JoinColumnList;
  joinTable?: JoinTableOptions;
  foreignKey?: ForeignKeyOptions;
}

export interface MappingOverrideOptions {
  name: string;
  columns?: ColumnOptions | readonly ColumnOptions[];
  joinColumns?: JoinColumnList;
  containerTable?: CollectionTableOptions;
  elementJoinColumns?: JoinColumnList;
}

export interface EmbeddedMappingOptions {
  /** A column that is `NULL` when the embeddable is; `true` adds one with the default name, `false` none. */
  nullIndicatorColumnName?: string | boolean;
  nullIndicatorFieldName?: string;
  overrides?: readonly MappingOverrideOptions[];
}
