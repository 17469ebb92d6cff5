import type { ColumnType } from './column';
import type { ForeignKeyAction } from './constraints';

/** Names are exact and unquoted. There is no `schema` where the bare name finds the object. */
export interface QualifiedName {
  readonly schema?: string;
  readonly name: string;
}

/** A schema as plain data: what reflection finds, schema XML holds, and a mapping asks for. */
export interface SchemaModel {
  /** The dictionary whose SQL the type names and expressions are in. */
  readonly dialect?: string;
  readonly tables: readonly TableInfo[];
  readonly sequences: readonly SequenceInfo[];
  readonly enums: readonly EnumInfo[];
  readonly domains: readonly DomainInfo[];
}

export type TableKind = 'table' | 'view' | 'materialized-view' | 'foreign' | 'virtual';

export interface TableInfo extends QualifiedName {
  readonly kind: TableKind;
  readonly columns: readonly ColumnInfo[];
  readonly primaryKey?: KeyInfo;
  readonly foreignKeys: readonly ForeignKeyInfo[];
  readonly uniques: readonly KeyInfo[];
  /** Without those that only serve the primary key and `uniques`. */
  readonly indexes: readonly IndexInfo[];
  readonly checks: readonly CheckInfo[];
  readonly comment?: string;
  /** A view's query. */
  readonly query?: string;
  /** The tables that it inherits from, or is a partition of. */
  readonly parents?: readonly QualifiedName[];
  readonly partition?: boolean;
  /** The statement that made it, and its indexes and triggers, where the database keeps them. */
  readonly source?: { readonly sql: string; readonly dependents: readonly Dependent[] };
}

export interface Dependent {
  readonly kind: 'index' | 'trigger';
  readonly name: string;
  readonly sql: string;
}

/** `serial` draws on a sequence that the column owns, and `sequence` on one that it does not. */
export type IdentityKind = 'by-default' | 'always' | 'serial' | 'sequence';

/** `type` and its limits are those of the nearest Perdure type. */
export interface ColumnInfo extends Omit<ColumnType, 'verbatim'> {
  readonly name: string;
  /** The database's own type. */
  readonly typeName?: string;
  /** Perdure has no such type, so `type` only says how its values can be read. */
  readonly opaque?: boolean;
  readonly nullable: boolean;
  readonly defaultSql?: string;
  readonly identity?: IdentityKind;
  readonly sequence?: QualifiedName;
  /** The expression of a computed column. */
  readonly generatedSql?: string;
  /** From an enum type, or from a check that lists the values. */
  readonly enumValues?: readonly string[];
  readonly enumType?: QualifiedName;
  readonly domain?: QualifiedName;
  readonly collation?: string;
  readonly comment?: string;
  readonly inherited?: boolean;
  /** A mapping's own DDL for all that follows the name. */
  readonly definition?: string;
}

export type NearestType = Pick<ColumnInfo, 'type' | 'array' | 'length' | 'precision' | 'scale' | 'opaque'>;

export interface ConstraintInfo {
  readonly name?: string;
  /** The name is of Perdure's making, and may give way to another. */
  readonly generatedName?: boolean;
  /** It bears the mark of having been created by Perdure. */
  readonly managed?: boolean;
}

export interface KeyInfo extends ConstraintInfo {
  readonly columns: readonly string[];
  readonly deferred?: boolean;
  /** Declared in schema XML for the mapping's sake, and absent from the database. */
  readonly logical?: boolean;
}

export interface ForeignKeyInfo extends KeyInfo {
  readonly target: QualifiedName;
  readonly targetColumns: readonly string[];
  readonly deleteAction: ForeignKeyAction;
  readonly updateAction: ForeignKeyAction;
  /** The joins of a logical key that compare a column of either table with an SQL constant. */
  readonly constants?: readonly { readonly column?: string; readonly targetColumn?: string; readonly value: string }[];
}

/** Has a `column` or an `expression`. */
export interface IndexPart {
  readonly column?: string;
  readonly expression?: string;
  readonly descending?: boolean;
}

export interface IndexInfo extends ConstraintInfo {
  readonly parts: readonly IndexPart[];
  readonly unique: boolean;
  /** The condition of a partial index. */
  readonly where?: string;
  /** Absent for a B-tree. */
  readonly method?: string;
  /** All that follows the table's name in CREATE INDEX, where the rest does not tell it all. */
  readonly definition?: string;
  /** Left by a build that failed; it enforces nothing. */
  readonly invalid?: boolean;
}

export interface CheckInfo extends ConstraintInfo {
  readonly sql: string;
  /** The column whose `enumValues` say the same. */
  readonly enumColumn?: string;
}

export interface SequenceInfo extends QualifiedName {
  /** Digits, as it may not fit a number. */
  readonly initialValue: string;
  readonly increment: number;
  readonly allocate?: number;
  /** It comes and goes with an identity or serial column. */
  readonly owned?: boolean;
}

export interface EnumInfo extends QualifiedName {
  readonly values: readonly string[];
}

export interface DomainInfo extends QualifiedName {
  readonly typeName: string;
  readonly nullable: boolean;
  readonly defaultSql?: string;
  readonly checks: readonly CheckInfo[];
}

/** The comment by which Perdure knows the keys, indexes and checks it created. Stored schemas depend on it. */
export const MANAGED_MARK = 'perdure';

export function displayName({ schema, name }: QualifiedName): string {
  return schema === undefined ? name : `${schema}.${name}`;
}

export function isTextual({ type }: NearestType): boolean {
  return type === 'string' || type === 'text';
}

export function isInteger({ type }: NearestType): boolean {
  return type === 'int' || type === 'long' || type === 'bigint';
}

export function isNumeric(type: NearestType): boolean {
  return isInteger(type) || type.type === 'double' || type.type === 'decimal';
}

/** Leaves out what is undefined, so that a model equals its copy through JSON or XML. */
export function compact<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
