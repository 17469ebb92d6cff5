import type { Binder, Param, Sql } from '../building/sql';
import type { Column, ColumnType } from '../model/column';
import type { Converter } from '../values/codec';

/** An expression and its type. */
export interface Term {
  readonly sql: Sql;
  readonly type: ColumnType;
  /**
   * - `column`: a stored value, whose real type may be a legacy one.
   * - `value`: a bare placeholder that binds `encoder(type)` of a value, or a constant from `literalSql`.
   * - `computed`: what a method of the writer gave. A decimal then has its `scale` if that is known, and no precision.
   * - `opaque`: the result of a function of the user's, taken to be of this type.
   */
  readonly origin: 'column' | 'value' | 'computed' | 'opaque';
}

export type SqlComparator = '=' | '<>' | '<' | '<=' | '>' | '>=';

/** JPQL's functions, with its order of arguments and positions from 1. */
export type SqlFunction =
  | ('+' | '-' | '*' | '/' | 'negate')
  | ('concat' | 'substring' | 'lower' | 'upper' | 'length' | 'locate' | 'left' | 'right' | 'replace')
  /** The text, then optionally the one character to take off; a space unless given. */
  | ('trim' | 'ltrim' | 'rtrim')
  | ('abs' | 'ceiling' | 'floor' | 'exp' | 'ln' | 'sqrt' | 'sign' | 'mod' | 'power' | 'round')
  | ('coalesce' | 'nullif')
  | ('current_date' | 'current_time' | 'current_timestamp')
  /** Parts of a timestamp (in UTC), date or time. `second` has its fraction; `week` is ISO 8601's. */
  | ('year' | 'quarter' | 'month' | 'week' | 'day' | 'hour' | 'minute' | 'second' | 'date' | 'time')
  /** Converts its one argument to the result type, between text and numbers. Whole numbers are cut towards zero. */
  | 'cast';

/** A `SELECT` of one column. It is given how to write that column, and may be asked for more than once. */
export interface SubqueryTerm {
  readonly type: ColumnType;
  readonly origin: Term['origin'];
  /** The statement, without brackets, whose only column is `write(item)` named `v`. */
  select(write: (item: Term) => Sql): Sql;
}

/**
 * Writes the expressions of queries so that they give the same values on every database. What it returns can be
 * embedded anywhere without further brackets. Null in gives null out, as do division by zero and the like.
 */
export interface ExpressionWriter {
  /** A term where nothing beside it tells its type, converted to `type`: a select item or a `CASE` result. */
  typed(term: Term, type: ColumnType): Sql;
  /** The right side of `SET column =`: in the column's stored form, and for a decimal rounded to its scale. */
  assigned(term: Term, column: Column): Sql;
  /** The types are compatible: two numbers, two texts, a date and a timestamp, or the same. Indexes stay usable. */
  compare(operator: SqlComparator, left: Term, right: Term): Sql;
  /** `values` gives canonical values of the operand's own type, none of them null. There may be any number. */
  inValues(operand: Term, values: (args: readonly unknown[]) => readonly unknown[]): Sql;
  quantified(operator: SqlComparator, quantifier: 'all' | 'any', left: Term, right: SubqueryTerm): Sql;
  /** The subquery's one value. More than one row is an error. */
  scalar(subquery: SubqueryTerm, atMostOneRow: boolean): Sql;
  /** Case-sensitive. A `Binder` gives the pattern, or the escape character, as text when the statement runs. */
  like(operand: Term, pattern: Term | Binder, escape: Binder | undefined): Sql;
  match(where: 'start' | 'end' | 'anywhere', operand: Term, text: Term | Binder): Sql;
  call(name: SqlFunction, args: readonly Term[], result: ColumnType): Sql;
  /** `anchor` is any column of the aggregate's select, by which to tie it to that select if its operand names none. */
  aggregate(
    name: 'sum' | 'avg' | 'min' | 'max',
    operand: Term,
    distinct: boolean,
    result: ColumnType,
    anchor?: Sql,
  ): Sql;
  /** What lies at a path in a JSON or XML document, if it is of that type; a `json` result takes any JSON value. */
  documentPath(document: Term, names: readonly string[], result: ColumnType): Sql;
  /** What to put in `ORDER BY`, so that the order is by value. */
  sortKey(term: Term): Sql;
  /** Combines two `SELECT`s whose columns are named `c0`, `c1`…, into one that is too. Either may be a combination. */
  combine(operator: 'union' | 'intersect' | 'except', all: boolean, left: Sql, right: Sql, width: number): Sql;
  /** How to select a term, and to get its canonical value from the driver's. An `opaque` one is read as it comes. */
  result(term: Term): { readonly sql: Sql; readonly decode: Converter };
  /** Tests whether a placeholder of any type is null. */
  isNull(value: Param): Sql;
}
