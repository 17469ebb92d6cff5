import { CommitOutcomeUnknownError, ConnectionError, PessimisticLockError, QueryTimeoutError } from '@perdure/config';
import type { Database } from '@perdure/sql';
import { PostgresProxy } from './postgres-proxy';
import { begun, failureOf, Fixture, TARGETS, until } from './support';

(TARGETS.includes('postgres') ? describe : describe.skip)('PostgreSQL behind a proxy', () => {
  const t = new Fixture('postgres');
  const ids = () => t.rows('SELECT id FROM item ORDER BY id');
  let proxy: PostgresProxy;
  let db: Database;
  beforeEach(async () => {
    await t.run('CREATE TABLE item (id int PRIMARY KEY)');
    proxy = await PostgresProxy.start(t.url);
    db = await t.open({ url: proxy.url });
    t.after(() => proxy.close());
  });

  test.each([
    ['cutBefore', []],
    ['cutAfter', ['1', '2']],
  ] as const)('with %s, the outcome of a commit or a lone write is unknown', async (cut, stored) => {
    void proxy[cut](/^COMMIT/);
    void proxy[cut](/VALUES \(2\)/);
    const session = begun(db);
    await session.execute('INSERT INTO item VALUES (1)', []);
    await expect(session.commit()).rejects.toThrow(CommitOutcomeUnknownError);
    await expect(session.execute('INSERT INTO item VALUES (2)', [])).rejects.toThrow(CommitOutcomeUnknownError);
    expect(await ids()).toEqual(stored);
    expect(db.statistics().transactions).toEqual({ committed: 0, rolledBack: 0 });
  });

  test('a read, or a BEGIN, that meets a dead connection goes to another', async () => {
    const cuts = [proxy.cutBefore(/FROM item/), proxy.cutBefore(/^BEGIN/)];
    expect(await db.session().query('SELECT id FROM item', [])).toEqual([]);
    await db.session().atomically((execute) => execute('INSERT INTO item VALUES (1)', []));
    await Promise.all(cuts);
    expect(await ids()).toEqual(['1']);
    void proxy.cutAfter(/random/);
    await expect(db.session().query('SELECT random()', [])).rejects.toThrow(ConnectionError);
  });

  test('the health check answers when the server does not', async () => {
    proxy.freeze();
    expect(await db.health({ timeout: 50 })).toMatchObject({
      status: 'down',
      servers: [{ problem: 'The server gave no answer within 50 ms.' }],
    });
    proxy.thaw();
    await until(async () => (await db.health()).status === 'up');
  });

  test('a rollback does not wait for ever on a silent server', async () => {
    const session = begun(db);
    await session.execute('INSERT INTO item VALUES (1)', []);
    proxy.freeze();
    jest.useFakeTimers({ doNotFake: ['nextTick'] });
    const rollingBack = session.rollback();
    await jest.advanceTimersByTimeAsync(5000).finally(() => jest.useRealTimers());
    await rollingBack;
    expect(db.statistics().pool.inUse).toBe(0);
  });

  test('a connection that stalls while it is set up gives up its place in the pool', async () => {
    const single = await t.open({ url: proxy.url, pool: 'Max=1, AcquireTimeout=20000' });
    void proxy.cutBefore(/FROM item/);
    const stalled = proxy.stallAt(/^SET TIME ZONE/);
    jest.useFakeTimers({ doNotFake: ['nextTick'], advanceTimers: true });
    try {
      const failure = failureOf(single.session().query('SELECT id FROM item', []));
      await stalled;
      await jest.advanceTimersByTimeAsync(20_000);
      expect(await failure).toBeInstanceOf(ConnectionError);
      expect(await single.session().query('SELECT 1', [])).toEqual([['1']]);
    } finally {
      jest.useRealTimers();
    }
  });

  test('closing ends a connection that is still being set up', async () => {
    await db.close();
    db = await t.open({ url: proxy.url, pool: 'AcquireTimeout=600000' });
    void proxy.cutBefore(/FROM item/);
    const stalled = proxy.stallAt(/^SET TIME ZONE/);
    const failure = failureOf(db.session().query('SELECT id FROM item', []));
    await stalled;
    await db.close();
    expect(String(await failure)).toMatch(/closed/);
    await until(() => proxy.isIdle);
  });

  test('a deadlock has a class of its own', async () => {
    const sessions = [begun(db), begun(db)];
    for (const [i, session] of sessions.entries()) {
      await session.execute(`INSERT INTO item VALUES (${i})`, []);
      await session.query(
        "SELECT set_config('deadlock_timeout', '20', true) WHERE current_setting('is_superuser')::bool",
        [],
      );
    }
    const outcomes = await Promise.all(
      sessions.map((session, i) =>
        failureOf(session.execute(`INSERT INTO item VALUES (${1 - i})`, [])).finally(() => session.rollback()),
      ),
    );
    expect(outcomes).toContainEqual(expect.any(PessimisticLockError));
  });

  test('a statement that runs past query_timeout is stopped on the server, and lets go of its locks', async () => {
    const session = begun(await t.open({ connectionProperties: { query_timeout: 1000 } }));
    await session.execute('LOCK item', []);
    await expect(session.query('SELECT pg_sleep(60)', [])).rejects.toThrow(QueryTimeoutError);
    await session.rollback();
    await until(async () => (await t.rows("SELECT 1 FROM pg_locks WHERE relation = 'item'::regclass")).length === 0);
  });

  test.each(['08001', '08006', '57P01'])(
    'an ordinary error with the code %s is no lost connection',
    async (sqlState) => {
      const session = db.session();
      const before = await session.query('SELECT pg_backend_pid()', []);
      const raise = `DO $$BEGIN RAISE 'no answer from another server' USING errcode = '${sqlState}'; END$$`;
      await expect(session.execute(raise, [])).rejects.toMatchObject({ name: 'DatabaseError', sqlState });
      expect(await session.query('SELECT pg_backend_pid()', [])).toEqual(before);
    },
  );

  test('a transaction that the server ended while it was idle says why', async () => {
    const session = begun(db);
    await session.execute('SET LOCAL idle_in_transaction_session_timeout = 1', []);
    await until(() => proxy.isIdle);
    const failure = await failureOf(session.query('SELECT 1', []));
    expect(failure).toBeInstanceOf(ConnectionError);
    expect(failure).toMatchObject({
      message: expect.stringContaining('idle-in-transaction'),
      cause: { code: '25P03' },
    });
    await session.rollback();
  });
});
