import type { Cancellation } from '../execution/cancellation';
import type { ConnectionPool } from '../execution/connection-pool';
import { type Cursor, type EngineTransaction, type Eventually, NO_PARAMS, type Request } from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';

const ROW_STATEMENT = /^\s*(?:INSERT|UPDATE|DELETE|MERGE|WITH|SELECT)\b/i;
const LOCKING = /\bFOR\s+(?:UPDATE|SHARE|NO|KEY)\b/i;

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

  obstructs({ write, lock, text, savepoint }: Request, needsConnection: boolean): boolean {
    // A change to a table's definition waits for the table's cursors, or is refused.
    if (write && !savepoint && !ROW_STATEMENT.test(text)) return true;
    // FOR UPDATE silently skips the rows that its own transaction changes, and blocks any other transaction.
    const locks = this.request.lock !== undefined || LOCKING.test(this.request.text);
    if (locks && (write || (this.pool && (lock || LOCKING.test(text))))) return true;
    return needsConnection && this.pool?.isExhausted === true;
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
