import { InvalidValueError } from '@perdure/config';
import { joinSql, param, type Sql, sql, type SqlPart, type Statement } from '../building/sql';
import type { DBDictionary } from '../dictionary/db-dictionary';
import { columnList } from '../dictionary/standard-ddl';
import type { Execute, SqlSession } from '../execution/sql-session';
import type { Column } from '../model/column';
import type { Table } from '../model/table';
import type { Converter } from '../values/codec';

export type Row = readonly unknown[];

export interface InsertStatement {
  /** Inserts the rows in the order given. `unrelated` says that none refers to another, so any split is safe. */
  run(session: SqlSession, rows: readonly Row[], unrelated?: boolean): Promise<void>;
  /** Inserts one row and gives the key that the database chose. */
  runReturning(session: SqlSession, row: Row, keyColumn: Column): Promise<unknown>;
  /** Inserts the rows, or updates those that are in their way. No two of them may conflict with each other. */
  upsert?(session: SqlSession, rows: readonly Row[], conflict: Conflict): Promise<void>;
}

/** What an upsert does to a row that is in its way. Without columns to set, nothing. */
export interface Conflict {
  /** The columns of a unique constraint. */
  readonly target: readonly Column[];
  /** These take the values that would have been inserted. */
  readonly set: readonly Column[];
  /** These are counted up. */
  readonly raise: readonly Column[];
  /** What the row must meet to be updated. It names the table as `Table.sql` does, and takes no arguments. */
  readonly guard: Sql;
}

export interface RowStatement {
  /** When `checked`, gives the indexes of the rows that matched nothing. Rows are applied in no certain order. */
  run(session: SqlSession, rows: readonly Row[], checked: boolean): Promise<number[]>;
}

export interface WriteShape {
  readonly kind: 'insert' | 'update' | 'delete';
  readonly table: Table;
  readonly set: readonly Column[];
  readonly where: readonly Column[];
  readonly whereNull: readonly Column[];
}

/** Writes one row with the plain statement, and leaves several to a database's subclass. */
export abstract class WriteStatement {
  /** The columns of a row, in order. */
  protected readonly columns: readonly Column[];
  protected readonly encoders: readonly Converter[];
  private single?: Statement;
  private returning?: { column: Column; text: string; decode: Converter };

  constructor(
    protected readonly dictionary: DBDictionary,
    protected readonly shape: WriteShape,
    protected readonly maxRows: number,
  ) {
    this.columns = [...shape.set, ...shape.where];
    this.encoders = this.columns.map((column) => dictionary.encoder(column));
  }

  /** Writes the rows, and gives the indexes of those that matched nothing if `checked`. */
  protected abstract writeMany(
    execute: Execute,
    rows: readonly Row[],
    checked: boolean,
    unrelated?: boolean,
  ): Promise<number[]>;

  /** Tests a column, referred to as `stored`, against a value. */
  protected abstract matches(column: Column, stored: string, value: SqlPart): Sql;

  /** Renders the end of a statement whose start has so many placeholders. */
  protected abstract renderAfter(fragment: Sql, placeholders: number): Statement;

  /** A check to make before writing, for the few rows that need one. */
  protected verify?(session: SqlSession, rows: readonly Row[]): Promise<void> | undefined;

  async run(session: SqlSession, rows: readonly Row[], checked = false, unrelated = false): Promise<number[]> {
    const verifying = this.verify?.(session, rows);
    if (verifying) await verifying;
    if (rows.length === 0) return [];
    if (rows.length > 1) {
      return session.atomically((execute) =>
        this.maxRows > 1 ? this.writeMany(execute, rows, checked, unrelated) : this.writeEach(execute, rows, checked),
      );
    }
    const statement = this.singleStatement();
    const { count } = await session.execute(statement.text, statement.bind(rows[0]));
    return checked && count === 0 ? [0] : [];
  }

  async runReturning(session: SqlSession, row: Row, column: Column): Promise<unknown> {
    const verifying = this.verify?.(session, [row]);
    if (verifying) await verifying;
    const statement = this.singleStatement();
    if (this.returning?.column !== column) {
      const text = `${statement.text} RETURNING ${this.dictionary.selectExpression(column.sql, column)}`;
      this.returning = { column, text, decode: this.dictionary.decoder(column) };
    }
    const { text, decode } = this.returning;
    const key = (await session.execute(text, statement.bind(row), true)).rows[0]?.[0] ?? null;
    if (key !== null) return decode(key);
    throw new InvalidValueError(
      `The database generated no value for ${column}. Make it an identity column, or use another id generator.`,
    );
  }

