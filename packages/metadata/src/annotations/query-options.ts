import type { ValueTypeName } from '../types/value-type';
import type { ClassThunk } from './entity-class';

export interface NamedQueryOptions {
  name: string;
  /** JPQL. */
  query: string;
  lockMode?:
    | 'NONE'
    | 'READ'
    | 'WRITE'
    | 'OPTIMISTIC'
    | 'OPTIMISTIC_FORCE_INCREMENT'
    | 'PESSIMISTIC_READ'
    | 'PESSIMISTIC_WRITE'
    | 'PESSIMISTIC_FORCE_INCREMENT';
}

export interface FieldResult {
  /** A field, with dots through embeddables and into a relation's id. */
  name: string;
  /** The result's column; one for each column of a field that has several. */
  column: string | readonly string[];
}

export interface EntityResult {
  entityClass: ClassThunk;
  /** Only for the fields whose columns have another name in the result than in the table. */
  fields?: readonly FieldResult[];
  discriminatorColumn?: string;
}

export interface ColumnResult {
  name: string;
  /** Reads the value as a field of this type would, whatever the database says of the column. */
  type?: ValueTypeName;
  /** For `decimal`: the digits to show after the point. */
  scale?: number;
}

export interface ConstructorResult {
  targetClass: ClassThunk;
  /** The constructor's arguments. */
  columns: readonly ColumnResult[];
}

/** What each row of a native query becomes: its entities, then its classes, then its columns. */
export interface ResultMapping {
  entities?: readonly EntityResult[];
  classes?: readonly ConstructorResult[];
  columns?: readonly ColumnResult[];
}

export interface SqlResultSetMappingOptions extends ResultMapping {
  name: string;
}

/** Give one at most of `resultClass`, `resultSetMapping` and a mapping's own keys. */
export interface NamedNativeQueryOptions extends ResultMapping {
  name: string;
  /** SQL. */
  query: string;
  resultClass?: ClassThunk;
  resultSetMapping?: string;
}

declare module './annotation-options' {
  interface AnnotationOptions {
    NamedQuery: NamedQueryOptions;
    NamedNativeQuery: NamedNativeQueryOptions;
    SqlResultSetMapping: SqlResultSetMappingOptions;
  }
}
