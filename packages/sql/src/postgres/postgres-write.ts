import { plainText, renderSql, type Sql, sql, type SqlPart, type Statement } from '../building/sql';
import type { Execute, ExecuteResult } from '../execution/sql-session';
import type { Column } from '../model/column';
import { describeColumn } from '../model/describe-group';
import { type Row, WriteStatement } from '../writes/write-statement';
import { arrayElement } from './postgres-arrays';
import { comparable } from './postgres-expressions';
import { nearestPostgresType } from './postgres-type-names';

/** Far below the server's 1 GB for a message and V8's 512 MB for a string. */
const MAX_STATEMENT_CHARACTERS = 16 * 1024 * 1024;
const MAX_PARAMETERS = 65_535;
const MAX_VALUES_ROWS = 500;
/** Enough to make a round trip's cost negligible, and few enough for their encoded values to be collected young. */
const MAX_UNRELATED_ROWS = 2000;

interface Chunk {
  readonly text: string;
  readonly params: unknown[];
  readonly end: number;
}

/** Arrays do not nest, `unnest` spreads a composite over several columns, and `box` has a delimiter of its own. */
function fitsArray(column: Column): boolean {
  if (column.array) return false;
  const typeName = column.definition && describeColumn(column).typeName;
  if (!typeName) return true;
  const { opaque, array } = nearestPostgresType(typeName);
  return !opaque && !array;
}

/** Many rows go as one array for each column, or as a VALUES list if a column may not fit an array. */
export class PostgresWrite extends WriteStatement {
  private readonly unnestTexts: (string | undefined)[] = [];
  private unnests: boolean | undefined;

  protected override insertInto(): string {
    // Any column may be GENERATED ALWAYS in the database, and keys are the ones that are.
    const keyed = this.columns.some((column) => column.identity || column.table.primaryKey.includes(column));
    return keyed ? `${super.insertInto()} OVERRIDING SYSTEM VALUE` : super.insertInto();
  }

  protected renderAfter(fragment: Sql, placeholders: number): Statement {
    return renderSql(fragment, true, MAX_PARAMETERS - placeholders, placeholders);
  }

  protected matches(column: Column, stored: string, value: SqlPart): Sql {
    if (column.type === 'timestamp' && !column.array && !column.verbatim && !column.table.primaryKey.includes(column)) {
      // The stored value may have microseconds that were never read.
      return sql`${stored} >= ${value} AND ${stored} < ${value} + interval '1 millisecond'`;
    }
    return sql`${comparable(sql`${stored}`, column)} = ${comparable(sql`${value}`, column)}`;
  }

  protected async writeMany(
    execute: Execute,
    rows: readonly Row[],
    checked: boolean,
    unrelated = false,
  ): Promise<number[]> {
    const most = unrelated ? Math.min(this.maxRows, MAX_UNRELATED_ROWS) : this.maxRows;
    const chunkAt = (start: number): Chunk => this.chunk(rows, start, Math.min(rows.length, start + most), checked);
    const missed: number[] = [];
    let next: Chunk | undefined;
    for (let start = 0; start < rows.length;) {
      const { text, params, end }: Chunk = next ?? chunkAt(start);
      const running = execute(text, params, checked);
      let result: ExecuteResult;
      try {
        // Encoded while the server works on the one before.
        if (end < rows.length) next = chunkAt(end);
      } finally {
        result = await running;
      }
      if (checked) {
        const matched = new Uint8Array(end - start);
        for (const row of result.rows) matched[Number(row[0]) - 1] = 1;
        for (let i = 0; i < matched.length; i++) if (!matched[i]) missed.push(start + i);
      }
      start = end;
    }
    return missed;
  }

  /** The rows from `start` up to `limit`, or as many of them as fit. */
  private chunk(rows: readonly Row[], start: number, limit: number, checked: boolean): Chunk {
    if (this.columns.length === 0) return this.defaultsChunk(start, limit);
    this.unnests ??= this.columns.every(fitsArray);
    return this.unnests ? this.unnestChunk(rows, start, limit, checked) : this.valuesChunk(rows, start, limit, checked);
  }

  private defaultsChunk(start: number, end: number): Chunk {
    return {
      text: `INSERT INTO ${this.shape.table.sql} SELECT FROM generate_series(1, $1)`,
      params: [end - start],
      end,
    };
  }

  private unnestChunk(rows: readonly Row[], start: number, limit: number, checked: boolean): Chunk {
    const { encoders } = this;
    const lists = encoders.map((): string[] => []);
    let end = start;
    for (let size = 0; end < limit && size < MAX_STATEMENT_CHARACTERS; end++) {
      const row = rows[end];
      for (let j = 0; j < encoders.length; j++) {
        const element = arrayElement(encoders[j](row[j]));
        lists[j].push(element);
        size += element.length + 1;
      }
    }
    const text = (this.unnestTexts[Number(checked)] ??= this.unnestText(checked));
    return { text, params: lists.map((list) => `{${list.join(',')}}`), end };
  }

  private unnestText(checked: boolean): string {
    // The subselect lends the parameter the column's real type, which may be an enum or a domain. Every plan, even a
    // generic one, drops the dead branch, so it needs no right to read the table.
    const arrays = this.columns.map(
      (column, i) => `CASE WHEN TRUE THEN $${i + 1} ELSE ARRAY(${this.sample(column)}) END`,
    );
    const source = `unnest(${arrays.join(', ')})`;
    if (this.shape.kind === 'insert') return `${this.insertInto()} SELECT * FROM ${source}`;
    return this.joinedText(`${source} WITH ORDINALITY`, checked);
  }

  private valuesChunk(rows: readonly Row[], start: number, last: number, checked: boolean): Chunk {
    const width = this.columns.length;
    const limit = Math.min(last, start + Math.min(MAX_VALUES_ROWS, Math.floor(MAX_PARAMETERS / width)));
    const params: unknown[] = [];
    const tuples: string[] = [];
    let end = start;
    for (let size = 0; end < limit && size < MAX_STATEMENT_CHARACTERS; end++) {
      const values = this.flatten(rows, end, end + 1);
      for (const value of values) size += typeof value === 'string' || Buffer.isBuffer(value) ? value.length : 8;
      tuples.push(values.map((value) => `$${params.push(value)}`).join(', '));
    }
    if (this.shape.kind === 'insert')
      return { text: `${this.insertInto()} VALUES (${tuples.join('), (')})`, params, end };
    // A first row of typed nulls, which matches nothing, gives the parameters their types.
    const typed = this.columns.map((column) => `(${this.sample(column)})`).join(', ');
    const list = [typed, ...tuples].map((tuple, i) => `(${tuple}, ${i})`).join(', ');
    return { text: this.joinedText(`(VALUES ${list})`, checked), params, end };
  }

  private sample(column: Column): string {
    return `SELECT ${column.sql} FROM ${this.shape.table.sql} LIMIT 0`;
  }

  private joinedText(source: string, checked: boolean): string {
    const { kind, table } = this.shape;
    const value = (i: number): string => `v.c${i}`;
    const from = `${source} AS v(${this.columns.map((_, i) => `c${i}`).join(', ')}, n)`;
    const head =
      kind === 'delete'
        ? `DELETE FROM ${table.sql} AS t USING ${from}`
        : `UPDATE ${table.sql} AS t SET ${plainText(this.assignments(value))} FROM ${from}`;
    return `${head} WHERE ${plainText(this.condition((column) => `t.${column.sql}`, value))}${checked ? ' RETURNING v.n' : ''}`;
  }
}
