import { ConnectionError } from '@perdure/config';
import { type Connection, type ConnectionSource, discard, isReusable } from '../execution/connection';
import { type ConnectionPool, withinGrace } from '../execution/connection-pool';
import { closedError, type Engine, type Holder, ignore } from '../execution/engine';
import { Turn } from '../execution/turn';

const IDLE_MS = 1000;

/** One connection outside the pool, for work that a transaction waits on while the pool may be full. */
export class SideConnection implements ConnectionSource {
  private readonly turn = new Turn(
    () => new ConnectionError('Deadlock: an autonomous transaction is waiting for another inside it.'),
  );
  private connection: Connection | undefined;
  private idleTimer?: NodeJS.Timeout;
  private closed = false;
  private onReleased: () => void = ignore;

  constructor(private readonly pool: ConnectionPool) {}

  async acquire(holder: Holder): Promise<Connection> {
    const { acquireTimeout } = this.pool.options;
    const timeoutError = (): Error =>
      new ConnectionError(
        `The connection for id generators was busy for ${acquireTimeout} ms. A lock on a generator's table may be the cause.`,
      );
    await this.turn.take(holder, acquireTimeout, timeoutError);
    clearTimeout(this.idleTimer);
    try {
      if (this.connection && !isReusable(this.connection)) this.disconnect();
      if (!this.closed) this.connection ??= await this.pool.openUnpooled();
      if (this.closed || !this.connection) throw closedError();
      this.connection.holder = holder;
      return this.connection;
    } catch (error) {
      this.disconnect();
      this.turn.release(holder);
      throw error;
    }
  }

  release(connection: Connection): void {
    const holder = connection.holder!;
    connection.holder = undefined;
    if (this.closed || !isReusable(connection)) this.disconnect();
    else this.idleTimer = setTimeout(() => this.disconnect(), IDLE_MS);
    this.turn.release(holder);
    this.onReleased();
  }

  async close(engine: Engine): Promise<void> {
    this.closed = true;
    this.turn.failWaiters(engine, closedError);
    const holder = this.connection?.holder;
    if (holder) {
      const released = new Promise<void>((resolve) => (this.onReleased = resolve));
      holder.abort(closedError());
      await withinGrace(released);
    }
    this.disconnect();
  }

  private disconnect(): void {
    clearTimeout(this.idleTimer);
    if (this.connection) discard(this.connection);
    this.connection = undefined;
  }
}
