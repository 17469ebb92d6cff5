import { existsSync, realpathSync } from 'node:fs';
import type { Cache, Store } from '@perdure/kernel';
import type { SqlStore } from '@perdure/mapping';
import { type Database, PostgresDictionary } from '@perdure/sql';
import type { UnitParts } from './unit-parts';

const isOff = (value: unknown): boolean =>
  value === undefined || value === false || (typeof value === 'string' && value.trim().toLowerCase() === 'false');

/** Puts the caches in front of the store. Their code loads only for a unit that asks for them. */
export async function withCache(parts: UnitParts, store: SqlStore): Promise<{ store: Store; cache?: Cache }> {
  const { properties } = parts.unit;
  // A node without a cache of its own may still have to tell the others of its commits.
  const hasProvider = properties.get('RemoteCommitProvider') !== undefined;
  if (isOff(properties.get('DataCache')) && isOff(properties.get('QueryCache')) && !hasProvider) return { store };
  const { openCache } = require('@perdure/datacache') as typeof import('@perdure/datacache');
  const { PostgresChannel } = require('./postgres-channel') as typeof import('./postgres-channel');
  const { database, repository, filters } = await parts.map();
  const log = parts.log.channel('DataCache');
  const isPostgres = database.dictionary instanceof PostgresDictionary;
  const { place, readCommittedByDefault } = await (isPostgres ? aboutPostgres : aboutSqlite)(database);
  return openCache({
    store,
    layout: store.layout(filters),
    repository,
    properties,
    plugins: parts.plugins,
    log,
    identity: JSON.stringify([place, properties.getString('Schema')]),
    readCommittedByDefault,
    channel: isPostgres ? new PostgresChannel(database, log) : undefined,
  });
}

interface About {
  /** From the database itself, as nodes may reach it by different URLs. */
  readonly place: unknown;
  readonly readCommittedByDefault: boolean;
}

async function aboutPostgres(database: Database): Promise<About> {
  const [[isolation, ...place]] = await database.session().query(
    `SELECT current_setting('default_transaction_isolation'), current_database()::text, current_schema()::text,
       (SELECT system_identifier::text FROM pg_control_system())`,
    [],
  );
  return { place, readCommittedByDefault: isolation === 'read committed' };
}

async function aboutSqlite(database: Database): Promise<About> {
  const [[file]] = await database.session().query("SELECT file FROM pragma_database_list WHERE name = 'main'", []);
  const path = String(file);
  return { place: existsSync(path) ? realpathSync(path) : process.pid, readCommittedByDefault: true };
}
