import { ConfigurationError, LockTimeoutError } from '@perdure/config';
import type { Connection } from '../execution/connection';
import { ConnectionPool, type PoolOptions } from '../execution/connection-pool';
import {
  closedError,
  type Cursor,
  type Engine,
  type EngineOptions,
  type EngineTransaction,
  type Eventually,
  type Holder,
  ignore,
  NO_PARAMS,
  plainRequest,
  type Request,
  type SandboxRules,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import type { StatementMonitor } from '../execution/statement-monitor';
import { BetterSqlite3Connection } from './better-sqlite3-connection';
import { retryWhileBusy } from './busy-retry';
import { PragmaOverrides } from './pragma-overrides';
import { SqliteCursor } from './sqlite-cursor';
import { newWriterTurn, shareWriterTurn } from './sqlite-files';
import { SqliteReadOnlyTransaction } from './sqlite-read-only';
import { sqliteSandboxRules } from './sqlite-sandbox';
import { formatPlan, REFRESH_SCHEMA, writes } from './sqlite-statements';
import { SqliteTransaction } from './sqlite-transaction';
import { Sqlite3Connection } from './sqlite3-connection';

export interface SqliteEngineOptions extends Omit<PoolOptions, 'wrap'> {
  /** How long a statement waits for the file's lock when no lock request says. */
  readonly busyTimeout: number;
  readonly afterClose?: () => void;
}

export class SqliteEngine implements Engine {
  readonly pool: ConnectionPool;
  readonly busyTimeout: number;
  /** Replaced by the file's own turn once the file is known. */
  private turn = newWriterTurn();
  private leaveTurn: () => void = ignore;
  private closed = false;

  constructor(
    private readonly options: SqliteEngineOptions,
    readonly monitor: StatementMonitor,
  ) {
    const Driver = options.client.driverName === 'sqlite3' ? Sqlite3Connection : BetterSqlite3Connection;
    this.pool = new ConnectionPool({ ...options, wrap: (raw) => new Driver(raw) });
    this.busyTimeout = options.busyTimeout;
  }

  async start(holder: Holder): Promise<void> {
    const text = "SELECT file FROM pragma_database_list WHERE name = 'main'";
    const { rows } = await this.read(holder, plainRequest(text));
    if (rows[0][0]) {
      ({ turn: this.turn, leave: this.leaveTurn } = shareWriterTurn(rows[0][0] as string));
    } else if (this.pool.statistics().max > 1) {
      throw new ConfigurationError(
        "ConnectionFactory: each connection to SQLite's :memory: is a database of its own. Set the knex pool's max to 1.",
      );
    }
  }

  async check(holder: Holder): Promise<undefined> {
    const connection = await this.pool.acquire(holder);
    try {
      const read = (): Eventually<ExecuteResult> =>
        connection.run(REFRESH_SCHEMA, NO_PARAMS, true, { cancellation: holder.cancellation });
      await retryWhileBusy(read, this.busyTimeout, this.checkOpen);
    } finally {
      this.pool.release(connection);
    }
  }

  writes(request: Request): boolean {
    return request.lock !== undefined || writes(request);
  }

  checkSchema(name: string): never {
    throw new ConfigurationError(
      `SQLite has no schemas, so nothing can run in the schema "${name}". That needs PostgreSQL.`,
    );
  }

  sandboxRules(connection: Connection): Promise<SandboxRules> {
    return sqliteSandboxRules(connection);
  }

  run(holder: Holder, request: Request): Eventually<ExecuteResult> {
    return writes(request) ? this.writeAlone(holder, request) : this.read(holder, request);
  }

  read(holder: Holder, request: Request): Eventually<ExecuteResult> {
    const connection = this.pool.acquire(holder);
    if (connection instanceof Promise) return connection.then((lent) => this.readOn(lent, request));
    return this.readOn(connection, request);
  }

  async openCursor(holder: Holder, request: Request): Promise<Cursor> {
    return SqliteCursor.onReader(this, await this.pool.acquire(holder), request);
  }

  async explain(text: string, query: (text: string) => Promise<unknown[][]>): Promise<string> {
    return formatPlan(await query(`EXPLAIN QUERY PLAN ${text}`));
  }

  begin(holder: Holder, options: EngineOptions): EngineTransaction {
    return new (options.readOnly ? SqliteReadOnlyTransaction : SqliteTransaction)(this, holder, options);
  }

  sendPatiently(connection: Connection, request: Request): Promise<ExecuteResult> {
    return retryWhileBusy(
      () => this.monitor.send(connection, request.text, request.params, request.returnsRows, request),
      this.busyTimeout,
      this.checkOpen,
    );
  }

  /** Waits to be this process's writer, then borrows a connection. */
  async acquireWriter(holder: Holder, timeoutMs: number): Promise<Connection> {
    this.checkOpen();
    const waiting = this.turn.take(holder, timeoutMs, () => turnTimeout(timeoutMs));
    if (waiting) await waiting;
    try {
      const connection = this.pool.acquire(holder);
      return connection instanceof Promise ? await connection : connection;
    } catch (error) {
      this.turn.release(holder);
      throw error;
    }
  }

  releaseWriter(holder: Holder, connection: Connection): void {
    this.pool.release(connection);
    this.turn.release(holder);
  }

  readonly checkOpen = (): void => {
    if (this.closed) throw closedError();
  };

  async close(): Promise<void> {
    this.closed = true;
    this.turn.failWaiters(this, closedError);
    await this.pool.close(this);
    this.leaveTurn();
    this.options.afterClose?.();
  }

  /** With better-sqlite3 and no lock in the way, this makes no promise. */
  private readOn(connection: Connection, request: Request): Eventually<ExecuteResult> {
    let result: Eventually<ExecuteResult>;
    try {
      result = this.monitor.send(connection, request.text, request.params, true, request);
    } catch (error) {
      result = Promise.reject(error);
    }
    if (result instanceof Promise) return this.finishRead(connection, request, result);
    this.pool.release(connection);
    return result;
  }

  private async finishRead(
    connection: Connection,
    request: Request,
    first: Promise<ExecuteResult>,
  ): Promise<ExecuteResult> {
    try {
      return await first;
    } catch (error) {
      if (!(error instanceof LockTimeoutError)) throw error;
      return await this.sendPatiently(connection, request);
    } finally {
      this.pool.release(connection);
    }
  }

  private async writeAlone(holder: Holder, request: Request): Promise<ExecuteResult> {
    const connection = await this.acquireWriter(holder, this.busyTimeout);
    const overrides = this.pool.options.owned ? undefined : new PragmaOverrides(connection);
    try {
      if (overrides) await overrides.prepareForWriting();
      return await this.sendPatiently(connection, request);
    } finally {
      if (overrides) await overrides.restore();
      this.releaseWriter(holder, connection);
    }
  }
}

function turnTimeout(timeoutMs: number): Error {
  return new LockTimeoutError(
    `SQLite has one writer at a time, and another transaction of this process was still writing after ${timeoutMs} ms. ` +
      'End transactions sooner, or allow more time.',
  );
}
