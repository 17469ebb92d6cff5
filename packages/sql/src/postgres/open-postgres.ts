import { ConfigurationError, describeValue } from '@perdure/config';
import type { RawConnection } from '../execution/connection';
import type { Engine, Replicas } from '../execution/engine';
import type { KnexClient, PoolSettings } from '../execution/knex-client';
import { OwnPool } from '../execution/own-pool';
import type { StatementMonitor } from '../execution/statement-monitor';
import { applicationClient, type DatabaseSettings, readReplicas } from '../settings';
import { isPgPool } from './pg-pool';
import { type ConnectorOptions, PostgresConnector } from './postgres-connector';
import { PostgresEngine, type PostgresEngineOptions } from './postgres-engine';

const DEFAULT_MAX_LAG_MS = 5000;
/** The primary can stand in, so a read does not wait long for a replica. */
const REPLICA_TIMEOUT_MS = 2000;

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
  return new PostgresEngine(ownServer(url, settings, pool, { place: 'ConnectionURL', overridesUrl: true }), monitor);
}

export function sharePostgres(
  client: KnexClient,
  settings: DatabaseSettings,
  pool: PoolSettings,
  monitor: StatementMonitor,
): Engine {
  const server = sharedServer(client, settings.connectionFactory, settings, pool);
  return new PostgresEngine({ ...server, target: 'PostgreSQL through the ConnectionFactory' }, monitor);
}

export function openReplicas(primary: Engine, settings: DatabaseSettings, given: PoolSettings): Replicas {
  const { ReplicaRouter } = require('./replica-router') as typeof import('./replica-router');
  const pool = { ...given, acquireTimeout: Math.min(given.acquireTimeout, REPLICA_TIMEOUT_MS) };
  const place = 'ConnectionReplicas';
  const servers = readReplicas(settings).map((replica, i) => {
    if (typeof replica === 'string') return ownServer(replica, settings, pool, { place, overridesUrl: false });
    const client = applicationClient(place, replica, settings);
    if (client.driverName !== 'pg')
      throw new ConfigurationError(`${place}: a replica's knex must use the driver "pg".`);
    return { ...sharedServer(client, replica, settings, pool), target: `replica ${i + 1} of ${place}` };
  });
  return new ReplicaRouter(primary as PostgresEngine, servers, settings.maxReplicaLag ?? DEFAULT_MAX_LAG_MS);
}

function ownServer(
  url: string,
  settings: DatabaseSettings,
  pool: PoolSettings,
  options: Pick<ConnectorOptions, 'place' | 'overridesUrl'>,
): PostgresEngineOptions {
  const pooled = settings.pooler === 'pgbouncer';
  const connector = new PostgresConnector(url, settings, { ...options, timeout: pool.acquireTimeout, pooled });
  const connect = (): Promise<RawConnection> => connector.connect();
  const disconnect = (raw: RawConnection): Promise<void> => (raw as { end(): Promise<void> }).end();
  const client = new OwnPool({ driverName: 'pg', connect, disconnect }, pool, settings.log.channel('Runtime'));
  const { target, localSettings } = connector;
  return { ...anyServer(settings, pool), client, owned: true, canConnect: true, target, localSettings };
}

function sharedServer(
  client: KnexClient,
  factory: unknown,
  settings: DatabaseSettings,
  pool: PoolSettings,
): Omit<PostgresEngineOptions, 'target'> {
  // A knex on top of another library's pool does not know how to connect.
  const canConnect = isPgPool(factory) || !client.config.connectionPool;
  return { ...anyServer(settings, pool), client, owned: false, canConnect, localSettings: [] };
}

function anyServer(
  settings: DatabaseSettings,
  { acquireTimeout }: PoolSettings,
): Pick<PostgresEngineOptions, 'acquireTimeout' | 'pooler' | 'connectTo'> {
  // The URL may be the same pooler's, for a pool in session mode.
  const pooled = settings.pooler === 'pgbouncer';
  const connectTo = (url: string): Promise<RawConnection> => {
    const options = { place: 'The URL to listen on', overridesUrl: false, timeout: acquireTimeout, pooled };
    return new PostgresConnector(url, settings, options).connect();
  };
  return { acquireTimeout, pooler: settings.pooler, connectTo };
}
