import { ConfigurationError, describeValue, type PluginClass, redactUrl } from '@perdure/config';
import type { DBDictionary } from './dictionary/db-dictionary';
import { type Database, EngineDatabase } from './execution/database';
import type { Engine } from './execution/engine';
import type { KnexClient, PoolSettings } from './execution/knex-client';
import { StatementMonitor } from './execution/statement-monitor';
import { openPostgres, sharePostgres } from './postgres/open-postgres';
import { PostgresDictionary } from './postgres/postgres-dictionary';
import { type DatabaseSettings, readPoolSettings } from './settings';
import { openSqlite, shareSqlite } from './sqlite/open-sqlite';
import { SqliteDictionary } from './sqlite/sqlite-dictionary';

interface Platform {
  readonly name: string;
  readonly dictionary: PluginClass;
  readonly url: RegExp;
  /** As knex names them. */
  readonly drivers: readonly string[];
  open(url: string, settings: DatabaseSettings, pool: PoolSettings, monitor: StatementMonitor): Engine;
  share(client: KnexClient, pool: PoolSettings, monitor: StatementMonitor): Engine;
}

const PLATFORMS: readonly Platform[] = [
  {
    name: 'postgres',
    dictionary: PostgresDictionary,
    url: /^postgres(?:ql)?:\/\//i,
    drivers: ['pg'],
    open: openPostgres,
    share: sharePostgres,
  },
  {
    name: 'sqlite',
    dictionary: SqliteDictionary,
    url: /^sqlite3?:/i,
    drivers: ['better-sqlite3', 'sqlite3'],
    open: openSqlite,
    share: shareSqlite,
  },
];

const URL_FORMS = 'Write sqlite:path, sqlite::memory: or postgres://user:password@host/database';

/** Checks the settings and connects once. */
export async function openDatabase(settings: DatabaseSettings): Promise<Database> {
  const pool = readPoolSettings(settings);
  const client = settings.connectionFactory == null ? undefined : applicationClient(settings);
  const url = (settings.url ?? '').trim().replace(/^jdbc:/i, '');
  const platform = client ? platformOfClient(client) : platformOfUrl(url);
  const dictionary = await createDictionary(settings, platform);
  const monitor = new StatementMonitor(settings.log, dictionary.native, settings.slowStatementThreshold);
  const engine = client ? platform.share(client, pool, monitor) : platform.open(url, settings, pool, monitor);
  const database = new EngineDatabase(dictionary, engine, monitor, undefined);
  try {
    await engine.start(database.session());
  } catch (error) {
    await database.close();
    throw error;
  }
  database.tracer = settings.tracer;
  return database;
}

function platformOfUrl(url: string): Platform {
  if (url === '')
    throw new ConfigurationError(`ConnectionURL is not set. ${URL_FORMS}, or pass a knex as ConnectionFactory.`);
  const platform = PLATFORMS.find((candidate) => candidate.url.test(url));
  if (!platform)
    throw new ConfigurationError(`ConnectionURL: "${redactUrl(url)}" names no supported database. ${URL_FORMS}.`);
  return platform;
}

function platformOfClient({ driverName }: KnexClient): Platform {
  const platform = PLATFORMS.find((candidate) => candidate.drivers.includes(driverName));
  if (platform) return platform;
  const drivers = PLATFORMS.flatMap((candidate) => candidate.drivers).join(', ');
  throw new ConfigurationError(`ConnectionFactory: this knex uses the driver "${driverName}". Use one of ${drivers}.`);
}

function applicationClient(settings: DatabaseSettings): KnexClient {
  const { client, isTransaction } = settings.connectionFactory as { client?: KnexClient; isTransaction?: boolean };
  if (typeof client?.acquireConnection !== 'function') {
    throw new ConfigurationError(
      `ConnectionFactory must be a knex instance, not ${describeValue(settings.connectionFactory)}.`,
    );
  }
  if (isTransaction)
    throw new ConfigurationError('ConnectionFactory must be the knex instance, not one of its transactions.');
  // A file's connection settings are commonly overridden from code in this way, so this is no error.
  const { url, driverName, userName, password, connectionProperties } = settings;
  if ((url ?? driverName ?? userName ?? password ?? connectionProperties) != null) {
    settings.log
      .channel('Runtime')
      .warn(
        'ConnectionFactory is set, so ConnectionURL, ConnectionDriverName, ConnectionUserName, ConnectionPassword and ConnectionProperties are not used.',
      );
  }
  return client;
}

async function createDictionary(
  { plugins, dictionary: value }: DatabaseSettings,
  platform: Platform,
): Promise<DBDictionary> {
  for (const { name, dictionary } of PLATFORMS) plugins.register('DBDictionary', name, dictionary);
  const dictionary = await plugins.create<DBDictionary>('DBDictionary', value ?? undefined, {
    defaultAlias: platform.name,
    requires: ['quote', 'render', 'encoder', 'decoder', 'insertStatement'],
  });
  const other = PLATFORMS.find((candidate) => candidate !== platform && dictionary instanceof candidate.dictionary);
  if (other) {
    throw new ConfigurationError(
      `DBDictionary: the dictionary is for ${other.name}, but the connection is to ${platform.name}.`,
    );
  }
  return dictionary;
}
