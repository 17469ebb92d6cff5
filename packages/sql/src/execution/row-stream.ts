import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Cancellation } from './cancellation';
import { type Cursor, ignore, type Request } from './engine';
import type { Spool } from './spool';
import type { ExecuteResult, StreamOptions } from './sql-session';

type Batch = IteratorResult<unknown[][], undefined>;

const DONE: Batch = Object.freeze({ done: true, value: undefined });

/** What a stream needs from its session. */
export interface StreamHost {
  /** Runs a task in the session's order, under the stream's timeout and signal. */
  controlled<T>(task: (cancellation: Cancellation | undefined) => Promise<T>): Promise<T>;
  /** Starts the stream's timeout for a read in another call's turn. */
  watch(): Cancellation | undefined;
  schedule(task: () => Promise<void>): Promise<void>;
  open(cancellation: Cancellation | undefined): Promise<Cursor>;
  /** Applies the transaction's rules to a use of the cursor. */
  guard<T>(cancellation: Cancellation | undefined, work: () => Promise<T>): Promise<T>;
  /** Whether the stream has started and not ended. */
  track(stream: RowStream, active: boolean): void;
}

/** Batches of rows from a cursor. When the cursor is in its own session's way, its remaining rows move to a spool. */
export class RowStream implements AsyncIterableIterator<unknown[][]> {
  private state: 'new' | 'open' | 'ended' = 'new';
  private cursor: Cursor | undefined;
  private spool: Spool | undefined;
  /** Thrown once, after the spooled rows. */
  private failure: { readonly error: unknown } | undefined;
  private readonly onAbort = (): void => void this.interrupt(this.options.control!.signal!.reason);

  constructor(
    private readonly host: StreamHost,
    private readonly options: StreamOptions,
  ) {}

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<Batch> {
    // A synchronous driver would otherwise keep timers, signals and other requests waiting until the last row.
    if (this.state === 'open') await nextTurn();
    if (this.state === 'ended' && !this.failure) return DONE;
    try {
      return await this.host.controlled((cancellation) => this.advance(cancellation));
    } catch (error) {
      // A call that gave up while it was queued must not wait for the queue now.
      void this.return();
      throw error;
    }
  }

  async return(): Promise<Batch> {
    await this.host.schedule(async () => {
      await this.end();
      this.failure = undefined;
    });
    return DONE;
  }

  /** Ends the stream after the call in flight, and makes the next one fail. */
  interrupt(error: unknown): Promise<void> {
    return this.host.schedule(() => this.endWith(error));
  }

  /** As `interrupt`, for a caller that has the session's turn. */
  async endWith(error: unknown, transactionEnds = false): Promise<void> {
    if (this.state === 'ended') return;
    this.failure ??= { error };
    await this.end(transactionEnds);
  }

  obstructs(request: Request, needsConnection: boolean): boolean {
    return this.cursor?.obstructs(request, needsConnection) ?? false;
  }

  /** Frees the cursor, unless the statement that needs it freed is cancelled first. The caller has the turn. */
  async stepAside(waiting: Cancellation | undefined): Promise<void> {
    const spool = (this.spool ??= new (require('./spool') as typeof import('./spool')).Spool());
    while (this.cursor) {
      waiting?.check();
      const own = this.host.watch();
      try {
        const rows = await this.read(this.cursor, own);
        if (rows.length > 0) await spool.add(rows);
      } catch (error) {
        this.failure = { error };
        await this.closeCursor();
      } finally {
        own?.dispose();
      }
    }
  }

  private async advance(cancellation: Cancellation | undefined): Promise<Batch> {
    try {
      if (this.state === 'new') await this.open(cancellation);
      let rows: unknown[][] = [];
      if (this.spool?.isEmpty === false) rows = await this.host.guard(undefined, () => this.spool!.take());
      else if (this.cursor) rows = await this.read(this.cursor, cancellation);
      else if (this.failure) throw this.failure.error;
      if (!this.cursor && !this.failure && this.spool?.isEmpty !== false) await this.end();
      return rows.length > 0 ? { done: false, value: rows } : DONE;
    } catch (error) {
      await this.end();
      this.failure = undefined;
      throw error;
    }
  }

  private async open(cancellation: Cancellation | undefined): Promise<void> {
    this.state = 'open';
    this.host.track(this, true);
    this.options.control?.signal?.addEventListener('abort', this.onAbort);
    this.cursor = await this.host.open(cancellation);
  }

  private async read(cursor: Cursor, cancellation: Cancellation | undefined): Promise<unknown[][]> {
    const { batchSize, onColumns } = this.options;
    const read = async (): Promise<ExecuteResult> => cursor.read(batchSize, cancellation);
    const { rows, columns } = await this.host.guard(cancellation, read);
    if (columns) onColumns?.(columns);
    if (rows.length < batchSize) await this.closeCursor();
    return rows;
  }

  private async closeCursor(transactionEnds = false): Promise<void> {
    const { cursor } = this;
    this.cursor = undefined;
    await cursor?.close(transactionEnds).catch(ignore);
  }

  private async end(transactionEnds = false): Promise<void> {
    this.state = 'ended';
    this.options.control?.signal?.removeEventListener('abort', this.onAbort);
    await this.closeCursor(transactionEnds);
    await this.spool?.close();
    this.host.track(this, false);
  }
}
