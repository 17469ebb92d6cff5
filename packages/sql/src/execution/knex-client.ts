import type { LogChannel } from '@perdure/config';
import type { RawConnection } from './connection';
import { ignore } from './engine';
import { MAX_TIMEOUT_MS } from './cancellation';

/** The part of a knex client that we use. */
export interface KnexClient {
  readonly driverName: string;
  readonly config: { readonly pool?: object; readonly connectionPool?: unknown };
  readonly pool?: { readonly max?: number; numUsed?(): number; numFree?(): number; numPendingAcquires?(): number };
  acquireRawConnection(): Promise<RawConnection>;
  acquireConnection(): Promise<RawConnection>;
  releaseConnection(connection: RawConnection): Promise<void>;
  destroyRawConnection(connection: RawConnection): Promise<unknown>;
  /** `create` opens a connection as the pool would, with the application's `afterCreate`. */
  getPoolSettings(pool: object | undefined): { create(): Promise<RawConnection> };
  destroy(): Promise<void>;
}

export interface PoolSettings {
  readonly min: number;
  readonly max: number;
  readonly acquireTimeout: number;
}

export function poolConfig({ min, max, acquireTimeout }: PoolSettings): object {
  // Our own timer gives the better message, so it must fire first.
  const timeout = Math.min(acquireTimeout + 1000, MAX_TIMEOUT_MS);
  return { min, max, acquireTimeoutMillis: timeout, createTimeoutMillis: timeout };
}

export function createKnexClient(config: object, log: LogChannel): KnexClient {
  const knex = require('knex') as (config: object) => { client: KnexClient };
  // Whatever knex would print, we report as an error or have dealt with.
  const debug = (message: unknown): void => log.debug(`knex: ${String(message)}`);
  return knex({
    ...config,
    useNullAsDefault: true,
    log: { warn: debug, error: debug, deprecate: debug, debug: ignore },
  }).client;
}
