import { defineEntity, Id } from 'perdure';
import { Redis } from 'ioredis';
import { make, TARGETS, TestDatabase } from '../../runtime/test/support/databases';
import { gate, range } from '../../runtime/test/support/tasks';
import { TestRedis } from './redis-server';
import { BOTH, Jar, labelOf, openPantry, PANTRY, relabel, Shelf, until } from './support';

const db = new TestDatabase(TARGETS[0]);
const redis = new TestRedis();

afterEach(() => jest.restoreAllMocks());

it('tells the other nodes of a commit that is under way when its factory closes', async () => {
  const events: string[] = [];
  const provider = class {
    configure = (_: object, node: { up(): void }) => node.up();
    broadcast = () => new Promise<void>((sent) => setTimeout(() => sent(void events.push('broadcast')), 5));
    close = () => void events.push('close');
  };
  const emf = await openPantry(db, { ...BOTH, RemoteCommitProvider: provider });
  events.length = 0;
  emf.on('statement', ({ sql }) => sql === 'COMMIT' && emf.close());
  await relabel(emf, 'new');
  await emf.close();
  expect(events).toEqual(['broadcast', 'close']);
});

it("covers with its class's tag the entities of a message that is too long, whatever the class is called", async () => {
  class Odd {
    id = 0;
    size = 0;
  }
  defineEntity(Odd, { name: 'Odd#1', table: 'odd', fields: { id: Id({ type: 'int' }), size: { type: 'int' } } });
  const open = () => db.open([Odd], { ...BOTH, RemoteCommitProvider: 'local' });
  const [writer, reader] = [await open(), await open()];
  await writer.transaction((em) => range(1000).map((id) => em.persist(make(Odd, { id }))));
  const size = async () => (await reader.createEntityManager().find(Odd, 1))!.size;
  await size();
  await writer.transaction(async (em) => (await em.select(Odd).getResultList()).forEach((odd) => odd.size++));
  expect(await size()).toBe(1);
});

(TestRedis.available ? describe : describe.skip)('a cache in Redis', () => {
  const inRedis = (suffix = '') => ({
    DataCache: `redis(URL='${redis.url}${suffix}', Namespace=${db.schema}, CommandTimeout=10000)`,
    Log: 'none',
  });
  const withLedger = async <T>(work: (client: Redis, key: string) => Promise<T>) => {
    const client = new Redis(redis.url);
    return work(client, `perdure:${db.schema}:ledger`).finally(() => client.disconnect());
  };

  it('serves again a minute after a writer died, though other commits kept coming', async () => {
    const emf = await openPantry(db, inRedis());
    const isCached = async () => (await labelOf(emf), emf.getCache().contains(Shelf, 1));
    const start = Date.now();
    // What a writer leaves that dies in the commit of a native statement.
    await withLedger((client, key) => client.hset(key, '!*', `1:${start + 60_000}`));
    const now = jest.spyOn(Date, 'now').mockReturnValue(start + 50_000);
    await emf.createEntityManager().createNativeQuery("UPDATE shelf SET label = 'new'").executeUpdate();
    expect(await isCached()).toBe(false);
    now.mockReturnValue(start + 61_000);
    await isCached();
    expect([await isCached(), await labelOf(emf)]).toEqual([true, 'new']);
  });

  it('serves nothing stale after Redis has evicted the ledger in the middle of a transaction', async () => {
    const [writer, reader] = [await openPantry(db, inRedis()), await db.open(PANTRY, inRedis())];
    await labelOf(reader);
    const flushed = gate();
    const read = gate();
    const writing = writer.transaction(async (em) => {
      (await em.find(Shelf, 1))!.label = 'new';
      await em.flush().then(flushed.open);
      await read.opened;
    });
    await flushed.opened;
    await withLedger((client, key) => client.del(key));
    expect(await labelOf(reader).finally(read.open)).toBe('old');
    await writing;
    expect(await labelOf(reader)).toBe('new');
  });

  it('takes more keys at once than Lua can unpack', async () => {
    const emf = await openPantry(db, inRedis());
    const ids = range(9000).map((id) => id + 10);
    await emf.transaction((em) => ids.map((id) => em.persist(make(Jar, { id }))));
    const epoch = await withLedger((client, key) => client.hget(key, 'epoch'));
    for (const _ of range(2)) expect(await emf.createEntityManager().findMultiple(Jar, ids)).toHaveLength(9000);
    expect(emf.getCache().getStatistics().classes.Jar.hits).toBe(9000);
    await emf.getCache().evict(Jar, ids);
    expect(await emf.getCache().contains(Jar, ids.at(-1)!)).toBe(false);
    expect(await withLedger((client, key) => client.hget(key, 'epoch'))).toBe(epoch);
  });

  it('leaves out an entry that is too large', async () => {
    const emf = await openPantry(db, inRedis());
    await relabel(emf, 'x'.repeat(2 ** 23));
    expect([(await labelOf(emf))!.length, await labelOf(emf, 2)]).toEqual([2 ** 23, 'old']);
    await until(() => emf.getCache().contains(Shelf, 2));
    expect(await emf.getCache().contains(Shelf, 1)).toBe(false);
  });

  it('does not fall back on database 0 when its own does not exist', async () => {
    const emf = await openPantry(db, inRedis('?db=100000'));
    expect(await labelOf(emf)).toBe('old');
    expect(await withLedger((client, key) => client.exists(key))).toBe(0);
  });

  it("refuses a URL whose query would override the client's settings", async () => {
    await expect(db.open(PANTRY, inRedis('?commandTimeout=5'))).rejects.toThrow('can set only db, family');
  });
});
