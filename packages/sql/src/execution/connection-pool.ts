import { ConnectionError, messageOf, PersistenceError, type PoolStatistics } from '@perdure/config';
import { type Connection, type ConnectionSource, discard, isReusable, type RawConnection } from './connection';
import { closedError, type Engine, type Eventually, type Holder, ignore } from './engine';
import type { KnexClient } from './knex-client';
import { isPoolTimeout } from './own-pool';
import { type Waiter, WaitList } from './wait-list';

/** How long closing waits for running statements before it cuts them off. */
const CLOSE_GRACE_MS = 10_000;

export interface PoolOptions {
  readonly client: KnexClient;
  /** False for the application's knex, which keeps its settings and outlives us. */
  readonly owned: boolean;
  readonly acquireTimeout: number;
  /** Names the database in messages, without its password. */
  readonly target: string;
  wrap(raw: RawConnection): Connection;
  /** Sets up a new connection of our own pool. */
  initialize?(connection: Connection): Promise<void>;
}

/** Shared, so that factories on one knex share a connection's statement cache and its bound. */
const connections = new WeakMap<RawConnection, Connection>();

/** Borrows from our own pool, or the application's. */
export class ConnectionPool implements ConnectionSource {
  private readonly borrowed = new Set<Connection>();
  /** Connections that are being set up, and that nobody holds yet. */
  private readonly starting = new Set<Connection>();
  /** Stays borrowed between statements, so that the usual acquire needs no promise. */
  private spare: Connection | undefined;
  private borrowing = 0;
  private closed = false;
  private onDrained: () => void = ignore;
  private readonly waiters = new WaitList<Connection>({
    blockers: () => this.blockers(),
    nestingError: () =>
      new ConnectionError(
        'Deadlock: every pooled connection is held by a transaction that is waiting for nested work, which needs ' +
          "another. Use the enclosing transaction's entity manager for that work, or raise ConnectionPool's Max.",
      ),
  });

  constructor(readonly options: PoolOptions) {
    if (!options.owned) return;
    const { client } = options;
    const destroy = client.destroyRawConnection.bind(client);
    client.destroyRawConnection = (raw) => {
      connections.get(raw)?.beforeClose?.();
      return destroy(raw);
    };
  }

  /** Whether `acquire` would have to wait for someone to release. */
  get isExhausted(): boolean {
    if (this.spare !== undefined) return false;
    const { pool } = this.options.client;
    const lent = Math.max(this.borrowed.size, pool?.numUsed?.() ?? 0);
    // knex cannot tell how full another library's pool is.
    return lent + Math.max(this.borrowing, pool?.numPendingAcquires?.() ?? 0) >= (pool?.max ?? 0);
  }

  statistics(): PoolStatistics {
    const { client, owned } = this.options;
    const { pool } = client;
    const spare = this.spare ? 1 : 0;
    const inUse = (pool?.numUsed?.() ?? this.borrowed.size) - spare;
    const idle = (pool?.numFree?.() ?? 0) + spare;
    // Our own pool goes on counting a request that has been cancelled.
    const waiting = Math.max(this.waiters.size, owned ? 0 : (pool?.numPendingAcquires?.() ?? 0));
    return { size: inUse + idle, idle, inUse, waiting, max: pool?.max ?? 0 };
  }

  acquire(holder: Holder): Eventually<Connection> {
    const { spare } = this;
    if (spare !== undefined) {
      this.spare = undefined;
      if (isReusable(spare)) {
        spare.holder = holder;
        return spare;
      }
      this.giveBack(spare);
    }
    if (this.closed) throw closedError();
    const waiter = this.waiters.add(holder, this.options.acquireTimeout, () => this.timeoutError());
    void this.borrowFor(waiter);
    return waiter.promise;
  }

  release(connection: Connection): void {
    connection.holder = undefined;
    const keep = this.options.owned && this.spare === undefined && this.borrowing === 0 && !this.closed;
    if (keep && isReusable(connection)) this.spare = connection;
    else this.giveBack(connection);
  }

  /** Opens a connection that the pool does not count. The caller ends it. */
  async openUnpooled(): Promise<Connection> {
    const { client } = this.options;
    try {
      return await this.adopt(await client.getPoolSettings(client.config.pool).create());
    } catch (error) {
      throw this.connectError(error);
    }
  }

