import { resolve } from 'node:path';
import { ConfigurationError, describeValue, messageOf, suggest } from '@perdure/config';
import type { Engine } from '../execution/engine';
import type { KnexClient, PoolSettings } from '../execution/knex-client';
import { OwnPool } from '../execution/own-pool';
import type { StatementMonitor } from '../execution/statement-monitor';
import type { DatabaseSettings } from '../settings';
import { sqliteConnector } from './sqlite-connector';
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
  const temporary = location === ':memory:' ? temporaryFile() : undefined;
  const filename = temporary?.path ?? resolve(settings.baseDir, location);
  const connector = sqliteConnector(driver, filename, Boolean(pragmas.readonly));
  // The writer comes on top of Max, so that readers never wait for it.
  const client = new OwnPool(connector, { ...pool, max: pool.max + 1 }, settings.log.channel('Runtime'));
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
