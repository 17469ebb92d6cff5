import { ConfigurationError, SerializationFailureError } from '@perdure/config';
import type { BeginOptions, Database, DatabaseSettings, SqlSession } from '@perdure/sql';
import type { Knex } from 'knex';
import pg from 'pg';
import { PostgresProxy } from './postgres-proxy';
import { describeWith, type PostgresServer, startPostgres } from './servers';
import { failureOf, open, until } from './support';

const WHERE = "SELECT CASE current_setting('in_hot_standby') WHEN 'on' THEN 'replica' ELSE 'primary' END, v FROM item";

describeWith('postgres')('a streaming standby', () => {
  let primary: PostgresServer;
  let standby: PostgresServer;
  let admin: Database;
  let standbyAdmin: Database;
  const cleanUps: (() => Promise<unknown>)[] = [];

  const run = (on: Database, text: string) => on.session().execute(text, []);
  const read = async (session: SqlSession) => (await session.query(WHERE, []))[0].join(' ');
  const reader = (db: Database, options?: BeginOptions) => {
    const session = db.session({ replicas: true });
    if (options) session.begin(options);
    return session;
  };
  const connect = async (settings: Partial<DatabaseSettings> = {}) => {
    const db = await open({ url: primary.url, replicas: standby.url, maxReplicaLag: 600_000, ...settings });
    cleanUps.unshift(() => db.close());
    return db;
  };
  /** The commits push out any of the log that the primary has not flushed. */
  const caughtUp = (db: Database) =>
    until(
      async () => (await read(reader(db))).startsWith('replica') || void (await run(admin, 'UPDATE tick SET n = 1')),
    );
  const pause = async () => {
    await run(standbyAdmin, 'SELECT pg_wal_replay_pause()');
    await until(
      async () => String((await run(standbyAdmin, 'SELECT pg_get_wal_replay_pause_state()')).rows) === 'paused',
    );
  };
  const resume = () => run(standbyAdmin, 'SELECT pg_wal_replay_resume()');

  beforeAll(async () => {
    primary = await startPostgres({ settings: ['autovacuum=off', 'max_standby_streaming_delay=0'] });
    admin = await open({ url: primary.url });
    await run(
      admin,
      `CREATE TABLE item AS SELECT 0 AS v; CREATE TABLE tick AS SELECT 0 AS n;
       CREATE FUNCTION bump() RETURNS int LANGUAGE sql AS 'UPDATE item SET v = v + 1 RETURNING v'`,
    );
    standby = await primary.startStandby();
    standbyAdmin = await open({ url: standby.url });
  }, 90_000);
  beforeEach(() => run(admin, 'UPDATE item SET v = 0'));
  afterEach(async () => {
    for (const cleanUp of cleanUps.splice(0)) await cleanUp();
    await resume();
  });
  afterAll(async () => {
    await Promise.all([admin?.close(), standbyAdmin?.close()]);
    standby?.stop();
    primary?.stop();
  });

  test('serves reads, streams and read-only transactions, and nothing that may write or lock', async () => {
    const db = await connect();
    await caughtUp(db);
    for (const options of [undefined, { readOnly: true }, { readOnly: true, isolation: 'REPEATABLE_READ' } as const]) {
      const session = db.session({ replicas: true, schema: 'public' });
      if (options) session.begin(options);
      expect(session.readReplica).toBe(false);
      const streamed = [];
      for await (const rows of session.stream(WHERE, [], { batchSize: 1 })) streamed.push(rows[0].join(' '));
      expect([...streamed, await read(session), session.readReplica]).toEqual(['replica 0', 'replica 0', true]);
      await session.rollback();
    }
    const native = reader(db);
    await native.describe('select count(*), max(lower(v::text)) from item', [], false);
    const pinned = reader(db);
    pinned.usePrimary();
    for (const session of [
      db.session(),
      pinned,
      reader(db, {}),
      reader(db, { readOnly: true, isolation: 'SERIALIZABLE' }),
    ]) {
      expect([await read(session), session.readReplica]).toEqual(['primary 0', false]);
      await session.rollback();
    }
    const careful = reader(db);
    await careful.query(`${WHERE} FOR SHARE`, [], { exclusive: false });
    await careful.describe('SELECT pg_advisory_xact_lock(1)', [], false);
    await (careful.knex() as Knex)('item').forUpdate();
    expect([native.readReplica, careful.readReplica]).toEqual([true, false]);
    expect(db.statistics().replicas).toMatchObject([{ target: expect.stringContaining(':***@'), inUse: 0 }]);
  });

  const writes: Record<string, (session: SqlSession) => Promise<unknown>> = {
    'a lone statement': (session) => session.execute('UPDATE item SET v = 1', []),
    'an asynchronous commit': (session) =>
      session.atomically((execute) => execute('SET LOCAL synchronous_commit = off; UPDATE item SET v = 1', [])),
    knex: (session) => (session.knex() as Knex)('item').update({ v: 1 }),
    'a function in native SQL': (session) => session.describe('SELECT bump()', [], false),
    'a function in a query': (session) => session.query('SELECT bump()', []),
  };
  test.each(Object.keys(writes))('is not read until it has replayed a write by %s', async (name) => {
    const db = await connect();
    await caughtUp(db);
    const early = reader(db, { readOnly: true });
    expect(await read(early)).toBe('replica 0');
    await pause();
    await writes[name](reader(db));
    const snapshot = reader(db, { readOnly: true, isolation: 'REPEATABLE_READ' });
    for (const session of [reader(db), early, snapshot]) expect(await read(session)).toBe('primary 1');
    await Promise.all([early.commit(), snapshot.commit()]);
    await resume();
    await caughtUp(db);
    expect(await read(reader(db))).toBe('replica 1');
  });

  test("may lack other processes' commits for MaxReplicaLag, and no longer", async () => {
    const [lenient, strict] = [await connect(), await connect({ maxReplicaLag: 0 })];
    await caughtUp(lenient);
    await pause();
    await run(admin, 'UPDATE item SET v = 1');
    expect([await read(reader(lenient)), await read(reader(strict))]).toEqual(['replica 0', 'primary 1']);
    await until(async () => (await strict.health({ timeout: 800 })).servers[1].status === 'degraded');
    await resume();
    await caughtUp(strict);
    await until(async () => (await strict.health()).status === 'up');
  });

  test('gives way to the primary when replay cancels a read, unless its snapshot matters', async () => {
    const db = await connect();
    await caughtUp(db);
    const snapshot = reader(db, { readOnly: true, isolation: 'REPEATABLE_READ' });
    await read(snapshot);
    const slow = `${WHERE} WHERE pg_sleep(CASE WHEN pg_is_in_recovery() THEN 20 ELSE 0 END) IS NOT NULL`;
    const outcomes = Promise.all([
      reader(db).query(slow, []),
      reader(db).stream(slow, [], { batchSize: 5 }).next(),
      failureOf(snapshot.query(slow, [])),
    ]);
    const sleeping = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
    await until(async () => String((await run(standbyAdmin, sleeping)).rows) === '3');
    await run(admin, 'LOCK TABLE item; UPDATE tick SET n = 1');
    const rows = [['primary', '0']];
    expect(await outcomes).toEqual([rows, { done: false, value: rows }, expect.any(SerializationFailureError)]);
    await snapshot.rollback();
  });

  test('a read-only transaction refuses writes and recovers by savepoint there too', async () => {
    const db = await connect();
    await caughtUp(db);
    for (const isolation of ['READ_COMMITTED', 'REPEATABLE_READ'] as const) {
      const session = reader(db, { readOnly: true, isolation });
      for (const text of ['SELECT bump()', 'SELECT bump()', 'UPDATE item SET v = 1']) {
        const savepoint = session.savepoint();
        await expect(session.query(text, [])).rejects.toThrow(/transaction is read-only/);
        await savepoint.rollback();
        expect(await read(session)).toMatch(/ 0$/);
      }
      await session.commit();
    }
  });

  test('is passed over while it is down, even at the start, and read again when it is back', async () => {
    const db = await connect();
    await caughtUp(db);
    await standby.halt('immediate');
    const late = await connect();
    expect([await read(reader(db)), await read(reader(late))]).toEqual(['primary 0', 'primary 0']);
    const health = await db.health({ timeout: 20_000 });
    expect(health).toMatchObject({
      status: 'degraded',
      servers: [{ status: 'up' }, { role: 'replica', status: 'down' }],
    });
    expect(JSON.stringify(health)).not.toContain(new URL(primary.url).password);
    await standby.start();
    await Promise.all([caughtUp(db), caughtUp(late)]);
  });

  test('a read that a silent replica holds up moves to another', async () => {
    const proxy = await PostgresProxy.start(standby.url);
    const pool = new pg.Pool({ connectionString: standby.url });
    cleanUps.push(
      () => proxy.close(),
      () => pool.end(),
    );
    jest.useFakeTimers({ advanceTimers: true, doNotFake: ['nextTick'] });
    const db = await connect({ replicas: [proxy.url, pool] });
    try {
      await caughtUp(db);
      proxy.freeze();
      const reads = [read(reader(db)), read(reader(db))];
      await Promise.race(reads);
      await jest.advanceTimersByTimeAsync(5000);
      expect(await Promise.all(reads)).toEqual(['replica 0', 'replica 0']);
    } finally {
      proxy.cutAll();
      await db.close().finally(() => jest.useRealTimers());
    }
  });

  test('a server that is no standby of the primary is refused', async () => {
    await expect(connect({ replicas: `${standby.url}, ${primary.url}` })).rejects.toThrow(/accepts writes/);
    await expect(connect({ replicas: standby.url.replace(/postgres$/, 'template1') })).rejects.toThrow(
      ConfigurationError,
    );
  });
});
