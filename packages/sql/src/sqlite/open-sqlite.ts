import { resolve } from 'node:path';
import { ConfigurationError, describeValue, messageOf, suggest } from '@perdure/config';
import type { Engine } from '../execution/engine';
import { createKnexClient, type KnexClient, poolConfig, type PoolSettings } from '../execution/knex-client';
import type { StatementMonitor } from '../execution/statement-monitor';
import type { DatabaseSettings } from '../settings';
import { SqliteEngine } from './sqlite-engine';
import { temporaryFile } from './sqlite-files';
import { SqlitePragmas } from './sqlite-pragmas';

const DRIVERS = ['better-sqlite3', 'sqlite3'];

export function openSqlite(
  url: string,
  settings: DatabaseSettings,
  pool: PoolSettings,
  monitor: StatementMonitor,
): Engine {
  const location = url.replace(/^sqlite3?:(?:\/\/)?/i, '');
  if (location === '' || /\?\w+=/.test(location)) {
    throw new ConfigurationError(
      'ConnectionURL: write sqlite:path or sqlite::memory:, and put any settings in ConnectionProperties.',
    );
  }
  if (settings.userName || settings.password) {
    throw new ConfigurationError('SQLite has no users. Remove ConnectionUserName and ConnectionPassword.');
  }
  const pragmas = new SqlitePragmas(settings.connectionProperties, location === ':memory:');
  const driver = chooseDriver(settings.driverName);
  if (pragmas.readonly && driver === 'sqlite3') {
    throw new ConfigurationError(
      'ConnectionProperties: knex cannot open a file read-only with the sqlite3 driver. Use query_only=ON.',
    );
  }
  const temporary = location === ':memory:' ? temporaryFile() : undefined;
  const filename = temporary?.path ?? resolve(settings.baseDir, location);
  const connection = { filename, options: { readonly: pragmas.readonly } };
  // The writer comes on top of Max, so that readers never wait for it.
  const client = createKnexClient(
    { client: driver, connection, pool: poolConfig({ ...pool, max: pool.max + 1 }) },
    settings.log.channel('Runtime'),
  );
  const { acquireTimeout } = pool;
  const busyTimeout = pragmas.busyTimeout ?? acquireTimeout;
  return new SqliteEngine(
    {
      client,
      owned: true,
      acquireTimeout,
      busyTimeout,
      target: `the SQLite file ${filename}`,
      initialize: (opened) => pragmas.apply(opened, Math.max(busyTimeout, acquireTimeout / 2)),
      afterClose: temporary?.remove,
    },
    monitor,
  );
}

export function shareSqlite(
  client: KnexClient,
  _settings: DatabaseSettings,
  { acquireTimeout }: PoolSettings,
  monitor: StatementMonitor,
): Engine {
  const target = 'SQLite through the ConnectionFactory';
  return new SqliteEngine({ client, owned: false, acquireTimeout, busyTimeout: acquireTimeout, target }, monitor);
}

function chooseDriver(name: string | undefined): string {
  if (name !== undefined && !DRIVERS.includes(name.toLowerCase())) {
    throw new ConfigurationError(
      `ConnectionDriverName: the drivers for SQLite are ${DRIVERS.join(' and ')}, not ${describeValue(name)}.${suggest(name, DRIVERS)}`,
    );
  }
  const candidates = name === undefined ? DRIVERS : [name.toLowerCase()];
  let cause: unknown;
  for (const driver of candidates) {
    try {
      require(driver);
      return driver;
    } catch (error) {
      cause ??= error;
    }
  }
  const reason = messageOf(cause).split('\n')[0];
  throw new ConfigurationError(`The SQLite driver cannot be loaded (${reason}). Run: npm install ${candidates[0]}`, {
    cause,
  });
}
