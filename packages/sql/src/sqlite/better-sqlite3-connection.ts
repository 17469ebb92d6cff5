import { basename } from 'node:path';
import type { Cancellation } from '../execution/cancellation';
import { type Destination, type RawConnection, statementCache } from '../execution/connection';
import type { Eventually, Holder, Request, RunOptions } from '../execution/engine';
import type { ExecuteResult, ResultColumn } from '../execution/sql-session';
import { resultColumns } from './sqlite-columns';
import type { SqliteConnection, SteppedStatement } from './sqlite-cursor';
import { translateError } from './sqlite-errors';
import { otherParameter, WORTH_CACHING } from './sqlite-parameters';
import { REFRESH_SCHEMA } from './sqlite-statements';

/** The driver binds arguments twice as fast as an array's items, but too many would overflow the stack. */
const MAX_SPREAD = 4096;

interface DriverStatement {
  readonly reader: boolean;
  raw(on: boolean): unknown;
  safeIntegers(on: boolean): unknown;
  all(...values: unknown[]): unknown[][];
  iterate(values: unknown[]): IterableIterator<unknown[]>;
  columns(): { name: string; type: string | null }[];
  run(...values: unknown[]): { changes: number };
}

interface DriverDatabase extends RawConnection {
  readonly name: string;
  readonly inTransaction: boolean;
  prepare(text: string): DriverStatement;
  close(): unknown;
}

export class BetterSqlite3Connection implements SqliteConnection {
  holder: Holder | undefined = undefined;
  readonly raw: DriverDatabase;
  private readonly statements = statementCache<DriverStatement>();

  constructor(raw: RawConnection) {
    this.raw = raw as DriverDatabase;
  }

  get inTransaction(): boolean {
    return this.raw.inTransaction;
  }

  get destination(): Destination {
    return { system: 'sqlite', namespace: basename(this.raw.name) };
  }

  run(
    text: string,
    params: readonly unknown[],
    _returnsRows: boolean,
    options?: RunOptions,
  ): Eventually<ExecuteResult> {
    if (options !== undefined && (options.cancellation || options.described || options.foreign))
      return options.foreign ? this.runForeign(text, options) : this.runStepped(text, params, options);
    const values = new Array<unknown>(params.length);
    for (let i = 0; i < values.length; i++) values[i] = parameter(params[i]);
    try {
      const statement = this.statements.get(text) ?? this.prepare(text);
      const args = values.length <= MAX_SPREAD ? values : [values];
      if (!statement.reader) return { rows: [], count: statement.run(...args).changes };
      const rows = statement.all(...args);
      return { rows, count: rows.length };
    } catch (error) {
      throw translateError(error, text);
    }
  }

  step({ text, params, described }: Request): SteppedStatement {
    const values = params.map(parameter);
    try {
      return new SteppedRows(this.prepare(text, false), text, values, described === true);
    } catch (error) {
      throw translateError(error, text);
    }
  }

  terminate(): void {
    try {
      this.raw.close();
    } catch {
      // The application is still iterating on it; knex closes it later.
    }
  }

  private async runForeign(text: string, { cancellation, foreign }: RunOptions): Promise<ExecuteResult> {
    cancellation?.check();
    try {
      await foreign!(this.raw);
    } catch (error) {
      throw translateError(error, text);
    }
    return { rows: [], count: 0 };
  }

  private runStepped(text: string, params: readonly unknown[], { cancellation, described }: RunOptions): ExecuteResult {
    cancellation?.check();
    const values = params.map(parameter);
    let rows: SteppedRows;
    try {
      const statement = this.statements.get(text) ?? this.prepare(text);
      if (!statement.reader)
        return { rows: [], count: statement.run(values).changes, columns: described ? [] : undefined };
      rows = new SteppedRows(statement, text, values, described === true);
    } catch (error) {
      throw translateError(error, text);
    }
    try {
      return rows.read(Infinity, cancellation);
    } finally {
      rows.close();
    }
  }

  private prepare(text: string, shared = true): DriverStatement {
    if (text.startsWith('EXPLAIN')) this.raw.prepare(REFRESH_SCHEMA).all([]);
    const statement = this.raw.prepare(text);
    statement.safeIntegers(false);
    if (statement.reader) statement.raw(true);
    if (shared && WORTH_CACHING.test(text)) this.statements.set(text, statement);
    return statement;
  }
}

/** The driver cannot be interrupted, so a cancellation is noticed between rows. */
class SteppedRows implements SteppedStatement {
  private readonly iterator: IterableIterator<unknown[]>;

  constructor(
    private readonly statement: DriverStatement,
    private readonly text: string,
    values: unknown[],
    private readonly described: boolean,
  ) {
    statement.safeIntegers(described);
    try {
      this.iterator = statement.iterate(values);
    } catch (error) {
      statement.safeIntegers(false);
      throw error;
    }
  }

  read(count: number, cancellation: Cancellation | undefined): ExecuteResult {
    const rows: unknown[][] = [];
    while (rows.length < count) {
      cancellation?.check();
      const row = this.next();
      if (row === undefined) break;
      rows.push(this.described ? row.map(narrowInteger) : row);
    }
    return { rows, count: rows.length, columns: this.described ? this.columns() : undefined };
  }

  close(): void {
    this.iterator.return?.();
    this.statement.safeIntegers(false);
  }

  private next(): unknown[] | undefined {
    try {
      return this.iterator.next().value as unknown[] | undefined;
    } catch (error) {
      throw translateError(error, this.text);
    }
  }

  /** Only right after the first step, which prepares the statement again if a table has changed. */
  private columns(): ResultColumn[] {
    return resultColumns(this.statement.columns());
  }
}

function narrowInteger(value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function parameter(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'bigint') return value;
  // The driver binds every number as a float, which a text column would store as "1.0".
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : value;
  const other = otherParameter(value);
  return typeof other === 'number' ? BigInt(other) : other;
}
