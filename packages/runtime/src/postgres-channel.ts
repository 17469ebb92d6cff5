import { ConfigurationError, ConnectionError, type LogChannel, messageOf } from '@perdure/config';
import type { ChannelListener, DatabaseChannel } from '@perdure/datacache';
import type { StoreManager } from '@perdure/kernel';
import type { Database, SqlSession } from '@perdure/sql';
import type { Client, QueryConfig } from 'pg';

const RETRY_MS = 250;
const HEARTBEAT_MS = 1000;
const ANSWER_MS = 3000;
const LISTEN_MS = 10_000;

const ignore = (): void => undefined;

/** LISTEN and NOTIFY. Listening takes a connection outside the pool. */
export class PostgresChannel implements DatabaseChannel {
  constructor(
    private readonly database: Database,
    private readonly log: LogChannel,
  ) {}

  async notify({ handle }: StoreManager, channel: string, message: string): Promise<void> {
    await (handle as SqlSession).execute('SELECT pg_notify($1, $2)', [channel, message]);
  }

  async listen(channel: string, listener: ChannelListener, url: string | undefined): Promise<() => Promise<void>> {
    let current: Client | undefined;
    let timer: NodeJS.Timeout | undefined;
    let attempt: Promise<void> | undefined;
    let stopped = false;

    const later = (delay: number, work: () => void): void => {
      clearTimeout(timer);
      if (!stopped) timer = setTimeout(work, delay).unref();
    };
    const retry = (): void => later(RETRY_MS, () => void (attempt = connect().catch(retry)));
    const lose = (client: Client, cause: unknown): void => {
      if (client !== current) return;
      current = undefined;
      listener.down();
      this.log.warn(`The LISTEN connection was lost, so reads go to the database: ${messageOf(cause)}`);
      client.end().catch(ignore);
      retry();
    };
    // A connection that is cut without a word would otherwise look like one on which nothing is committed.
    const beat = (client: Client): void =>
      later(HEARTBEAT_MS, () => {
        later(ANSWER_MS, () => lose(client, 'it does not answer'));
        client.query('SELECT 1').then(
          () => client === current && beat(client),
          (error: unknown) => lose(client, error),
        );
      });
    const connect = async (): Promise<void> => {
      const client = (await this.database.openListener(url)) as Client;
      client.on('error', (error) => lose(client, error));
      client.on('end', () => lose(client, 'it was closed'));
      client.on('notification', ({ payload }) => listener.receive(payload ?? ''));
      try {
        await client.query({ text: `LISTEN "${channel}"`, query_timeout: LISTEN_MS } as QueryConfig);
      } catch (error) {
        client.end().catch(ignore);
        throw error;
      }
      current = client;
      listener.up();
      beat(client);
    };

    await connect().catch((cause: unknown) => {
      const Failure = cause instanceof ConfigurationError ? ConfigurationError : ConnectionError;
      throw new Failure(`RemoteCommitProvider: cannot listen on PostgreSQL: ${messageOf(cause)}`, { cause });
    });
    return async () => {
      stopped = true;
      clearTimeout(timer);
      await attempt;
      const client = current;
      current = undefined;
      await client?.end();
    };
  }
}
