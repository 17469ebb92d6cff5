import { ConfigurationError } from '@perdure/config';
import type { Client } from 'pg';
import { withDeadline } from '../execution/cancellation';
import type { RawConnection } from '../execution/connection';
import { ignore, loneHolder } from '../execution/engine';
import type { PostgresEngine } from './postgres-engine';

const DELIVERY_MS = 2000;
const REMEDY = 'Give it a URL that leads straight to the server, as in RemoteCommitProvider: "postgres(URL=…)".';

/** Opens a connection outside the pool, and makes sure that notifications would reach it. */
export async function openListener(engine: PostgresEngine, url: string | undefined): Promise<RawConnection> {
  const { pooler, canConnect, connectTo, acquireTimeout } = engine.options;
  if (url === undefined && pooler === 'pgbouncer')
    throw new ConfigurationError(`LISTEN does not work through the ConnectionPooler. ${REMEDY}`);
  if (url === undefined && !canConnect)
    throw new ConfigurationError(`LISTEN needs a connection outside the ConnectionFactory's pool. ${REMEDY}`);
  const raw = url === undefined ? (await engine.pool.openUnpooled()).raw : await connectTo(url);
  const client = raw as Client & { processID: number };
  try {
    const { rows } = await withDeadline(acquireTimeout, () => client.query('SELECT pg_backend_pid()::text AS pid'));
    // A pooler makes up the number that it tells its clients. In session mode it delivers all the same.
    if ((rows[0] as { pid: string }).pid !== String(client.processID) && !(await isDelivered(engine, client))) {
      throw new ConfigurationError(
        `LISTEN hears nothing, because a pooler in transaction mode stands before the server. ${REMEDY} ` +
          'If the pool goes through it too, set ConnectionPooler to "pgbouncer".',
      );
    }
  } catch (error) {
    client.end().catch(ignore);
    throw error;
  }
  return raw;
}

async function isDelivered(engine: PostgresEngine, client: Client): Promise<boolean> {
  const channel = `perdure_probe_${crypto.randomUUID().slice(0, 8)}`;
  const heard = new Promise((resolve) => client.once('notification', resolve));
  await client.query(`LISTEN ${channel}`);
  await engine.ask(loneHolder(engine), `NOTIFY ${channel}`);
  const delivered = await withDeadline(DELIVERY_MS, () => heard).then(Boolean, () => false);
  await client.query(`UNLISTEN ${channel}`);
  return delivered;
}
