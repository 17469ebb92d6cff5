import { ConfigurationError, describeValue, readKeyValues, readOptions, redactUrl } from '@perdure/config';
import type { Engine } from '../execution/engine';
import { createKnexClient, type KnexClient, type PoolSettings } from '../execution/knex-client';
import type { StatementMonitor } from '../execution/statement-monitor';
import type { DatabaseSettings } from '../settings';
import { PostgresEngine } from './postgres-engine';

const MILLISECONDS = { type: 'int', min: 0 } as const;

/** pg's own names. */
const DRIVER_KEYS = {
  user: { type: 'string' },
  password: { type: 'string' },
  ssl: { type: 'boolean' },
  sslnegotiation: { type: 'choice', choices: ['postgres', 'direct'] },
  enableChannelBinding: { type: 'boolean' },
  options: { type: 'string' },
  application_name: { type: 'string' },
  fallback_application_name: { type: 'string' },
  keepAlive: { type: 'boolean' },
  keepAliveInitialDelayMillis: MILLISECONDS,
  connectionTimeoutMillis: MILLISECONDS,
  query_timeout: MILLISECONDS,
  statement_timeout: MILLISECONDS,
  lock_timeout: MILLISECONDS,
  idle_in_transaction_session_timeout: MILLISECONDS,
} as const;

export function openPostgres(
  url: string,
  settings: DatabaseSettings,
  pool: PoolSettings,
  monitor: StatementMonitor,
): Engine {
  if (settings.driverName !== undefined && settings.driverName.toLowerCase() !== 'pg') {
    throw new ConfigurationError(
      `ConnectionDriverName: the driver for PostgreSQL is "pg", not ${describeValue(settings.driverName)}.`,
    );
  }
  const given = readKeyValues('ConnectionProperties', settings.connectionProperties);
  // TLS options are an object that only Node can check.
  const tls = [...given].find(([key, value]) => key.toLowerCase() === 'ssl' && typeof value === 'object');
  if (tls) given.delete(tls[0]);
  const { user, password, ...options } = readOptions('ConnectionProperties', DRIVER_KEYS, Object.fromEntries(given));
  const connection = {
    connectionTimeoutMillis: pool.acquireTimeout,
    ...(options as object),
    ...(tls && { ssl: tls[1] }),
    connectionString: connectionString(url, {
      user: settings.userName ?? user,
      password: settings.password ?? password,
    }),
  };
  const client = createKnexClient('pg', connection, pool, settings.log.channel('Runtime'));
  return new PostgresEngine(
    {
      client,
      owned: true,
      acquireTimeout: pool.acquireTimeout,
      target: redactUrl(url),
      pooler: undefined,
      localSettings: [],
    },
    monitor,
  );
}

export function sharePostgres(client: KnexClient, pool: PoolSettings, monitor: StatementMonitor): Engine {
  const target = 'PostgreSQL through the ConnectionFactory';
  return new PostgresEngine(
    { client, owned: false, acquireTimeout: pool.acquireTimeout, target, pooler: undefined, localSettings: [] },
    monitor,
  );
}

/** pg lets the URL override every other setting, even with an empty password, so overrides go into its query. */
function connectionString(url: string, overrides: Record<string, string | undefined>): string {
  // On meeting one of these, pg would escape the whole URL a second time.
  let text = url.replace(/ |%(?![\da-f]{2})/gi, encodeURIComponent);
  // An unescaped character in the password makes its rest look like a path or fragment. Node's error would show it.
  const hostless = text.replace('@/', '@localhost/');
  if (!URL.canParse(hostless) || text.includes('#') || new URL(hostless).pathname.includes('@')) {
    throw new ConfigurationError(
      `ConnectionURL: ${redactUrl(url)} is not a valid URL. Percent-encode any of / ? # @ in its parts, or use ConnectionPassword.`,
    );
  }
  for (const [key, value] of Object.entries(overrides)) {
    if (value !== undefined) text += `${text.includes('?') ? '&' : '?'}${key}=${encodeURIComponent(value)}`;
  }
  return text;
}
