import { InvalidValueError } from '@perdure/config';
import { plainText, type Sql, type SqlPart, type Statement } from '../building/sql';
import { columnList } from '../dictionary/standard-ddl';
import type { Execute, SqlSession } from '../execution/sql-session';
import type { Column } from '../model/column';
import { DOUBLE_DIGITS, significantDigits } from '../values/decimals';
import { type Row, WriteStatement } from '../writes/write-statement';
import { matches, matchesByEquality } from './sqlite-expressions';

const CHUNK_ROWS = 500;
/** SQLite takes 32,766. The rest is for the condition of an upsert. */
const MAX_PARAMETERS = 32_000;
const MAX_CACHED_TEXTS = 8;

type Affinity = 'exact' | 'integer' | 'real';

/** Many rows go as a VALUES list, in chunks. */
export class SqliteWrite extends WriteStatement {
  private readonly texts = new Map<number, string>();
  private readonly affinities = new Map<Column, Affinity>();
  /** Where a row holds numbers that a column's affinity could round. */
  private readonly exactPositions = this.shape.set.flatMap((column, i) =>
    !column.array && (column.type === 'decimal' || column.type === 'bigint') ? [i] : [],
  );

  protected renderAfter(fragment: Sql): Statement {
    return this.dictionary.render(fragment);
  }

  protected matches(column: Column, stored: string, value: SqlPart): Sql {
    return matches(column, stored, value);
  }

  protected override verify(session: SqlSession, rows: readonly Row[]): Promise<void> | undefined {
    for (const position of this.exactPositions) {
      if (this.affinities.get(this.columns[position]) === 'exact') continue;
      for (const row of rows) if (exceedsDouble(row[position])) return this.refuseRounding(session, rows);
    }
    return undefined;
  }

  protected async writeMany(execute: Execute, rows: readonly Row[], checked: boolean): Promise<number[]> {
    const keys = checked ? this.returnedKeys() : [];
    if (this.columns.length === 0 || (checked && keys.length === 0)) return this.writeEach(execute, rows, checked);
    const size = Math.min(this.maxRows, CHUNK_ROWS, Math.floor(MAX_PARAMETERS / this.columns.length));
    const missed: number[] = [];
    for (let start = 0; start < rows.length; start += size) {
      const end = Math.min(rows.length, start + size);
      const result = await execute(this.text(end - start, keys), this.flatten(rows, start, end), checked);
      if (!checked || result.rows.length === end - start) continue;
      const decoders = keys.map((column) => this.dictionary.decoder(column));
      const positions = keys.map((column) => this.columns.lastIndexOf(column));
      const matched = new Set(result.rows.map((row) => keyText(decoders.map((decode, i) => decode(row[i])))));
      for (let i = start; i < end; i++) {
        if (!matched.has(keyText(positions.map((position) => rows[i][position])))) missed.push(i);
      }
    }
    return missed;
  }

  /** RETURNING cannot see the VALUES list, so rows are recognised by a key that the statement leaves alone. */
  private returnedKeys(): readonly Column[] {
    const { table, set, where } = this.shape;
    const { primaryKey } = table;
    if (primaryKey.length > 0 && primaryKey.every((column) => where.includes(column) && !set.includes(column)))
      return primaryKey;
    return [];
  }

  private text(rowCount: number, returned: readonly Column[]): string {
    const cacheKey = returned.length > 0 ? -rowCount : rowCount;
    let text = this.texts.get(cacheKey);
    if (text === undefined) {
      const tuple = `(${this.columns.map(() => '?').join(', ')})`;
      text = this.statementFor(`VALUES ${new Array<string>(rowCount).fill(tuple).join(', ')}`);
      if (returned.length > 0) {
        text += ` RETURNING ${returned.map((column) => this.dictionary.selectExpression(column.sql, column)).join(', ')}`;
      }
      if (this.texts.size >= MAX_CACHED_TEXTS) this.texts.clear();
      this.texts.set(cacheKey, text);
    }
    return text;
  }

  private statementFor(values: string): string {
    const { kind, table, where } = this.shape;
    if (kind === 'insert') return `${this.insertInto()} ${values}`;
    // The plus sign lets the column's affinity apply, and keeps the list as the outer loop.
    const value = (i: number): string => `+v.column${i + 1}`;
    const condition = plainText(this.condition((column) => `t.${column.sql}`, value));
    if (kind === 'update') {
      return `UPDATE ${table.sql} AS t SET ${plainText(this.assignments(value))} FROM (${values}) AS v WHERE ${condition}`;
    }
    // DELETE cannot join, so a subselect finds the stored spellings.
    const found = where.every(matchesByEquality)
      ? `SELECT ${where.map((_, i) => value(i)).join(', ')} FROM (${values}) AS v`
      : `SELECT ${where.map((column) => `t.${column.sql}`).join(', ')} FROM (${values}) AS v, ${table.sql} AS t WHERE ${condition}`;
    const tests = [`(${columnList(where)}) IN (${found})`, ...this.nullTests((column) => column.sql)];
    return `DELETE FROM ${table.sql} WHERE ${tests.join(' AND ')}`;
  }

  private async refuseRounding(session: SqlSession, rows: readonly Row[]): Promise<void> {
    for (const position of this.exactPositions) {
      const column = this.columns[position];
      const long = rows.map((row) => row[position]).filter(exceedsDouble);
      if (long.length === 0) continue;
      const affinity = this.affinities.get(column) ?? (await this.readAffinity(session, column));
      const rounded = long.find((value) => affinity === 'real' || (affinity === 'integer' && !isInt64(String(value))));
      if (rounded === undefined) continue;
      throw new InvalidValueError(
        `SQLite would round ${String(rounded)}, because the declared type of ${column} keeps only ${DOUBLE_DIGITS} digits. ` +
          'Change the column to TEXT, or round the value first.',
      );
    }
  }

  private async readAffinity(session: SqlSession, column: Column): Promise<Affinity> {
    const names = [column.table.name, column.name].map((name) => this.dictionary.storedName(name));
    const rows = await session.query('SELECT type FROM pragma_table_info(?) WHERE name = ? COLLATE NOCASE', names);
    if (rows.length === 0) return 'exact'; // the write itself will report the missing column
    const affinity = affinityOf(rows[0][0] as string);
    this.affinities.set(column, affinity);
    return affinity;
  }
}

/** SQLite's rules, in its order. NUMERIC affinity treats numbers as INTEGER affinity does. */
function affinityOf(declared: string): Affinity {
  if (/INT/i.test(declared)) return 'integer';
  if (declared === '' || /CHAR|CLOB|TEXT|BLOB/i.test(declared)) return 'exact';
  return /REAL|FLOA|DOUB/i.test(declared) ? 'real' : 'integer';
}

function exceedsDouble(value: unknown): boolean {
  if (typeof value === 'bigint') return !Number.isSafeInteger(Number(value));
  if (typeof value !== 'string' || value.length <= DOUBLE_DIGITS) return false;
  // Past 2^53 even a number of few digits may become a neighbouring integer; past 10^308 it is infinite.
  return significantDigits(value) > DOUBLE_DIGITS || Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER;
}

function isInt64(text: string): boolean {
  return /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text);
}

function keyText(values: readonly unknown[]): string {
  return JSON.stringify(values, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}
