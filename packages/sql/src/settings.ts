import { ConfigurationError, type LogFactory, type PluginRegistry, readOptions, type Tracer } from '@perdure/config';
import type { PoolSettings } from './execution/knex-client';
import { MAX_TIMEOUT_MS } from './execution/cancellation';

/** The connection properties, as they were written. */
export interface DatabaseSettings {
  readonly url?: string;
  readonly driverName?: string;
  readonly userName?: string;
  readonly password?: string;
  readonly connectionProperties?: unknown;
  readonly pool?: unknown;
  /** The application's knex. It takes the place of the URL. */
  readonly connectionFactory?: unknown;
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
      "ConnectionPool: with a ConnectionFactory, set Min and Max in knex's own `pool` option.",
    );
  }
  const { min = 0, max = Math.max(min, DEFAULT_MAX), acquireTimeout } = options;
  if (min > max) throw new ConfigurationError(`ConnectionPool: Min (${min}) cannot be more than Max (${max}).`);
  return { min, max, acquireTimeout };
}
