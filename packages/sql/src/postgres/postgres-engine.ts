import { CommitOutcomeUnknownError, ConnectionError } from '@perdure/config';
import type { Connection, ConnectionSource, RawConnection } from '../execution/connection';
import { ConnectionPool, type PoolOptions } from '../execution/connection-pool';
import {
  type Cursor,
  type Engine,
  type EngineOptions,
  type EngineTransaction,
  type Holder,
  type Misreading,
  NO_PARAMS,
  type Request,
  type SandboxRules,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import type { StatementMonitor } from '../execution/statement-monitor';
import { commitAfter } from '../execution/transaction-rules';
import type { DatabaseSettings } from '../settings';
import { checkSchemaName, preludeOf, type Setting } from './local-settings';
import { failedStale, PostgresConnection, type PostgresRunOptions } from './postgres-connection';
import { PostgresCursor } from './postgres-cursor';
import { postgresSandboxRules } from './postgres-sandbox';
import { isPlainRead, mayWrite } from './postgres-statements';
import { PostgresTransaction } from './postgres-transaction';
import { ABOUT_SESSION, initializeSession, readSession } from './session-settings';
import { SideConnection } from './side-connection';

const ORDINARY: EngineOptions = { autonomous: false, preserveOnRollback: false };

export interface PostgresEngineOptions extends Omit<PoolOptions, 'wrap' | 'initialize'> {
  readonly pooler: DatabaseSettings['pooler'];
  /** Whether connections can be opened outside the pool. */
  readonly canConnect: boolean;
  readonly connectTo: (url: string) => Promise<RawConnection>;
  /** Applied to each transaction, where a connection cannot keep them. */
  readonly localSettings: readonly Setting[];
}

export class PostgresEngine implements Engine {
  readonly pool: ConnectionPool;
  misreadings: readonly Misreading[] = [];
  /** Lends the pool's connections. */
  protected source: ConnectionSource;
  private readonly side: SideConnection | undefined;
  private readCommittedByDefault = false;

  constructor(
    readonly options: PostgresEngineOptions,
    readonly monitor: StatementMonitor,
  ) {
    const pooled = options.pooler === 'pgbouncer';
    this.source = this.pool = new ConnectionPool({
      ...options,
      wrap: (raw) => new PostgresConnection(raw, !pooled),
      initialize: (connection) => initializeSession(connection, pooled),
    });
    this.side = options.canConnect ? new SideConnection(this.pool) : undefined;
  }

  async start(holder: Holder): Promise<void> {
    const { localSettings, pooler, target } = this.options;
    const connection = (await this.pool.acquire(holder)) as PostgresConnection;
    try {
      const options = { prelude: preludeOf(localSettings, undefined), unprepared: true };
      const about = readSession((await connection.run(ABOUT_SESSION, NO_PARAMS, true, options)).rows[0] as string[]);
      this.readCommittedByDefault = about.readCommitted;
      this.misreadings = about.misreadings;
      for (const { message } of about.misreadings) this.monitor.log.channel('Runtime').warn(message);
      // A pooler makes up the number that it tells its clients, but does not tell its mode.
      if (pooler !== undefined || about.processId === connection.raw.processID) return;
      const advice = 'Set ConnectionPooler to "pgbouncer" if it is in transaction mode, or else to "none".';
      this.monitor.log.channel('Runtime').warn(`A pooler stands before ${target}. ${advice}`);
    } finally {
      this.pool.release(connection);
    }
  }

  async check(holder: Holder): Promise<string | undefined> {
    await this.ask(holder, 'SELECT 1');
    return undefined;
  }

  /** Gives the row of a query of our own, of which listeners are not told. It does not wait for a full pool. */
  async ask(holder: Holder, text: string): Promise<string[]> {
    const source = (this.pool.isExhausted && this.side) || this.pool;
    const connection = await source.acquire(holder);
    try {
      return (await connection.run(text, NO_PARAMS, true, { cancellation: holder.cancellation })).rows[0] as string[];
    } finally {
      source.release(connection);
    }
  }

  writes(request: Request): boolean {
    return mayWrite(request);
  }

  checkSchema(name: string): void {
    checkSchemaName(name);
  }

  sandboxRules(connection: Connection): Promise<SandboxRules> {
    return postgresSandboxRules(connection);
  }

  openListener(url: string | undefined): Promise<RawConnection> {
    return (require('./postgres-listener') as typeof import('./postgres-listener')).openListener(this, url);
  }

  run(holder: Holder, request: Request): Promise<ExecuteResult> {
    const prelude = preludeOf(this.options.localSettings, holder.schema);
    if (prelude === undefined) return this.runAlone(holder, request, request, true);
    if (!request.write && !request.foreign) return this.runAlone(holder, request, { ...request, prelude }, true);
    return this.runInTransaction(holder, request);
  }

  openCursor(holder: Holder, request: Request): Promise<Cursor> {
    return PostgresCursor.open(this.begin(holder, ORDINARY), request, this.pool);
  }

  async explain(text: string, query: (text: string) => Promise<unknown[][]>): Promise<string> {
    // The options keep a text that starts with ANALYZE from being run.
    return (await query(`EXPLAIN (FORMAT TEXT) ${text}`)).map(([line]) => line).join('\n');
  }

  begin(holder: Holder, options: EngineOptions): EngineTransaction {
    const source = (options.autonomous && this.side) || this.source;
    const prelude = preludeOf(this.options.localSettings, holder.schema);
    return new PostgresTransaction(source, this.monitor, holder, options, this.isReadCommitted(options), prelude);
  }

  isReadCommitted({ isolation }: EngineOptions): boolean {
    return isolation ? isolation.startsWith('READ_') : this.readCommittedByDefault;
  }

  /** `owner` is the engine of the sessions that may be waiting. */
  async close(owner: Engine = this): Promise<void> {
    await Promise.all([this.pool.close(owner), this.side?.close(owner)]);
  }

  private async runAlone(
    holder: Holder,
    request: Request,
    options: PostgresRunOptions,
    mayRetry: boolean,
  ): Promise<ExecuteResult> {
    const { text, params } = request;
    const acquired = this.source.acquire(holder);
    const connection: Connection = acquired instanceof Promise ? await acquired : acquired;
    try {
      return await this.monitor.send(connection, text, params, true, options);
    } catch (error) {
      if (request.write && connection.raw.__knex__disposed) throw unknownOutcome(error);
      // A firewall may have dropped the connection while it was idle.
      const lost = error instanceof ConnectionError && !request.cancellation?.cancelled && isPlainRead(text);
      if (!mayRetry || !(lost || failedStale(error))) throw error;
    } finally {
      this.source.release(connection);
    }
    return this.runAlone(holder, request, { ...options, unprepared: true }, false);
  }

  private runInTransaction(holder: Holder, request: Request): Promise<ExecuteResult> {
    const own = this.begin(holder, ORDINARY);
    return commitAfter({ commit: () => own.commit([]), rollback: () => own.rollback([]) }, () => own.run(request));
  }
}

function unknownOutcome(cause: unknown): Error {
  return new CommitOutcomeUnknownError(
    'The connection to PostgreSQL was lost during a statement outside a transaction, so its changes may or may not ' +
      'be stored. Check before retrying.',
    { cause },
  );
}
