import { CommitOutcomeUnknownError, ConnectionError, DatabaseError, RollbackError } from '@perdure/config';
import { type Connection, type ConnectionSource, discard } from '../execution/connection';
import {
  type Cursor,
  type EngineOptions,
  type EngineTransaction,
  type Holder,
  type KeptWork,
  type Request,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import type { StatementMonitor } from '../execution/statement-monitor';
import { MAX_TIMEOUT_MS } from '../execution/cancellation';
import { readOnlyError } from '../execution/transaction-rules';
import {
  failedInPrelude,
  failedStale,
  isPreparable,
  type PostgresResult,
  type PostgresRunOptions,
} from './postgres-connection';
import { PostgresCursor } from './postgres-cursor';
import { leavesOutcomeOpen } from './postgres-errors';
import { isPlainRead } from './postgres-statements';

/** The advisory lock for schema changes: "perdure" in ASCII. */
const SCHEMA_LOCK = 0x70657264757265n;
/** After a restart of the server, every idle connection may turn out dead. */
const MAX_BEGIN_ATTEMPTS = 20;
const MAX_REMEMBERED_READS = 64;
/** Closing the connection rolls back too, so there is no need to wait long for a silent server. */
const ROLLBACK_PATIENCE_MS = 5000;
/** Any star but that of count(*). */
const ALL_COLUMNS = /(?<!\()\*/;

export class PostgresTransaction implements EngineTransaction {
  readonly holdsWriteLock = false;
  connection: Connection | undefined = undefined;
  /** The statements so far, while they are all unlocked reads. */
  private reads: string[] | undefined = [];

  constructor(
    private readonly source: ConnectionSource,
    private readonly monitor: StatementMonitor,
    private readonly holder: Holder,
    private readonly options: EngineOptions,
    /** Whether each statement takes a snapshot of its own. */
    private readonly readCommitted: boolean,
    /** The query that applies its local settings. */
    private readonly prelude: string | undefined,
  ) {}

  get holdsConnection(): boolean {
    return this.connection !== undefined;
  }

  get isPristine(): boolean {
    return this.connection === undefined;
  }

  needsSavepoint(): boolean {
    return true;
  }

  openCursor(request: Request): Promise<Cursor> {
    return PostgresCursor.open(this, request);
  }

  async run(request: Request): Promise<ExecuteResult> {
    try {
      return await (this.connection ? this.send(this.connection, request) : this.open(request));
    } catch (error) {
      const { connection } = this;
      if (this.options.readOnly && error instanceof DatabaseError && error.sqlState === '25006')
        throw readOnlyError(error.cause);
      if (!connection || !failedStale(error) || !this.canRestart()) throw error;
      await this.monitor.send(connection, 'ROLLBACK');
      await this.begin(connection);
      return await this.send(connection, request);
    } finally {
      if (request.write || request.lock || (this.reads && this.reads.push(request.text) > MAX_REMEMBERED_READS))
        this.reads = undefined;
    }
  }

  async commit(kept: readonly KeptWork[]): Promise<void> {
    const { connection } = this;
    if (!connection) return;
    const lostBefore = connection.raw.__knex__disposed;
    try {
      if (lostBefore) {
        throw new ConnectionError('The connection to PostgreSQL was lost before COMMIT, so nothing was stored.', {
          cause: lostBefore,
        });
      }
      const { tag } = (await this.monitor.send(connection, 'COMMIT')) as PostgresResult;
      if (tag !== 'COMMIT') throw new RollbackError('PostgreSQL answered COMMIT with ROLLBACK, so nothing was stored.');
    } catch (cause) {
      const unknown =
        !lostBefore && !this.options.readOnly && (connection.raw.__knex__disposed || leavesOutcomeOpen(cause));
      await this.rollback(kept);
      if (!unknown) throw cause;
      throw new CommitOutcomeUnknownError(
        'The connection to PostgreSQL was lost during COMMIT, so the changes may or may not be stored. Check before retrying.',
        { cause },
      );
    }
    this.release(connection);
  }

  async rollback(kept: readonly KeptWork[]): Promise<void> {
    for (const { lost } of kept) lost();
    const { connection } = this;
    if (!connection) return;
    const timer = setTimeout(discard, ROLLBACK_PATIENCE_MS, connection);
    try {
      if (!connection.raw.__knex__disposed) await this.monitor.send(connection, 'ROLLBACK');
    } catch {
      discard(connection);
    }
    clearTimeout(timer);
    this.release(connection);
  }

  private release(connection: Connection): void {
    this.connection = undefined;
    this.source.release(connection);
  }

  /** Takes a connection, begins, and runs the first request. */
  private async open(request: Request): Promise<ExecuteResult> {
    for (let attempt = 1; ; attempt++) {
      // Once only, in case it is the request that ends connections.
      const together = attempt === 1 && this.canBeginWith(request);
      const acquired = this.source.acquire(this.holder);
      const connection = (this.connection = acquired instanceof Promise ? await acquired : acquired);
      try {
        if (together) return await this.beginWith(connection, request);
        await this.begin(connection);
      } catch (error) {
        if (together && !failedInPrelude(error)) throw error;
        await this.rollback([]);
        this.holder.cancellation?.check();
        // Nothing has been done yet, so another connection is as good.
        if (!(error instanceof ConnectionError) || attempt === MAX_BEGIN_ATTEMPTS) throw error;
        continue;
      }
      return this.send(connection, request);
    }
  }

  /** Whether BEGIN is one statement, and the request one that can share its round trip. */
  private canBeginWith({ text, lock, foreign }: Request): boolean {
    const { schemaChange, lockTimeout } = this.options;
    return (
      !this.prelude && !schemaChange && !lockTimeout && !foreign && lock?.timeout === undefined && isPreparable(text)
    );
  }

  /** Should BEGIN fail, the server skips the statement. */
  private beginWith(connection: Connection, request: Request): Promise<ExecuteResult> {
    const prelude = this.beginText();
    const { text, params, cancellation, described } = request;
    const options: PostgresRunOptions = { prelude, cancellation, described };
    this.monitor.noteSentAlong(connection, prelude);
    return this.monitor.send(connection, text, params, true, options) as Promise<ExecuteResult>;
  }

  private beginText(): string {
    const { schemaChange, readOnly, isolation = schemaChange ? 'READ_COMMITTED' : undefined } = this.options;
    const text = isolation ? `BEGIN ISOLATION LEVEL ${isolation.replace('_', ' ')}` : 'BEGIN';
    return readOnly ? `${text} READ ONLY` : text;
  }

  private begin(connection: Connection): Promise<ExecuteResult> {
    const { schemaChange, lockTimeout } = this.options;
    let text = this.beginText();
    if (this.prelude) text += `; ${this.prelude}`;
    if (lockTimeout) text += `; SET LOCAL lock_timeout = ${lockTimeout}`;
    if (schemaChange) text += `; SELECT pg_advisory_xact_lock(${SCHEMA_LOCK})`;
    // It may wait for that lock, or in a pooler's queue.
    const { cancellation } = this.holder;
    const options = cancellation && { cancellation };
    return this.monitor.send(connection, text, undefined, false, options) as Promise<ExecuteResult>;
  }

  /** Starting over is invisible if the transaction has no snapshot to keep, and has neither written nor locked. */
  private canRestart(): boolean {
    const { reads } = this;
    if (!reads || this.options.schemaChange) return false;
    return reads.length === 0 || (this.readCommitted && reads.every(isPlainRead));
  }

  private send(connection: Connection, request: Request): Promise<ExecuteResult> {
    const { text, params, lock } = request;
    if (lock?.timeout !== undefined) return this.sendWithLockTimeout(connection, request, lock.timeout);
    // A new column makes such a statement stale, and it is too late to start over.
    const fragile = request.described && this.reads?.length !== 0 && ALL_COLUMNS.test(text);
    const options: PostgresRunOptions = fragile ? { ...request, unprepared: true } : request;
    return this.monitor.send(connection, text, params, true, options) as Promise<ExecuteResult>;
  }

  private async sendWithLockTimeout(
    connection: Connection,
    request: Request,
    timeout: number,
    retry = true,
  ): Promise<ExecuteResult> {
    const send = async (sql: string): Promise<ExecuteResult> => this.monitor.send(connection, sql);
    // To the server 0 means no limit. NOWAIT covers rows, and this covers a locked table.
    const millis = Math.min(Math.max(1, Math.ceil(timeout)), MAX_TIMEOUT_MS);
    const before = await send(`SAVEPOINT perdure_lock; SHOW lock_timeout; SET LOCAL lock_timeout = ${millis}`);
    let result: ExecuteResult;
    try {
      result = await this.monitor.send(connection, request.text, request.params, true, request);
    } catch (error) {
      if (connection.raw.__knex__disposed) throw error;
      await send('ROLLBACK TO perdure_lock; RELEASE perdure_lock');
      if (retry && failedStale(error)) return this.sendWithLockTimeout(connection, request, timeout, false);
      throw error;
    }
    await send(`RELEASE perdure_lock; SET LOCAL lock_timeout = '${before.rows[0][0] as string}'`);
    return result;
  }
}
