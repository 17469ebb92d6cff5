import type {
  ClassMetaData,
  ColumnResult,
  EntityClass,
  FieldMetaData,
  Metamodel,
  ResultMapping,
} from '@perdure/metadata';
import type { QuerySql } from '../execution/query-executor';
import type { QueryOptions } from '../execution/query-options';

/** A row by its columns' names. */
export type NativeRow = Record<string, unknown>;

/** An entity class, a class to construct from the columns, the name of a `@SqlResultSetMapping`, or a mapping. */
export type NativeResult = EntityClass | string | ResultMapping;

export interface FieldColumns {
  readonly field: FieldMetaData;
  /** For a relation: the one part of the target's id that this is about. */
  readonly part: number | undefined;
  readonly columns: readonly string[];
}

export interface EntityItem {
  readonly type: ClassMetaData;
  readonly fields: readonly FieldColumns[];
  readonly discriminatorColumn: string | undefined;
}

export interface ClassItem {
  readonly target: EntityClass;
  /** Undefined stands for all of the result's columns. */
  readonly columns: readonly ColumnResult[] | undefined;
}

/** A result mapping that has been checked against the model. */
export interface ResolvedResult {
  readonly entities: readonly EntityItem[];
  readonly classes: readonly ClassItem[];
  readonly columns: readonly ColumnResult[];
}

/** Parsed SQL. The store that made it knows more about it. */
export interface NativeStatement {
  /** Names, and positions as text. */
  readonly parameters: readonly string[];
  /** The name of each placeholder, in the order of the text. */
  readonly places: readonly string[];
  readonly mayWrite: boolean;
  readonly deletes: boolean;
  /** Databases refuse it inside a transaction. */
  readonly standsAlone: boolean;
  /** A query that a limit and a cursor can apply to. */
  readonly isSelect: boolean;
}

export interface NativeRequest {
  readonly statement: NativeStatement;
  readonly values: ReadonlyMap<string, unknown>;
  /** Undefined gives each row as a `NativeRow`. */
  readonly result: ResolvedResult | undefined;
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly options: QueryOptions;
}

export type RoutineKind = 'FUNCTION' | 'PROCEDURE';

export interface RoutineParameter {
  /** For named notation. */
  readonly name: string | undefined;
  readonly takesValue: boolean;
}

/** The methods of a store that need no values. */
export interface NativeSyntax {
  parse(text: string): NativeStatement;
  /** Throws where the database has no stored routines. */
  requireRoutines(name: string): void;
  /** Its parameters are named by their position among `parameters`, from 1. */
  routineCall(name: string, kind: RoutineKind, parameters: readonly RoutineParameter[]): NativeStatement;
}

/** Runs native SQL for one entity manager. */
export interface NativeExecutor {
  readonly metamodel: Metamodel;
  readonly syntax: NativeSyntax;
  routineKind(name: string, options: QueryOptions): Promise<RoutineKind>;
  /** With `most`, the rows after that many are of no interest. */
  list(request: NativeRequest, most?: number): Promise<unknown[]>;
  count(request: NativeRequest): Promise<number>;
  stream(request: NativeRequest): AsyncIterableIterator<unknown>;
  update(request: NativeRequest): Promise<number>;
  describe(request: NativeRequest): QuerySql;
  explain(request: NativeRequest): Promise<string>;
}
