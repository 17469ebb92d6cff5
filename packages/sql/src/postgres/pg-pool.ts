import type { LogChannel } from '@perdure/config';
import type { RawConnection } from '../execution/connection';
import { createKnexClient, type KnexClient } from '../execution/knex-client';
import { connectClient, type UnconnectedClient } from './postgres-connector';

interface PooledClient extends RawConnection {
  release(destroy: boolean): void;
}

/** The part of pg.Pool that we use. */
export interface PgPool {
  readonly Client: new (options: object) => UnconnectedClient;
  readonly options: { readonly max: number; onConnect?(client: unknown): unknown };
  readonly totalCount: number;
  readonly idleCount: number;
  readonly waitingCount: number;
  connect(): Promise<PooledClient>;
  emit(event: 'connect', client: unknown): unknown;
}

/** By its shape, as the application may have a copy of pg of its own. */
export function isPgPool(value: unknown): value is PgPool {
  const pool = value as Partial<PgPool> | null;
  return typeof pool?.connect === 'function' && typeof pool.totalCount === 'number';
}

/** knex can sit on a pg.Pool by itself, but then knows neither how full it is nor how to connect outside it. */
export function clientOnPgPool(pool: PgPool, log: LogChannel): KnexClient {
  const connectionPool = {
    max: pool.options.max,
    acquire: () => ({ promise: pool.connect() }),
    release: (client: PooledClient) => (client.release(Boolean(client.__knex__disposed)), true),
    destroy: () => Promise.resolve(),
    numUsed: () => pool.totalCount - pool.idleCount,
    numFree: () => pool.idleCount,
    numPendingAcquires: () => pool.waitingCount,
  };
  const client = createKnexClient({ client: 'pg', connectionPool }, log);
  client.acquireRawConnection = () => connectLike(pool);
  return client;
}

/** The application's hooks may choose a role or a search path, so they run for this connection too. */
async function connectLike(pool: PgPool): Promise<RawConnection> {
  const client = new pool.Client(pool.options);
  await connectClient(client);
  try {
    await pool.options.onConnect?.(client);
    pool.emit('connect', client);
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
  return client;
}
