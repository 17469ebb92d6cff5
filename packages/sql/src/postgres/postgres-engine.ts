import type { Connection } from '../execution/connection';
import { ConnectionPool, type PoolOptions } from '../execution/connection-pool';
import {
  type Cursor,
  type Engine,
  type EngineOptions,
  type EngineTransaction,
  type Holder,
  NO_PARAMS,
  type Request,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import type { StatementMonitor } from '../execution/statement-monitor';
import { failedStale, PostgresConnection } from './postgres-connection';
import { PostgresCursor } from './postgres-cursor';
import { PostgresTransaction } from './postgres-transaction';
import { SideConnection } from './side-connection';

/** In UTC, a default of now() in a zoneless column means what we read it as. The rest fixes how values are printed. */
const SESSION_SETTINGS = "SET TIME ZONE 'UTC'; SET DateStyle = 'ISO'; SET extra_float_digits = 3";

export class PostgresEngine implements Engine {
  readonly pool: ConnectionPool;
  private readonly side: SideConnection | undefined;
  private readCommittedByDefault = false;

  constructor(
    options: Omit<PoolOptions, 'wrap' | 'initialize'>,
    private readonly monitor: StatementMonitor,
  ) {
    this.pool = new ConnectionPool({
      ...options,
      wrap: (raw) => new PostgresConnection(raw),
      initialize: async (connection) => void (await connection.run(SESSION_SETTINGS, NO_PARAMS, false)),
    });
    // A knex on top of another library's pool does not know how to connect.
    this.side = options.client.config.connectionPool ? undefined : new SideConnection(this.pool);
  }

  async start(holder: Holder): Promise<void> {
    const text = 'SHOW default_transaction_isolation';
    const { rows } = await this.run(holder, {
      text,
      params: NO_PARAMS,
      returnsRows: true,
      write: false,
      lock: undefined,
    });
    this.readCommittedByDefault = rows[0][0] === 'read committed';
  }

  async run(holder: Holder, request: Request): Promise<ExecuteResult> {
    const { text, params } = request;
    const acquired = this.pool.acquire(holder);
    const connection: Connection = acquired instanceof Promise ? await acquired : acquired;
    try {
      return await this.monitor.send(connection, text, params, true, request);
    } catch (error) {
      if (!failedStale(error)) throw error;
      return await this.monitor.send(connection, text, params, true, request);
    } finally {
      this.pool.release(connection);
    }
  }

  openCursor(holder: Holder, request: Request): Promise<Cursor> {
    return PostgresCursor.open(
      this.begin(holder, { autonomous: false, preserveOnRollback: false }),
      request,
      this.pool,
    );
  }

  async explain(text: string, query: (text: string) => Promise<unknown[][]>): Promise<string> {
    // The options keep a text that starts with ANALYZE from being run.
    return (await query(`EXPLAIN (FORMAT TEXT) ${text}`)).map(([line]) => line).join('\n');
  }

  begin(holder: Holder, options: EngineOptions): EngineTransaction {
    const source = (options.autonomous && this.side) || this.pool;
    const readCommitted = options.isolation ? options.isolation.startsWith('READ_') : this.readCommittedByDefault;
    return new PostgresTransaction(source, this.monitor, holder, options, readCommitted);
  }

  async close(): Promise<void> {
    await Promise.all([this.pool.close(this), this.side?.close(this)]);
  }
}
