import { ConfigurationError, type EntityManagerFactory } from 'perdure';
import { describeWith, type PgBouncer, startPgBouncer } from '../../../sql/test/servers';
import { until } from '../../../sql/test/support';
import { TestDatabase } from '../support/databases';
import { Account, account } from './accounts';

describeWith('pgbouncer')('a factory behind PgBouncer', () => {
  const db = new TestDatabase('postgres');
  let bouncer: PgBouncer;
  const open = (properties: object = {}) =>
    db.open([Account], {
      ConnectionURL: bouncer.url.split('?')[0] + new URL(db.url).search,
      ConnectionPooler: 'PgBouncer',
      ...properties,
    });

  beforeAll(async () => {
    const settings = { default_pool_size: 3, server_round_robin: 1 };
    bouncer = await startPgBouncer(process.env.PERDURE_TEST_POSTGRES_URL!, settings);
  });
  afterAll(() => bouncer.stop());

  test('builds its schema, and runs more transactions than the server has connections', async () => {
    const emf = await open({ Sequence: 'native(Allocate=2)' });
    const { id } = await emf.transaction((em) => em.persist(account('bank', 100)));
    await Promise.all(
      Array.from({ length: 10 }, (_, i) =>
        emf.transaction(async (em) => {
          (await em.find(Account, id, { lock: 'PESSIMISTIC_WRITE' }))!.balance -= 10;
          em.persist(account(`client ${i}`, 10));
        }),
      ),
    );
    let streamed = 0;
    for await (const { balance } of emf.createEntityManager().select(Account).getResultStream()) streamed += balance;
    expect([streamed, await db.rows('SELECT count(*), max(balance) FROM account')]).toEqual([100, [[11, 10]]]);
  });

  test('hears of commits only through a URL that leads past it', async () => {
    const caching = (provider: string) => open({ DataCache: 'true', RemoteCommitProvider: provider });
    await expect(caching('postgres')).rejects.toThrow(ConfigurationError);
    const provider = `postgres(URL='${process.env.PERDURE_TEST_POSTGRES_URL}', Channel=${db.schema})`;
    const [writer, reader] = [await caching(provider), await caching(provider)];
    const { id } = await writer.transaction((em) => em.persist(account('Ada')));
    const balance = async (emf: EntityManagerFactory) => (await emf.createEntityManager().find(Account, id))!.balance;
    await until(async () => (await balance(reader)) === 0 && (await reader.getCache().contains(Account, id)));
    await writer.transaction(async (em) => void ((await em.find(Account, id))!.balance = 5));
    await until(async () => (await balance(reader)) === 5);
  });
});
