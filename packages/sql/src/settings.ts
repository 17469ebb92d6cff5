import {
  ConfigurationError,
  describeValue,
  type LogFactory,
  type PluginRegistry,
  readOptions,
  type Tracer,
} from '@perdure/config';
import type { KnexClient, PoolSettings } from './execution/knex-client';
import { MAX_TIMEOUT_MS } from './execution/cancellation';
import { clientOnPgPool, isPgPool } from './postgres/pg-pool';

/** Asked for each new connection. */
export type PasswordSource = () => string | Promise<string>;

/** The connection properties, as they were written. */
export interface DatabaseSettings {
  readonly url?: string;
  readonly driverName?: string;
  readonly userName?: string;
  readonly password?: string | PasswordSource;
  readonly connectionProperties?: unknown;
  readonly pool?: unknown;
  /** The application's knex or pg.Pool. It takes the place of the URL. */
  readonly connectionFactory?: unknown;
  /** What stands before the server; undefined when the user has not said. */
  readonly pooler?: 'pgbouncer' | 'none';
  readonly replicas?: unknown;
  /** Milliseconds. */
  readonly maxReplicaLag?: number;
  readonly dictionary?: unknown;
  readonly tracer?: Tracer;
  /** Milliseconds. */
  readonly slowStatementThreshold?: number;
  /** The folder that a relative SQLite path starts from. */
  readonly baseDir: string;
  readonly plugins: PluginRegistry;
  readonly log: LogFactory;
}

const POOL_KEYS = {
  Min: { type: 'int', min: 0 },
  Max: { type: 'int', min: 1 },
  AcquireTimeout: { type: 'int', min: 1, max: MAX_TIMEOUT_MS, default: 30_000 },
} as const;
const DEFAULT_MAX = 10;

export function readPoolSettings(settings: DatabaseSettings): PoolSettings {
  const options = readOptions('ConnectionPool', POOL_KEYS, settings.pool);
  if (settings.connectionFactory != null && (options.min ?? options.max) !== undefined) {
    throw new ConfigurationError(
      "ConnectionPool: with a ConnectionFactory, set Min and Max in that pool's own options.",
    );
  }
  const { min = 0, max = Math.max(min, DEFAULT_MAX), acquireTimeout } = options;
  if (min > max) throw new ConfigurationError(`ConnectionPool: Min (${min}) cannot be more than Max (${max}).`);
  return { min, max, acquireTimeout };
}

/** Each is a URL, or the application's knex or pg.Pool. */
export function readReplicas({ replicas }: DatabaseSettings): unknown[] {
  if (replicas == null) return [];
  // A URL may have commas of its own.
  const split = (text: string): string[] => text.split(/(?<![\s,;])[\s,;]+(?=(?:jdbc:)?\w+:\/\/|$)/i);
  const list = Array.isArray(replicas) ? replicas : typeof replicas === 'string' ? split(replicas) : [replicas];
  return list.map((item: unknown) => (typeof item === 'string' ? bareUrl(item) : item)).filter((item) => item !== '');
}

export function bareUrl(url: string): string {
  return url.trim().replace(/^jdbc:/i, '');
}

export function applicationClient(place: string, factory: unknown, { log }: DatabaseSettings): KnexClient {
  if (isPgPool(factory)) return clientOnPgPool(factory, log.channel('Runtime'));
  const { client, isTransaction } = (factory ?? {}) as { client?: KnexClient; isTransaction?: boolean };
  if (typeof client?.acquireConnection !== 'function') {
    const given = typeof factory === 'string' ? 'text' : describeValue(factory);
    throw new ConfigurationError(`${place} must be a knex instance or a pg.Pool, not ${given}.`);
  }
  if (isTransaction) throw new ConfigurationError(`${place} must be the knex instance, not one of its transactions.`);
  return client;
}
