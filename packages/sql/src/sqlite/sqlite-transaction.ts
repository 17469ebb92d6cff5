import { LockTimeoutError } from '@perdure/config';
import type { Connection } from '../execution/connection';
import {
  type Cursor,
  type EngineOptions,
  type EngineTransaction,
  type Eventually,
  type Holder,
  keepsSnapshot,
  type KeptWork,
  NO_PARAMS,
  type Request,
} from '../execution/engine';
import type { Execute, ExecuteResult } from '../execution/sql-session';
import { retryWhileBusy } from './busy-retry';
import { PragmaOverrides } from './pragma-overrides';
import { SqliteCursor } from './sqlite-cursor';
import type { SqliteEngine } from './sqlite-engine';
import { failedCommit } from './sqlite-errors';
import { writes } from './sqlite-statements';

const SAVEPOINT = 'perdure_start';
const NO_ROWS: Cursor = {
  read: () => ({ rows: [], count: 0 }),
  obstructs: () => false,
  close: () => Promise.resolve(),
};

/** Reads outside any transaction until it must write or lock. From then on it is the file's one writer. */
export class SqliteTransaction implements EngineTransaction {
  connection: Connection | undefined = undefined;
  private overrides: PragmaOverrides | undefined = undefined;

  constructor(
    private readonly engine: SqliteEngine,
    private readonly holder: Holder,
    private readonly options: EngineOptions,
  ) {}

  get holdsWriteLock(): boolean {
    return this.connection !== undefined;
  }

  get holdsConnection(): boolean {
    return this.connection !== undefined;
  }

  get isPristine(): boolean {
    return this.connection === undefined;
  }

  /** A request for a lock must be the one to wait for it, as it says for how long. */
  needsSavepoint(request: Request): boolean {
    return this.connection !== undefined || (!request.lock && this.needsWriter(request));
  }

  run(request: Request): Eventually<ExecuteResult> {
    const { connection, engine } = this;
    if (connection) return engine.monitor.send(connection, request.text, request.params, request.returnsRows, request);
    return this.needsWriter(request) ? this.openAndRun(request) : engine.read(this.holder, request);
  }

  async openCursor(request: Request): Promise<Cursor> {
    if (!this.connection && this.needsWriter(request) && !(await this.openFor(request))) return NO_ROWS;
    const { connection, engine } = this;
    return connection
      ? SqliteCursor.inTransaction(engine, connection, request)
      : engine.openCursor(this.holder, request);
  }

  async commit(kept: readonly KeptWork[]): Promise<void> {
    const { connection } = this;
    if (!connection) return;
    try {
      await this.sendCommit(connection);
    } catch (error) {
      // After a failed COMMIT, as for a deferred constraint, SQLite leaves the transaction open.
      await this.rollback(kept);
      throw failedCommit(error);
    }
    await this.release(connection);
  }

  async rollback(kept: readonly KeptWork[]): Promise<void> {
    const { connection } = this;
    const redone = connection && kept.length > 0 && (await this.commitOnly(connection, kept));
    if (!redone) for (const { lost } of kept) lost();
    if (connection) await this.abandon(connection);
  }

  private needsWriter(request: Request): boolean {
    return this.options.schemaChange || keepsSnapshot(this.options) || request.lock !== undefined || writes(request);
  }

  private async openAndRun(request: Request): Promise<ExecuteResult> {
    return (await this.openFor(request)) ? this.run(request) : { rows: [], count: 0 };
  }

  /** False when the request skips locked rows, and another writer has locked them all. */
  private async openFor({ lock }: Request): Promise<boolean> {
    try {
      await this.open(lock?.skipLocked ? 0 : (lock?.timeout ?? this.engine.busyTimeout));
      return true;
    } catch (error) {
      if (lock?.skipLocked && error instanceof LockTimeoutError) return false;
      throw error;
    }
  }

  private async open(timeoutMs: number): Promise<void> {
    const { engine, options } = this;
    const deadline = performance.now() + timeoutMs;
    const connection = await engine.acquireWriter(this.holder, timeoutMs);
    try {
      if (!engine.pool.options.owned) await (this.overrides = new PragmaOverrides(connection)).prepareForWriting();
      if (options.schemaChange) await (this.overrides ??= new PragmaOverrides(connection)).prepareForSchemaChange();
      const begin = (): Eventually<ExecuteResult> => {
        this.holder.cancellation?.check();
        return engine.monitor.send(connection, 'BEGIN IMMEDIATE');
      };
      await retryWhileBusy(begin, deadline - performance.now(), engine.checkOpen);
      if (options.preserveOnRollback) await engine.monitor.send(connection, `SAVEPOINT ${SAVEPOINT}`);
    } catch (error) {
      await this.abandon(connection);
      throw error;
    }
    this.connection = connection;
  }

  /** Without WAL, a commit waits for readers. */
  private sendCommit(connection: Connection): Promise<ExecuteResult> {
    const { engine } = this;
    return retryWhileBusy(() => engine.monitor.send(connection, 'COMMIT'), engine.busyTimeout, engine.checkOpen);
  }

  private async commitOnly(connection: Connection, kept: readonly KeptWork[]): Promise<boolean> {
    if (!this.options.preserveOnRollback) return false;
    const execute: Execute = async (text, params, returnsRows) =>
      this.engine.monitor.send(connection, text, params, returnsRows);
    try {
      // This fails if SQLite has rolled back by itself, as it does when the disk is full.
      await execute(`ROLLBACK TO ${SAVEPOINT}`, NO_PARAMS);
      for (const { redo } of kept) await redo(execute);
      await this.sendCommit(connection);
      return true;
    } catch {
      return false;
    }
  }

  private async abandon(connection: Connection): Promise<void> {
    try {
      if (connection.inTransaction) await this.engine.monitor.send(connection, 'ROLLBACK');
    } catch {
      // The pool closes a connection that is still in a transaction, which rolls it back.
    }
    await this.release(connection);
  }

  private async release(connection: Connection): Promise<void> {
    this.connection = undefined;
    if (this.overrides) await this.overrides.restore();
    this.engine.releaseWriter(this.holder, connection);
  }
}
