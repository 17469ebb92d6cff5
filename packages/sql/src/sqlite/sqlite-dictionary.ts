import type { KeySchema } from '@perdure/config';
import { type Param, renderSql, type Sql, sql, type Statement } from '../building/sql';
import type { CatalogReader } from '../dictionary/catalog';
import {
  type DBDictionary,
  DICTIONARY_KEYS,
  type DictionaryOptions,
  rowsPerStatement,
} from '../dictionary/db-dictionary';
import type { DdlWriter } from '../dictionary/ddl-writer';
import type { ExpressionWriter } from '../dictionary/expression-writer';
import type { LockRequest, SqlSession } from '../execution/sql-session';
import type { Column, ColumnType } from '../model/column';
import { type DBIdentifier, foldAscii, quoteName } from '../model/db-identifier';
import type { Table } from '../model/table';
import type { NativeDialect } from '../native/native-dialect';
import { SQLITE_NATIVE } from '../native/sqlite-native';
import type { Converter } from '../values/codec';
import type { InsertStatement, RowStatement } from '../writes/write-statement';
import { SqliteCatalogReader } from './sqlite-catalog';
import { noSequences, SqliteDdl } from './sqlite-ddl';
import { SqliteExpressionWriter } from './sqlite-expression-writer';
import { comparable, inList } from './sqlite-expressions';
import { SqliteKeys } from './sqlite-keys';
import { encodeTimestamp, fitsDouble, sqliteDecoder, sqliteEncoder } from './sqlite-values';
import { SqliteWrite } from './sqlite-write';

export class SqliteDictionary implements DBDictionary {
  static readonly keys: KeySchema = DICTIONARY_KEYS;

  readonly name: string = 'sqlite';
  readonly supportsSequences: boolean = false;
  readonly supportsDeferredUnique: boolean = false;
  readonly singleWriter: boolean = true;
  /** CROSS JOIN would fix the join order. */
  readonly crossJoin: string = 'JOIN';
  readonly catalog: CatalogReader = new SqliteCatalogReader();
  readonly ddl: DdlWriter = new SqliteDdl();
  readonly expressions: ExpressionWriter = new SqliteExpressionWriter(this);
  readonly native: NativeDialect = SQLITE_NATIVE;
  private readonly rowids = new SqliteKeys(this);
  private maxRows = Infinity;

  configure(options: DictionaryOptions): void {
    this.maxRows = rowsPerStatement(options);
  }

  /** SQLite has no schemas, so the schema becomes part of the name. */
  storedName(id: DBIdentifier): string {
    return id.schema && foldAscii(id.schema.name) !== 'main' ? `${id.schema.name}.${id.name}` : id.name;
  }

  quote(id: DBIdentifier): string {
    return quoteName(this.storedName(id));
  }

  nameKey(id: DBIdentifier): string {
    return foldAscii(this.storedName(id));
  }

  encoder(type: ColumnType): Converter {
    return sqliteEncoder(type);
  }

  decoder(type: ColumnType): Converter {
    return sqliteDecoder(type);
  }

  verbatimTimestamp(epochMillis: number): unknown {
    return encodeTimestamp(epochMillis);
  }

  render(fragment: Sql): Statement {
    return renderSql(fragment, false, this.native.maxParameters);
  }

  /** The drivers read integers as doubles. */
  selectExpression(expression: string, type: ColumnType): string {
    if (type.array) return expression;
    if (type.type === 'bigint') return `CAST(${expression} AS TEXT)`;
    if (type.type !== 'decimal' || fitsDouble(type)) return expression;
    return `iif(typeof(${expression}) = 'integer', CAST(${expression} AS TEXT), ${expression})`;
  }

  comparable(operand: Sql, type: ColumnType): Sql {
    return comparable(operand, type);
  }

  inList(
    operands: readonly string[],
    types: readonly ColumnType[],
    values: (args: readonly unknown[]) => readonly unknown[],
  ): Sql {
    return inList(operands, types, values);
  }

  textLiteral(text: string): string {
    return `'${text.replaceAll("'", "''")}'`;
  }

  greatest(a: Sql, b: Sql): Sql {
    return sql`max(${a}, ${b})`;
  }

  rangeClause(limit: Param | undefined, offset: Param | undefined): Sql {
    // SQLite plans again on every run of a statement whose LIMIT is a bare parameter.
    return sql`LIMIT ${limit ? sql`+${limit}` : '-1'}${offset ? sql` OFFSET ${offset}` : ''}`;
  }

  /** A lock is the writer's turn, which the session takes. */
  lockClause(_request: LockRequest, _aliases: readonly string[]): string {
    return '';
  }

  insertStatement(table: Table, columns: readonly Column[]): InsertStatement {
    return new SqliteWrite(
      this,
      { kind: 'insert', table, set: columns, where: [], whereNull: [] },
      this.maxRows,
    ).asInsert();
  }

  updateStatement(
    table: Table,
    set: readonly Column[],
    where: readonly Column[],
    whereNull: readonly Column[] = [],
  ): RowStatement {
    return new SqliteWrite(this, { kind: 'update', table, set, where, whereNull }, this.maxRows);
  }

  deleteStatement(table: Table, where: readonly Column[], whereNull: readonly Column[] = []): RowStatement {
    return new SqliteWrite(this, { kind: 'delete', table, set: [], where, whereNull }, this.maxRows);
  }

  reserveKeys(session: SqlSession, column: Column, count: number): Promise<unknown[] | undefined> {
    return this.rowids.reserve(session, column, count);
  }

  nextValues(_session: SqlSession, sequence: DBIdentifier, _count: number): Promise<bigint[]> {
    return Promise.reject(noSequences(sequence));
  }

  lastValue(_session: SqlSession, sequence: DBIdentifier): Promise<bigint | null> {
    return Promise.reject(noSequences(sequence));
  }

  setLastValue(_session: SqlSession, sequence: DBIdentifier, _value: bigint): Promise<void> {
    return Promise.reject(noSequences(sequence));
  }
}
