import type { DBDictionary } from '../dictionary/db-dictionary';
import { stringLiteral } from '../dictionary/standard-ddl';
import type { SqlSession } from '../execution/sql-session';
import type { Column } from '../model/column';

/** A lone primary key column with no index of its own is the rowid. */
const DESCRIBE = `SELECT (SELECT count(*) = 1 AND min(name = ? COLLATE NOCASE) FROM pragma_table_info(?) WHERE pk > 0)
AND NOT EXISTS (SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'),
EXISTS (SELECT 1 FROM sqlite_master WHERE name = 'sqlite_sequence')`.replaceAll('\n', ' ');

/** Hands out the rowids that SQLite would. That is safe only while the transaction is the one writer. */
export class SqliteKeys {
  /** The query for the highest key ever used; null where the column is not the rowid. */
  private readonly queries = new WeakMap<Column, string | null>();
  /** Keys that a transaction has been given and may not have inserted yet. */
  private readonly reserved = new WeakMap<SqlSession, Map<string, bigint>>();

  constructor(private readonly dictionary: DBDictionary) {}

  async reserve(session: SqlSession, column: Column, count: number): Promise<unknown[] | undefined> {
    if (!session.inTransaction) return undefined;
    if (!this.queries.has(column)) this.queries.set(column, await this.describe(session, column));
    const query = this.queries.get(column);
    if (!query) return undefined;
    let last = BigInt((await session.execute(query, [], true)).rows[0][0] as string);
    const marks = this.marksOf(session);
    const mark = marks.get(query) ?? 0n;
    if (mark > last) last = mark;
    const end = last + BigInt(count);
    if (BigInt.asIntN(64, end) !== end) return undefined;
    marks.set(query, end);

    const decode = this.dictionary.decoder(column);
    const first = Number(last) + 1;
    const small = end <= Number.MAX_SAFE_INTEGER;
    const keys = new Array<unknown>(count);
    for (let i = 0; i < count; i++) keys[i] = decode(small ? first + i : String(last + BigInt(i + 1)));
    return keys;
  }

  private marksOf(session: SqlSession): Map<string, bigint> {
    let marks = this.reserved.get(session);
    if (!marks) {
      this.reserved.set(session, (marks = new Map()));
      session.onCompletion(() => this.reserved.delete(session));
    }
    return marks;
  }

  private async describe(session: SqlSession, column: Column): Promise<string | null> {
    const table = this.dictionary.storedName(column.table.name);
    const [[isRowid, hasCounters]] = await session.query(DESCRIBE, [
      this.dictionary.storedName(column.name),
      table,
      table,
    ]);
    if (!isRowid) return null;
    const counter = hasCounters
      ? `(SELECT seq FROM sqlite_sequence WHERE name = ${stringLiteral(table)} COLLATE NOCASE)`
      : '0';
    const highest = `(SELECT max(${column.sql}) FROM ${column.table.sql})`;
    return `SELECT CAST(max(0, coalesce(${highest}, 0), coalesce(${counter}, 0)) AS TEXT)`;
  }
}
