import { type LogChannel } from '@perdure/config';
import { Pool, TimeoutError } from 'tarn';
import { MAX_TIMEOUT_MS } from './cancellation';
import type { RawConnection } from './connection';
import { ignore } from './engine';
import type { KnexClient, PoolSettings } from './knex-client';

export interface Connector {
  /** As knex names it. */
  readonly driverName: string;
  connect(): Promise<RawConnection>;
  disconnect(connection: RawConnection): Promise<unknown>;
}

/** Whether a pool, ours or a knex's, ran out of time. */
export const isPoolTimeout = (error: unknown): boolean =>
  error instanceof TimeoutError || (error as Error | undefined)?.name === 'KnexTimeoutError';

/** The pool that a knex has, without the knex: loading its query builder would be half of start-up. */
export class OwnPool implements KnexClient {
  readonly driverName: string;
  readonly config = {};
  readonly pool: Pool<RawConnection> & { readonly max: number };

  constructor(
    private readonly connector: Connector,
    { min, max, acquireTimeout }: PoolSettings,
    log: LogChannel,
  ) {
    this.driverName = connector.driverName;
    // Our own timer gives the better message, so it must fire first.
    const timeout = Math.min(acquireTimeout + 1000, MAX_TIMEOUT_MS);
    this.pool = new Pool<RawConnection>({
      min,
      max,
      acquireTimeoutMillis: timeout,
      createTimeoutMillis: timeout,
      propagateCreateError: true,
      create: () => this.acquireRawConnection(),
      destroy: (connection) => this.destroyRawConnection(connection),
      validate: (connection) => !connection.__knex__disposed,
      log: (message: unknown) => log.debug(`pool: ${String(message)}`),
    }) as never;
  }

  acquireRawConnection(): Promise<RawConnection> {
    return this.connector.connect();
  }

  destroyRawConnection(connection: RawConnection): Promise<unknown> {
    return this.connector.disconnect(connection);
  }

  acquireConnection(): Promise<RawConnection> {
    return this.pool.acquire().promise;
  }

  releaseConnection(connection: RawConnection): Promise<void> {
    this.pool.release(connection);
    return Promise.resolve();
  }

  getPoolSettings(): { create(): Promise<RawConnection> } {
    return { create: () => this.acquireRawConnection() };
  }

  destroy(): Promise<void> {
    return this.pool.destroy().then(ignore);
  }
}
