import type { LogChannel } from '@perdure/config';
import type { RawConnection } from './connection';
import { ignore } from './engine';

/** The part of a knex client that we use, which our own pool has too. */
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