  async close(engine: Engine): Promise<void> {
    this.closed = true;
    this.waiters.failAll(engine, closedError);
    for (const connection of this.starting) discard(connection);
    if (this.spare) this.giveBack(this.spare);
    this.spare = undefined;
    for (const { holder } of [...this.borrowed]) holder?.abort(closedError());
    if (this.borrowed.size > 0) await withinGrace(new Promise((resolve) => (this.onDrained = resolve)));
    for (const connection of this.borrowed) {
      discard(connection);
      this.giveBack(connection);
    }
    if (this.options.owned) await withinGrace(this.options.client.destroy());
  }

  private async borrowFor(waiter: Waiter<Connection>): Promise<void> {
    let connection: Connection;
    this.borrowing++;
    try {
      // The application may have returned a connection in the middle of a transaction.
      while (!isReusable((connection = await this.borrow()))) this.giveBack(connection);
    } catch (error) {
      waiter.fail(isPoolTimeout(error) ? this.timeoutError(error) : this.connectError(error));
      return;
    } finally {
      this.borrowing--;
    }
    connection.holder = waiter.holder;
    if (!waiter.grant(connection)) this.release(connection);
  }

  private async borrow(): Promise<Connection> {
    const { client } = this.options;
    const raw = await client.acquireConnection();
    try {
      const connection = connections.get(raw) ?? (await this.adopt(raw));
      this.borrowed.add(connection);
      if (!this.options.owned) connection.afterBorrow?.();
      return connection;
    } catch (error) {
      void client.releaseConnection(raw);
      throw error;
    }
  }

  private async adopt(raw: RawConnection): Promise<Connection> {
    const connection = this.options.wrap(raw);
    connections.set(raw, connection);
    if (this.options.owned) await this.initialize(connection);
    return connection;
  }

  /** A server may accept a connection and then fall silent, which would keep a place in the pool for ever. */
  private async initialize(connection: Connection): Promise<void> {
    const { acquireTimeout } = this.options;
    let late = false;
    const timer = setTimeout(() => ((late = true), discard(connection)), acquireTimeout);
    this.starting.add(connection);
    try {
      await this.options.initialize?.(connection);
    } catch (cause) {
      discard(connection);
      throw late
        ? new ConnectionError(`no answer came within AcquireTimeout (${acquireTimeout} ms).`, { cause })
        : cause;
    } finally {
      clearTimeout(timer);
      this.starting.delete(connection);
    }
  }

  private giveBack(connection: Connection): void {
    if (!this.borrowed.delete(connection)) return;
    const { client, owned } = this.options;
    if (!isReusable(connection)) discard(connection);
    else if (!owned) connection.beforeClose?.();
    if (client.pool) void client.releaseConnection(connection.raw);
    if (this.borrowed.size === 0) this.onDrained();
  }

  private blockers(): Holder[] | undefined {
    const holders = [...this.borrowed].flatMap(({ holder }) => holder ?? []);
    return holders.length >= (this.options.client.pool?.max ?? Infinity) ? holders : undefined;
  }

  private timeoutError(cause?: unknown): ConnectionError {
    const { acquireTimeout, owned, target } = this.options;
    const held = this.blockers()?.length;
    const reason = held
      ? `the pool is full, and its ${held} connection(s) are all held by transactions, statements or streams. ` +
        `End transactions sooner, or raise ${owned ? "ConnectionPool's Max" : "the shared pool's max"}.`
      : `the database does not answer${owned ? '' : ", or the application's own calls fill the pool"}.`;
    return new ConnectionError(
      `Timed out waiting for a connection to ${target} (AcquireTimeout is ${acquireTimeout} ms): ${reason}`,
      { cause },
    );
  }

  private connectError(cause: unknown): Error {
    if (cause instanceof PersistenceError && cause.code === 'CONFIGURATION') return cause;
    // Trying several addresses fails with an AggregateError that has only a code.
    const reason = messageOf(cause) || String((cause as { code?: unknown } | undefined)?.code);
    return new ConnectionError(`Cannot connect to ${this.options.target}: ${reason}`, { cause });
  }
}

export async function withinGrace(work: Promise<void>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([work.catch(ignore), new Promise((resolve) => (timer = setTimeout(resolve, CLOSE_GRACE_MS)))]);
  clearTimeout(timer);
}
