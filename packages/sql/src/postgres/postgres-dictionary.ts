import type { KeySchema } from '@perdure/config';
import { joinSql, type Param, renderSql, type Sql, sql, type Statement } from '../building/sql';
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
import { type DBIdentifier, foldAscii, MAX_IDENTIFIER_BYTES, quoteName, truncateBytes } from '../model/db-identifier';
import type { Table } from '../model/table';
import type { NativeDialect } from '../native/native-dialect';
import { POSTGRES_NATIVE } from '../native/postgres-native';
import type { Converter } from '../values/codec';
import type { InsertStatement, RowStatement } from '../writes/write-statement';
import { PostgresCatalogReader } from './postgres-catalog';
import { PostgresDdl } from './postgres-ddl';
import { PostgresExpressionWriter } from './postgres-expression-writer';
import { comparable, inList } from './postgres-expressions';
import { encodeTimestamp, postgresDecoder, postgresEncoder } from './postgres-values';
import { PostgresWrite } from './postgres-write';

/**
 * The column's identity sequence, or the one that is its whole default. A BEFORE INSERT row trigger (bits 1, 2 and 4)
 * could replace the key, so then there is none. The keys come as one text, which costs far less than a row each.
 */
const RESERVE_KEYS = `WITH source AS MATERIALIZED (
SELECT CASE WHEN a.attidentity <> '' THEN pg_get_serial_sequence($1, a.attname)::regclass
ELSE to_regclass(replace(substring(pg_get_expr(d.adbin, d.adrelid) FROM $$^nextval[(]'((?:[^']|'')*)'::regclass[)]\\Z$$), '''''', '''')) END AS id
FROM pg_attribute a LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum
WHERE a.attrelid = to_regclass($1) AND a.attname = $2
AND NOT EXISTS (SELECT FROM pg_trigger g WHERE g.tgrelid = a.attrelid AND g.tgtype & 7 = 7 AND g.tgenabled <> 'D'))
SELECT string_agg(nextval(id)::text, ',') FROM source, generate_series(1, $3::integer)
WHERE has_sequence_privilege(id::oid, 'USAGE, UPDATE')`.replaceAll('\n', ' ');

export class PostgresDictionary implements DBDictionary {
  static readonly keys: KeySchema = DICTIONARY_KEYS;

  readonly name: string = 'postgres';
  readonly supportsSequences: boolean = true;
  readonly supportsDeferredUnique: boolean = true;
  readonly singleWriter: boolean = false;
  readonly crossJoin: string = 'CROSS JOIN';
  readonly catalog: CatalogReader = new PostgresCatalogReader();
  readonly ddl: DdlWriter = new PostgresDdl();
  readonly expressions: ExpressionWriter = new PostgresExpressionWriter(this);
  readonly native: NativeDialect = POSTGRES_NATIVE;
  private maxRows = Infinity;

  configure(options: DictionaryOptions): void {
    this.maxRows = rowsPerStatement(options);
  }

  storedName(id: DBIdentifier): string {
    return truncateBytes(id.delimited ? id.name : foldAscii(id.name), MAX_IDENTIFIER_BYTES);
  }

  quote(id: DBIdentifier): string {
    const name = quoteName(this.storedName(id));
    return id.schema ? `${this.quote(id.schema)}.${name}` : name;
  }

  nameKey(id: DBIdentifier): string {
    return this.quote(id);
  }

  encoder(type: ColumnType): Converter {
    return postgresEncoder(type);
  }

  decoder(type: ColumnType): Converter {
    return postgresDecoder(type);
  }

  verbatimTimestamp(epochMillis: number): unknown {
    return encodeTimestamp(epochMillis);
  }

  render(fragment: Sql): Statement {
    return renderSql(fragment, true, this.native.maxParameters);
  }

  selectExpression(expression: string, _type: ColumnType): string {
    return expression;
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
    const quoted = `'${text.replaceAll("'", "''")}'`;
    // The E form reads the same whatever standard_conforming_strings is.
    return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
  }

  greatest(a: Sql, b: Sql): Sql {
    return sql`GREATEST(${a}, ${b})`;
  }

  rangeClause(limit: Param | undefined, offset: Param | undefined): Sql {
    return joinSql([...(limit ? ['LIMIT', limit] : []), ...(offset ? ['OFFSET', offset] : [])], ' ');
  }

  lockClause(request: LockRequest, aliases: readonly string[]): string {
    const tables = aliases.length > 0 ? ` OF ${aliases.join(', ')}` : '';
    const wait = request.skipLocked ? ' SKIP LOCKED' : request.timeout === 0 ? ' NOWAIT' : '';
    return `FOR ${request.exclusive ? 'UPDATE' : 'SHARE'}${tables}${wait}`;
  }

  insertStatement(table: Table, columns: readonly Column[]): InsertStatement {
    return new PostgresWrite(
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
    return new PostgresWrite(this, { kind: 'update', table, set, where, whereNull }, this.maxRows);
  }

  deleteStatement(table: Table, where: readonly Column[], whereNull: readonly Column[] = []): RowStatement {
    return new PostgresWrite(this, { kind: 'delete', table, set: [], where, whereNull }, this.maxRows);
  }

  async reserveKeys(session: SqlSession, column: Column, count: number): Promise<unknown[] | undefined> {
    const { rows } = await session.execute(RESERVE_KEYS, [column.table.sql, this.storedName(column.name), count], true);
    const decode = this.decoder(column);
    const keys = (rows[0][0] as string | null)?.split(',') ?? [];
    return keys.length === count ? keys.map((key) => decode(key)) : undefined;
  }

  async nextValues(session: SqlSession, sequence: DBIdentifier, count: number): Promise<bigint[]> {
    const text = 'SELECT nextval($1) FROM generate_series(1, $2::integer)';
    const { rows } = await session.execute(text, [this.quote(sequence), count], true);
    return rows.map((row) => BigInt(row[0] as string));
  }

  async lastValue(session: SqlSession, sequence: DBIdentifier): Promise<bigint | null> {
    const [row] = await session.query(`SELECT last_value FROM ${this.quote(sequence)} WHERE is_called`, []);
    return row ? BigInt(row[0] as string) : null;
  }

  async setLastValue(session: SqlSession, sequence: DBIdentifier, value: bigint): Promise<void> {
    await session.execute('SELECT setval($1, $2::bigint)', [this.quote(sequence), String(value)], true);
  }
}
