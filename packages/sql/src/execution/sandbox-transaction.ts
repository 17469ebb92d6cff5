import { IllegalStateError } from '@perdure/config';
import type { Connection } from './connection';
import {
  type Cursor,
  type EngineOptions,
  type EngineTransaction,
  type Holder,
  keepsSnapshot,
  type KeptWork,
  NO_PARAMS,
  type Request,
} from './engine';
import type { SandboxRunner } from './sandbox';
import type { Execute, ExecuteResult } from './sql-session';
import { readOnlyError } from './transaction-rules';

const SAVEPOINT = 'perdure_turn';

/**
 * A transaction in a sandbox. It keeps the turn from its first write to its end, so nobody sees what it has not
 * committed. Until then each read takes a turn of its own. Statement listeners are not told of its savepoint.
 */
export class SandboxTransaction implements EngineTransaction {
  connection: Connection | undefined = undefined;
  private wrote = false;

  constructor(
    private readonly sandbox: SandboxRunner,
    private readonly holder: Holder,
    private readonly options: EngineOptions,
  ) {}

  /** A real cursor would need the connection between turns. */
  static cursorOver({ rows, columns }: ExecuteResult): Cursor {
    let position = 0;
    return {
      read(count) {
        const batch = rows.slice(position, (position += count));
        return { rows: batch, count: batch.length, columns };
      },
      obstructs: () => false,
      close: () => Promise.resolve(),
    };
  }

  get holdsWriteLock(): boolean {
    return this.holdsConnection && this.sandbox.singleWriter && !this.options.readOnly;
  }

  get holdsConnection(): boolean {
    return this.connection !== undefined;
  }

  get isPristine(): boolean {
    return this.connection === undefined;
  }

  needsSavepoint(request: Request): boolean {
    return this.holdsConnection || (!request.lock && this.keepsTurn(request));
  }

  run(request: Request): Promise<ExecuteResult> {
    if (this.options.readOnly && (request.lock || (request.write && !request.savepoint))) throw readOnlyError();
    return this.connection || this.keepsTurn(request)
      ? this.runInTurn(request)
      : this.sandbox.run(this.holder, request);
  }

  async runInTurn(request: Request): Promise<ExecuteResult> {
    if (!this.connection) await this.open(request);
    this.wrote ||= this.sandbox.engine.writes(request);
    return this.sandbox.send(request);
  }

  async openCursor(request: Request): Promise<Cursor> {
    return SandboxTransaction.cursorOver(await this.run(request));
  }

  async commit(kept: readonly KeptWork[]): Promise<void> {
    const { connection, sandbox } = this;
    if (!connection || this.options.readOnly) return this.rollback([]);
    try {
      sandbox.checkOpen();
      await sandbox.rules.leave(this.holder, this.wrote);
      await connection.run(`RELEASE ${SAVEPOINT}`, NO_PARAMS, false);
    } catch (error) {
      await this.rollback(kept);
      throw error;
    }
    this.release();
  }

  async rollback(kept: readonly KeptWork[]): Promise<void> {
    const { connection } = this;
    const redone = connection && (await this.undo(connection, kept));
    if (!redone) for (const { lost } of kept) lost();
    if (connection) this.release();
  }

  private keepsTurn(request: Request): boolean {
    return this.options.schemaChange || keepsSnapshot(this.options) || this.sandbox.engine.writes(request);
  }

  private async open({ lock }: Request): Promise<void> {
    const { sandbox, holder } = this;
    if (this.options.schemaChange && sandbox.singleWriter)
      throw new IllegalStateError('SQLite cannot change the schema in a sandbox. Do that before the sandbox begins.');
    await sandbox.takeTurn(holder, lock?.timeout);
    this.connection = sandbox.connection;
    try {
      sandbox.checkOpen();
      await this.connection.run(`SAVEPOINT ${SAVEPOINT}`, NO_PARAMS, false);
      await sandbox.rules.enter(holder);
    } catch (error) {
      await this.rollback([]);
      throw error;
    }
  }

  private async undo(connection: Connection, kept: readonly KeptWork[]): Promise<boolean> {
    const execute: Execute = async (text, params, returnsRows = false) => connection.run(text, params, returnsRows);
    try {
      this.sandbox.checkOpen();
      await execute(`ROLLBACK TO ${SAVEPOINT}`, NO_PARAMS);
      for (const { redo } of kept) await redo(execute);
      await execute(`RELEASE ${SAVEPOINT}`, NO_PARAMS);
      return true;
    } catch (error) {
      this.sandbox.breakDown(error);
      return false;
    }
  }

  private release(): void {
    this.connection = undefined;
    this.sandbox.releaseTurn(this.holder);
  }
}
