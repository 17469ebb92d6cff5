import { ConfigurationError, type PluginClass, redactUrl } from '@perdure/config';
import type { DBDictionary } from './dictionary/db-dictionary';
import { type Database, EngineDatabase } from './execution/database';
import type { Engine, Replicas } from './execution/engine';
import type { KnexClient, PoolSettings } from './execution/knex-client';
import { StatementMonitor } from './execution/statement-monitor';
import { openPostgres, openReplicas, sharePostgres } from './postgres/open-postgres';
import { PostgresDictionary } from './postgres/postgres-dictionary';
import { applicationClient, bareUrl, type DatabaseSettings, readPoolSettings, readReplicas } from './settings';
import { openSqlite, shareSqlite } from './sqlite/open-sqlite';
import { SqliteDictionary } from './sqlite/sqlite-dictionary';

interface Platform {
  readonly name: string;
  readonly dictionary: PluginClass;
  readonly url: RegExp;
  /** As knex names them. */
  readonly drivers: readonly string[];
  open(url: string, settings: DatabaseSettings, pool: PoolSettings, monitor: StatementMonitor): Engine;
  share(client: KnexClient, settings: DatabaseSettings, pool: PoolSettings, monitor: StatementMonitor): Engine;
  readonly replicas?: (primary: Engine, settings: DatabaseSettings, pool: PoolSettings) => Replicas;
}

const PLATFORMS: readonly Platform[] = [
  {
    name: 'postgres',
    dictionary: PostgresDictionary,
    url: /^postgres(?:ql)?:\/\//i,
    drivers: ['pg'],
    open: openPostgres,
    share: sharePostgres,
    replicas: openReplicas,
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
  const client = settings.connectionFactory == null ? undefined : sharedClient(settings);
  const url = bareUrl(settings.url ?? '');
  const platform = client ? platformOfClient(client) : platformOfUrl(url);
  checkServerSettings(settings, platform);
  const dictionary = await createDictionary(settings, platform);
  const monitor = new StatementMonitor(settings.log, dictionary.native, settings.slowStatementThreshold);
  const engine = client ? platform.share(client, settings, pool, monitor) : platform.open(url, settings, pool, monitor);
  const replicas = readReplicas(settings).length > 0 ? platform.replicas!(engine, settings, pool) : undefined;
  const database = new EngineDatabase(dictionary, engine, monitor, replicas);
  try {
    await engine.start(database.session());
    await replicas?.start();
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

function sharedClient(settings: DatabaseSettings): KnexClient {
  const client = applicationClient('ConnectionFactory', settings.connectionFactory, settings);
  const { url, driverName, userName, password, connectionProperties } = settings;
  // Replicas that are given by URL use these.
  const login = readReplicas(settings).length > 0 ? undefined : (userName ?? password ?? connectionProperties);
  // A file's connection settings are commonly overridden from code in this way, so this is no error.
  if ((url ?? driverName ?? login) != null) {
    settings.log
      .channel('Runtime')
      .warn(
        'ConnectionFactory is set, so ConnectionURL, ConnectionDriverName, ConnectionUserName, ConnectionPassword and ConnectionProperties are not used.',
      );
  }
  return client;
}

function checkServerSettings(settings: DatabaseSettings, { name, replicas }: Platform): void {
  const set =
    readReplicas(settings).length > 0 ? 'ConnectionReplicas' : settings.pooler === 'pgbouncer' && 'ConnectionPooler';
  if (set && !replicas) throw new ConfigurationError(`${set} is for PostgreSQL, but the connection is to ${name}.`);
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
