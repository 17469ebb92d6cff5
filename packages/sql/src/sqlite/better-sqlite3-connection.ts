import { type Connection, type RawConnection, statementCache } from '../execution/connection';
import type { Holder } from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import { translateError } from './sqlite-errors';
import { otherParameter, WORTH_CACHING } from './sqlite-parameters';

interface DriverStatement {
  readonly reader: boolean;
  raw(on: boolean): unknown;
  safeIntegers(on: boolean): unknown;
  all(values: unknown[]): unknown[][];
  run(values: unknown[]): { changes: number };
}

interface DriverDatabase extends RawConnection {
  readonly inTransaction: boolean;
  prepare(text: string): DriverStatement;
  close(): unknown;
}

export class BetterSqlite3Connection implements Connection {
  holder: Holder | undefined = undefined;
  readonly raw: DriverDatabase;
  private readonly statements = statementCache<DriverStatement>();

  constructor(raw: RawConnection) {
    this.raw = raw as DriverDatabase;
  }

  get inTransaction(): boolean {
    return this.raw.inTransaction;
  }

  run(text: string, params: readonly unknown[]): ExecuteResult {
    const values = new Array<unknown>(params.length);
    for (let i = 0; i < values.length; i++) values[i] = parameter(params[i]);
    try {
      const statement = this.statements.get(text) ?? this.prepare(text);
      if (!statement.reader) return { rows: [], count: statement.run(values).changes };
      const rows = statement.all(values);
      return { rows, count: rows.length };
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

  private prepare(text: string): DriverStatement {
    const statement = this.raw.prepare(text);
    statement.safeIntegers(false);
    if (statement.reader) statement.raw(true);
    if (WORTH_CACHING.test(text)) this.statements.set(text, statement);
    return statement;
  }
}

function parameter(value: unknown): unknown {
  if (typeof value === 'string' || typeof value === 'bigint') return value;
  // The driver binds every number as a float, which a text column would store as "1.0".
  if (typeof value === 'number') return Number.isSafeInteger(value) ? BigInt(value) : value;
  const other = otherParameter(value);
  return typeof other === 'number' ? BigInt(other) : other;
}
