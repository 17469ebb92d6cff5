import type { Param, Sql, Statement } from '../building/sql';
import type { LockRequest, SqlSession } from '../execution/sql-session';
import type { Column, ColumnType } from '../model/column';
import type { DBIdentifier } from '../model/db-identifier';
import type { Table } from '../model/table';
import type { NativeDialect } from '../native/native-dialect';
import type { Converter } from '../values/codec';
import type { InsertStatement, RowStatement } from '../writes/write-statement';
import type { CatalogReader } from './catalog';
import type { DdlWriter } from './ddl-writer';
import type { ExpressionWriter } from './expression-writer';

export const DICTIONARY_KEYS = { BatchLimit: { type: 'int', min: -1, default: -1 } } as const;

export interface DictionaryOptions {
  /** The most rows in one statement. -1 leaves it to the dictionary; 0 and 1 turn batching off. */
  readonly batchLimit?: number;
}

/**
 * Everything that differs between databases. Values above it are canonical: timestamps are epoch milliseconds,
 * decimals plain text, JSON parsed, and so on, whatever the driver makes of them.
 */
export interface DBDictionary {
  readonly name: string;
  readonly supportsSequences: boolean;
  readonly supportsDeferredUnique: boolean;
  /** Whether one transaction at a time may write. */
  readonly singleWriter: boolean;
  /** Joins a table without a condition, leaving the join order to the planner. */
  readonly crossJoin: string;
  readonly catalog: CatalogReader;
  readonly ddl: DdlWriter;
  readonly expressions: ExpressionWriter;
  readonly native: NativeDialect;

  /** The name as SQL, qualified. */
  quote(id: DBIdentifier): string;
  /** The name as the database's catalog lists it. */
  storedName(id: DBIdentifier): string;
  /** Equal for names that the database takes to be the same. */
  nameKey(id: DBIdentifier): string;

  encoder(type: ColumnType): Converter;
  /** Throws InvalidValueError for a value that does not fit. */
  decoder(type: ColumnType): Converter;
  /** The driver's spelling of an instant, which is what a verbatim timestamp holds. */
  verbatimTimestamp(epochMillis: number): unknown;

  render(fragment: Sql): Statement;
  /** Wraps a selected expression so that the driver delivers it exactly. */
  selectExpression(sql: string, type: ColumnType): string;
  /** Wraps a column or parameter so that =, < and ORDER BY go by value. */
  comparable(operand: Sql, type: ColumnType): Sql;
  /** Tests membership in a list of any length: of canonical values for one operand, of tuples for several. */
  inList(
    operands: readonly string[],
    types: readonly ColumnType[],
    values: (args: readonly unknown[]) => readonly unknown[],
  ): Sql;
  /** Any text as a string constant. */
  textLiteral(text: string): string;
  greatest(a: Sql, b: Sql): Sql;
  rangeClause(limit: Param | undefined, offset: Param | undefined): Sql;
  lockClause(request: LockRequest, aliases: readonly string[]): string;

  insertStatement(table: Table, columns: readonly Column[]): InsertStatement;
  /** A row holds the values to set, then those to test. */
  updateStatement(
    table: Table,
    set: readonly Column[],
    where: readonly Column[],
    whereNull?: readonly Column[],
  ): RowStatement;
  deleteStatement(table: Table, where: readonly Column[], whereNull?: readonly Column[]): RowStatement;
  /** Fresh keys for an identity column, to be inserted explicitly. Undefined when only an INSERT can tell the key. */
  reserveKeys(session: SqlSession, column: Column, count: number): Promise<unknown[] | undefined>;
  nextValues(session: SqlSession, sequence: DBIdentifier, count: number): Promise<bigint[]>;
  /** The last value that a sequence gave to anyone, or null before the first. */
  lastValue(session: SqlSession, sequence: DBIdentifier): Promise<bigint | null>;
  setLastValue(session: SqlSession, sequence: DBIdentifier, value: bigint): Promise<void>;
}

export function rowsPerStatement({ batchLimit = -1 }: DictionaryOptions): number {
  return batchLimit < 0 ? Infinity : Math.max(batchLimit, 1);
}
