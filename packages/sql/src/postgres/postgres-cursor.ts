import type { Cancellation } from '../execution/cancellation';
import type { ConnectionPool } from '../execution/connection-pool';
import { type Cursor, type EngineTransaction, type Eventually, NO_PARAMS, type Request } from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';

let nextName = 0;

/** A server-side cursor. It sees the rows as they were when it was declared. */
export class PostgresCursor implements Cursor {
  private readonly name = `perdure_cursor_${nextName++}`;
  private failed = false;

  private constructor(
    private readonly transaction: EngineTransaction,
    private readonly request: Request,
    private readonly pool: ConnectionPool | undefined,
  ) {}

  /** With `pool`, the transaction is the cursor's own and ends with it. */
  static async open(transaction: EngineTransaction, request: Request, pool?: ConnectionPool): Promise<Cursor> {
    const cursor = new PostgresCursor(transaction, request, pool);
    try {
      await transaction.run({ ...request, text: `DECLARE ${cursor.name} NO SCROLL CURSOR FOR ${request.text}` });
    } catch (error) {
      if (pool) await transaction.rollback([]);
      throw error;
    }
    return cursor;
  }

  async read(count: number, cancellation: Cancellation | undefined): Promise<ExecuteResult> {
    try {
      return await this.send(`FETCH ${count} FROM ${this.name}`, { cancellation });
    } catch (error) {
      this.failed = true;
      throw error;
    }
  }

  obstructs(request: Request, needsConnection: boolean): boolean {
    if (this.pool) return needsConnection && this.pool.isExhausted;
    // FOR UPDATE silently skips the rows that its own transaction has changed since.
    return (
      request.write && (this.request.lock !== undefined || /\bFOR\s+(?:UPDATE|SHARE|NO|KEY)\b/i.test(this.request.text))
    );
  }

  async close(transactionEnds: boolean): Promise<void> {
    if (this.pool) await (this.failed ? this.transaction.rollback([]) : this.transaction.commit([]));
    else if (!transactionEnds && !this.failed)
      await this.send(`CLOSE ${this.name}`, { lock: undefined, cancellation: undefined });
  }

  private send(text: string, overrides: Partial<Request>): Eventually<ExecuteResult> {
    return this.transaction.run({ ...this.request, text, params: NO_PARAMS, ...overrides });
  }
}
