import type { Cancellation } from '../execution/cancellation';
import type { Connection } from '../execution/connection';
import { type Cursor, type Eventually, NO_PARAMS, type Request } from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import { retryWhileBusy } from './busy-retry';
import type { SqliteEngine } from './sqlite-engine';
import { writes } from './sqlite-statements';

/** A statement that is stepped a few rows at a time. */
export interface SteppedStatement {
  read(count: number, cancellation: Cancellation | undefined): Eventually<ExecuteResult>;
  close(): Eventually<void>;
}

export interface SqliteConnection extends Connection {
  /** Prepares a statement apart from the cached ones, which stay free for other calls. */
  step(request: Request): Eventually<SteppedStatement>;
}

export class SqliteCursor implements Cursor {
  private statement: SteppedStatement | undefined;

  private constructor(
    private readonly engine: SqliteEngine,
    private readonly connection: Connection,
    private readonly request: Request,
    /** A reader has a connection to itself, and without WAL it keeps every commit waiting. */
    private readonly role: 'transaction' | 'reader' | 'blocking reader',
  ) {}

  static inTransaction(engine: SqliteEngine, connection: Connection, request: Request): Cursor {
    return new SqliteCursor(engine, connection, request, 'transaction');
  }

  /** Takes over a borrowed connection. */
  static async onReader(engine: SqliteEngine, connection: Connection, request: Request): Promise<Cursor> {
    try {
      const ask = (): Eventually<ExecuteResult> =>
        connection.run('PRAGMA journal_mode', NO_PARAMS, true, { cancellation: request.cancellation });
      const { rows } = await retryWhileBusy(ask, engine.busyTimeout, engine.checkOpen);
      return new SqliteCursor(engine, connection, request, rows[0][0] === 'wal' ? 'reader' : 'blocking reader');
    } catch (error) {
      engine.pool.release(connection);
      throw error;
    }
  }

  read(count: number, cancellation: Cancellation | undefined): Eventually<ExecuteResult> {
    if (this.statement) return this.statement.read(count, cancellation);
    const { connection, engine, request } = this;
    const start = (): Eventually<ExecuteResult> =>
      engine.monitor.observe(connection, request.text, request.params, () => this.start(count, cancellation));
    return retryWhileBusy(start, engine.busyTimeout, engine.checkOpen);
  }

  obstructs(request: Request, needsConnection: boolean): boolean {
    // A running statement would meet the rows that its connection writes, perhaps again and again. To describe
    // columns, sqlite3 makes a temporary view, which counts as a write.
    if (this.role === 'transaction') return writes(request) || request.described === true;
    return (this.role === 'blocking reader' && writes(request)) || (needsConnection && this.engine.pool.isExhausted);
  }

  async close(): Promise<void> {
    try {
      await this.statement?.close();
    } finally {
      if (this.role !== 'transaction') this.engine.pool.release(this.connection);
    }
  }

  private async start(count: number, cancellation: Cancellation | undefined): Promise<ExecuteResult> {
    cancellation?.check();
    const statement = await (this.connection as SqliteConnection).step(this.request);
    try {
      const first = await statement.read(count, cancellation);
      this.statement = statement;
      return first;
    } catch (error) {
      await statement.close();
      throw error;
    }
  }
}
