import {
  Column,
  createEntityManagerFactory,
  Entity,
  type EntityManagerFactory,
  Id,
  OptimisticLockError,
} from 'perdure';
import pg from 'pg';
import { describeWith, type PostgresServer, startPostgres } from '../../../sql/test/servers';
import { until } from '../../../sql/test/support';
import { Account, account } from './accounts';

/** A view that tells which server is reading it. */
@Entity()
class Server {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'boolean' }) standby!: boolean;
}

describeWith('postgres')('a factory with a replica', () => {
  let primary: PostgresServer;
  let standby: PostgresServer;
  let id: number;
  const factories: EntityManagerFactory[] = [];

  async function ask(server: PostgresServer, text: string): Promise<any> {
    const client = new pg.Client(server.url);
    await client.connect();
    try {
      return (await client.query({ text, rowMode: 'array' })).rows?.[0]?.[0];
    } finally {
      await client.end();
    }
  }
  async function open(properties: object = {}): Promise<EntityManagerFactory> {
    const bare = (server: PostgresServer) => server.url.replace(/:\w+@/, '@');
    const emf = await createEntityManagerFactory({
      entities: [Account, Server],
      properties: {
        ConnectionURL: bare(primary),
        ConnectionReplicas: [bare(standby)],
        ConnectionPassword: async () => new URL(primary.url).password,
        MaxReplicaLag: 600_000,
        ...properties,
      },
    });
    factories.push(emf);
    return emf;
  }
  const balance = async (emf: EntityManagerFactory) => (await emf.createEntityManager().find(Account, id))!.balance;
  /** The commits push out any of the log that the primary has not flushed. */
  const caughtUp = (emf: EntityManagerFactory) =>
    until(
      async () =>
        (await emf.createEntityManager().createNativeQuery('SELECT standby FROM server').getSingleResult()).standby ||
        void (await ask(primary, 'UPDATE tick SET n = 1')),
    );
  async function pause(): Promise<void> {
    await ask(standby, 'SELECT pg_wal_replay_pause()');
    await until(async () => (await ask(standby, 'SELECT pg_get_wal_replay_pause_state()')) === 'paused');
  }

  beforeAll(async () => {
    primary = await startPostgres({ settings: ['autovacuum=off'] });
    const properties = { ConnectionURL: primary.url, SynchronizeMappings: 'buildSchema' };
    const builder = await createEntityManagerFactory({ entities: [Account], properties });
    ({ id } = await builder.transaction((em) => em.persist(account('Ada'))));
    await builder.close();
    await ask(
      primary,
      'CREATE VIEW server AS SELECT 1 AS id, pg_is_in_recovery() AS standby; CREATE TABLE tick AS SELECT 0 AS n',
    );
    standby = await primary.startStandby();
  }, 90_000);
  beforeEach(() => ask(primary, 'UPDATE account SET balance = 0'));
  afterEach(async () => {
    await Promise.all(factories.splice(0).map((emf) => emf.close()));
    await ask(standby, 'SELECT pg_wal_replay_resume()');
  });
  afterAll(() => [standby, primary].forEach((server) => server?.stop()));

  test('reads there outside write transactions', async () => {
    const emf = await open();
    await caughtUp(emf);
    const servers = [
      await emf.createEntityManager().find(Server, 1),
      await emf.createEntityManager().select(Server).getSingleResult(),
      await emf.transaction((em) => em.find(Server, 1), { readOnly: true }),
      await emf.transaction((em) => em.find(Server, 1), { readOnly: true, isolation: 'REPEATABLE_READ' }),
      await emf.transaction((em) => em.find(Server, 1)),
    ];
    for await (const server of emf.createEntityManager().select(Server).getResultStream()) servers.push(server);
    expect(servers.map((server) => server!.standby)).toEqual([true, true, true, true, false, true]);
  });

  test("sees its own commits at once, and cannot overwrite another's from a stale row", async () => {
    const [writer, other] = [await open(), await open()];
    await Promise.all([caughtUp(writer), caughtUp(other)]);
    await pause();
    await writer.transaction(async (em) => void ((await em.find(Account, id))!.balance = 5));
    expect([await balance(writer), await balance(other)]).toEqual([5, 0]);
    const em = other.createEntityManager();
    (await em.find(Account, id))!.balance = 7;
    await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    expect(await ask(primary, 'SELECT balance FROM account')).toBe(5);
  });

  test('puts no lagging row in its caches', async () => {
    const emf = await open({ DataCache: 'true', QueryCache: 'true' });
    await caughtUp(emf);
    await pause();
    await ask(primary, 'UPDATE account SET balance = 5');
    const query = 'select a from Account a';
    for (const options of [{}, { isolation: 'REPEATABLE_READ' }] as const) {
      await emf.transaction(
        async (em) => {
          expect(await em.createNativeQuery('SELECT balance FROM account').getSingleResult()).toEqual({ balance: 0 });
          await em.createQuery(query).getResultList();
        },
        { readOnly: true, ...options },
      );
    }
    await emf.createEntityManager().createNativeQuery('SELECT * FROM account', Account).getResultList();
    for await (const _ of emf.createEntityManager().select(Account).getResultStream());
    await emf.createEntityManager().createQuery(query).getResultList();
    await balance(emf);
    // A write transaction reads the primary, so anything older can only have come from the caches.
    const found = await emf.transaction((em) => em.find(Account, id));
    const listed = await emf.transaction((em) => em.createQuery<Account>(query).getSingleResult());
    expect([found!.balance, listed.balance, await emf.getCache().contains(Account, id)]).toEqual([5, 5, true]);
  });
});
