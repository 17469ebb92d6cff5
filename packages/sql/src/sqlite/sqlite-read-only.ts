import type { Connection } from '../execution/connection';
import {
  type Cursor,
  type EngineOptions,
  type EngineTransaction,
  type Eventually,
  type Holder,
  keepsSnapshot,
  type KeptWork,
  type Request,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import { readOnlyError } from '../execution/transaction-rules';
import { SqliteCursor } from './sqlite-cursor';
import type { SqliteEngine } from './sqlite-engine';

/** Never takes the write lock. It holds a connection only if its isolation level needs one snapshot. */
export class SqliteReadOnlyTransaction implements EngineTransaction {
  readonly holdsWriteLock = false;
  readonly isPristine = true;
  connection: Connection | undefined = undefined;

  constructor(
    private readonly engine: SqliteEngine,
    private readonly holder: Holder,
    private readonly options: EngineOptions,
  ) {}

  get holdsConnection(): boolean {
    return this.connection !== undefined;
  }

  needsSavepoint(): boolean {
    return false;
  }

  run(request: Request): Eventually<ExecuteResult> {
    const { engine } = this;
    if (engine.writes(request)) throw readOnlyError();
    if (!keepsSnapshot(this.options)) return engine.read(this.holder, request);
    return this.open().then((connection) => engine.sendPatiently(connection, request));
  }

  async openCursor(request: Request): Promise<Cursor> {
    const { engine } = this;
    if (engine.writes(request)) throw readOnlyError();
    if (!keepsSnapshot(this.options)) return engine.openCursor(this.holder, request);
    return SqliteCursor.inTransaction(engine, await this.open(), request);
  }

  commit(): Promise<void> {
    return this.end('COMMIT');
  }

  rollback(kept: readonly KeptWork[]): Promise<void> {
    for (const { lost } of kept) lost();
    return this.end('ROLLBACK');
  }

  private async open(): Promise<Connection> {
    if (this.connection) return this.connection;
    const connection = await this.engine.pool.acquire(this.holder);
    try {
      await this.engine.monitor.send(connection, 'BEGIN');
    } catch (error) {
      this.engine.pool.release(connection);
      throw error;
    }
    return (this.connection = connection);
  }

  private async end(command: string): Promise<void> {
    const { connection, engine } = this;
    if (!connection) return;
    this.connection = undefined;
    try {
      await engine.monitor.send(connection, command);
    } catch {
      // It has stored nothing, and the pool closes a connection that is still in a transaction.
    }
    engine.pool.release(connection);
  }
}
