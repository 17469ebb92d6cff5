import type { SqlToken } from '../dictionary/sql-tokens';
import type { SqlSession, StatementControl } from '../execution/sql-session';

/** Adds a driver value to a statement, and gives its placeholder. */
export type AddParameter = (value: unknown) => string;

/** A value that an application can bind: null, text, a number, a bigint, a boolean, a Date or a Buffer. */
export type NativeScalar = null | string | number | bigint | boolean | Date | Buffer;

export type RoutineKind = 'FUNCTION' | 'PROCEDURE';

export interface RoutineArgument {
  /** For named notation. */
  readonly name: string | undefined;
  /** SQL; undefined for an OUT parameter. */
  readonly value: string | undefined;
}

export interface RoutineDialect {
  /** The kinds of routine that this name, as SQL spells it, can mean. */
  kindsOf(session: SqlSession, name: string, control: StatementControl | undefined): Promise<RoutineKind[]>;
  /** A statement whose rows are the routine's results or its OUT parameters. */
  call(name: string, kind: RoutineKind, args: readonly RoutineArgument[]): string;
}

/** What it takes to run SQL that an application wrote. */
export interface NativeDialect {
  /** Leaves comments out, and gives each string, quoted name and `::` as one token. */
  tokenize(text: string): SqlToken[];
  /** Whether a statement may change anything, going by its upper-cased tokens. */
  mayWrite(words: readonly string[]): boolean;
  /** Whether the token at this index starts a placeholder that only the driver would know. */
  isDriverPlaceholder(words: readonly string[], index: number): boolean;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  /** A parameter that keeps the value's type. */
  scalar(value: NativeScalar, add: AddParameter): string;
  array(values: readonly NativeScalar[], add: AddParameter): string;
  /** What follows an operand to test it against a list of any length. */
  membership(values: readonly NativeScalar[], negated: boolean, add: AddParameter): string;
  readonly maxParameters: number;
  /** Undefined where the database has no stored routines. */
  readonly routines: RoutineDialect | undefined;
}