  async upsert(session: SqlSession, rows: readonly Row[], conflict: Conflict): Promise<void> {
    await this.verify?.(session, rows);
    const clause = this.conflictClause(conflict);
    await session.atomically((execute) => {
      const upsert: Execute = (text, params) => {
        const tail = this.renderAfter(clause, params.length);
        return execute(`${text} ${tail.text}`, [...params, ...tail.bind([])]);
      };
      return this.maxRows > 1 ? this.writeMany(upsert, rows, false) : this.writeEach(upsert, rows, false);
    });
  }

  protected conflictClause({ target, set, raise, guard }: Conflict): Sql {
    const head = `ON CONFLICT (${columnList(target)}) DO`;
    if (set.length === 0) return sql`${head} NOTHING`;
    const assignments = [
      ...set.map((column) => `${column.sql} = excluded.${column.sql}`),
      ...raise.map((column) => `${column.sql} = COALESCE(${column.table.sql}.${column.sql}, 0) + 1`),
    ];
    return sql`${head} UPDATE SET ${assignments.join(', ')} WHERE ${guard}`;
  }

  asInsert(): InsertStatement {
    return {
      upsert: (session, rows, conflict) => this.upsert(session, rows, conflict),
      run: async (session, rows, unrelated) => void (await this.run(session, rows, false, unrelated)),
      runReturning: (session, row, column) => this.runReturning(session, row, column),
    };
  }

  protected async writeEach(execute: Execute, rows: readonly Row[], checked: boolean): Promise<number[]> {
    const statement = this.singleStatement();
    const missed: number[] = [];
    for (let i = 0; i < rows.length; i++) {
      const { count } = await execute(statement.text, statement.bind(rows[i]));
      if (checked && count === 0) missed.push(i);
    }
    return missed;
  }

  protected insertInto(): string {
    return `INSERT INTO ${this.shape.table.sql} (${columnList(this.columns)})`;
  }

  /** The WHERE condition, given how to refer to a stored column and to the value at a position in the row. */
  protected condition(stored: (column: Column) => string, value: (position: number) => SqlPart): Sql {
    const { set, where } = this.shape;
    const tests = where.map((column, i) => this.matches(column, stored(column), value(set.length + i)));
    const all = [...tests, ...this.nullTests(stored)];
    return all.length > 0 ? joinSql(all, ' AND ') : sql`TRUE`;
  }

  protected nullTests(stored: (column: Column) => string): string[] {
    // JSON's null is read as null too.
    return this.shape.whereNull.map((column) =>
      column.type === 'json'
        ? `coalesce(CAST(${stored(column)} AS TEXT), 'null') = 'null'`
        : `${stored(column)} IS NULL`,
    );
  }

  protected assignments(value: (position: number) => SqlPart): Sql {
    return joinSql(
      this.shape.set.map((column, i) => sql`${column.sql} = ${value(i)}`),
      ', ',
    );
  }

  /** The driver values of some rows, one row after another. */
  protected flatten(rows: readonly Row[], start: number, end: number): unknown[] {
    const { encoders } = this;
    const values = new Array<unknown>((end - start) * encoders.length);
    for (let i = start, at = 0; i < end; i++) {
      const row = rows[i];
      for (let j = 0; j < encoders.length; j++) values[at++] = encoders[j](row[j]);
    }
    return values;
  }

  private singleStatement(): Statement {
    return (this.single ??= this.dictionary.render(this.singleSql()));
  }

  private singleSql(): Sql {
    const { kind, table } = this.shape;
    const values = this.encoders.map((encode, i) => param((row) => encode(row[i])));
    if (kind === 'insert') {
      if (values.length === 0) return sql`INSERT INTO ${table.sql} DEFAULT VALUES`;
      return sql`${this.insertInto()} VALUES (${joinSql(values, ', ')})`;
    }
    // The test of a JSON value may be a subquery with columns of its own.
    const stored = (column: Column): string =>
      column.type === 'json' || column.array ? `${table.sql}.${column.sql}` : column.sql;
    const condition = this.condition(stored, (i) => values[i]);
    if (kind === 'delete') return sql`DELETE FROM ${table.sql} WHERE ${condition}`;
    return sql`UPDATE ${table.sql} SET ${this.assignments((i) => values[i])} WHERE ${condition}`;
  }
}
