import { AsyncLocalStorage } from 'node:async_hooks';
import {
  CommitOutcomeUnknownError,
  ConnectionError,
  ConstraintViolationError,
  LockTimeoutError,
  RollbackError,
  SerializationFailureError,
} from '@perdure/config';
import type { Database, SqlSession } from '@perdure/sql';
import { begun, onEachTarget } from './support';

async function writing(db: Database, id: number): Promise<SqlSession> {
  const session = begun(db);
  await session.execute(`INSERT INTO item (id) VALUES (${id})`, []);
  return session;
}

onEachTarget((t) => {
  const ids = (): Promise<string[]> => t.rows('SELECT id FROM item ORDER BY id');
  beforeEach(() =>
    t.run('CREATE TABLE item (id int PRIMARY KEY, parent int REFERENCES item DEFERRABLE INITIALLY DEFERRED)'),
  );

  test('a transaction without statements sends nothing', async () => {
    const statements = t.record();
    await begun(t.db).commit();
    await begun(t.db).rollback();
    expect(statements).toEqual([]);
  });

  test('a failed statement dooms the transaction, also for calls already queued', async () => {
    const session = await writing(t.db, 1);
    const outcomes: boolean[] = [];
    session.onCompletion((committed) => outcomes.push(committed));
    const insert = (id: number): Promise<unknown> => session.execute(`INSERT INTO item (id) VALUES (${id})`, []);
    const results = await Promise.all(
      [insert(1), insert(2), session.commit()].map((call) => call.catch((error: unknown) => error)),
    );
    expect(results).toEqual([
      expect.any(ConstraintViolationError),
      expect.any(RollbackError),
      expect.any(RollbackError),
    ]);
    expect((results[2] as Error).cause).toBe(results[0]);
    expect([outcomes, await ids()]).toEqual([[false], []]);
  });

  test('a failing COMMIT rejects with its own error and leaves the connection clean', async () => {
    const session = begun(t.db);
    await session.execute('INSERT INTO item VALUES (1, 9)', []);
    await expect(session.commit()).rejects.toMatchObject({ kind: 'foreign-key' });
    await (await writing(t.db, 2)).commit();
    expect(await ids()).toEqual(['2']);
  });

  test('of many overlapping transactions, only the committed remain', async () => {
    await Promise.all(
      Array.from({ length: 30 }, async (_, i) => {
        const session = await writing(t.db, i);
        await new Promise(setImmediate);
        await (i % 2 ? session.rollback() : session.commit());
      }),
    );
    expect(await ids()).toEqual(Array.from({ length: 15 }, (_, i) => String(i * 2)));
  });

  test('a write sent as a query stays inside the transaction', async () => {
    const session = begun(t.db);
    await session.query('INSERT INTO item (id) VALUES (1) RETURNING id', []);
    await session.rollback();
    expect(await ids()).toEqual([]);
  });

  test('a connection left in a transaction does not reach the next borrower', async () => {
    await t.run('BEGIN', 'INSERT INTO item (id) VALUES (1)');
    t.db = await t.open();
    expect(await ids()).toEqual(['1']);
  });

  test('a lock that is not granted in time leaves the transaction usable', async () => {
    await t.run('INSERT INTO item (id) VALUES (1)');
    const lock = (session: SqlSession, options: object): Promise<unknown[][]> => {
      const request = { exclusive: true, ...options };
      return session.query(`SELECT id FROM item ${t.db.dictionary.lockClause(request, [])}`, [], request);
    };
    const [holder, waiter] = [begun(t.db), begun(t.db)];
    await lock(holder, {});
    await expect(lock(waiter, { timeout: 0 })).rejects.toThrow(LockTimeoutError);
    await expect(lock(waiter, { timeout: 20 })).rejects.toThrow(LockTimeoutError);
    expect(await lock(waiter, { skipLocked: true })).toHaveLength(0);
    await holder.commit();
    expect(await lock(waiter, { timeout: 5000 })).toHaveLength(1);
    if (t.postgres) expect(await waiter.query('SHOW lock_timeout', [])).toEqual([['0']]);
    await waiter.commit();
  });

  test('nested work that its enclosing transaction blocks fails with the cause', async () => {
    const db = await t.open({ pool: 'Max=1' });
    const context = new AsyncLocalStorage<SqlSession>();
    db.enclosingSession = () => context.getStore();
    const outer = await writing(db, 1);
    await expect(context.run(outer, () => writing(db, 2))).rejects.toThrow(/Deadlock.*enclosing/);
    await outer.commit();
    expect(await ids()).toEqual(['1']);
  });

  test('closing finishes running statements, rolls back the rest and refuses more', async () => {
    const db = await t.open({ pool: 'Max=1' });
    const session = await writing(db, 1);
    const waiting = writing(db, 2).catch((error: unknown) => error);
    const running = session.query('SELECT id FROM item', []);
    await Promise.all([db.close(), db.close()]);
    expect(await running).toHaveLength(1);
    expect(await waiting).toBeInstanceOf(ConnectionError);
    await expect(session.commit()).rejects.toThrow(RollbackError);
    await expect(db.session().query('SELECT 1', [])).rejects.toThrow(/closed/);
    expect(await ids()).toEqual([]);
  });

  test('listeners see every statement, and cannot harm one', async () => {
    t.db.onStatement(() => {
      throw new Error('broken');
    });
    t.db.onStatement(() => Promise.reject(new Error('broken')));
    const seen: string[] = [];
    const stop = t.db.onStatement(({ sql, error }) => seen.push(error?.name ?? sql.split(' ')[0]));
    await (await writing(t.db, 1)).commit();
    await t.run('INSERT INTO item (id) VALUES (1)').catch(() => undefined);
    stop();
    expect([await ids(), seen]).toEqual([['1'], ['BEGIN', 'INSERT', 'COMMIT', 'ConstraintViolationError']]);
  });

  test('a statement is prepared again after another program alters its table', async () => {
    const other = await t.open();
    const alter = (name: string): Promise<unknown> =>
      other.session().execute(`ALTER TABLE item ADD COLUMN ${name} int`, []);
    await t.run('INSERT INTO item (id) VALUES (1)');
    await t.rows('SELECT * FROM item');
    await alter('a');
    expect(await t.rows('SELECT * FROM item')).toEqual(['1 null null']);
    await alter('b');
    const session = begun(t.db);
    await session.query('SELECT 1', []);
    expect((await session.query('SELECT * FROM item', []))[0]).toHaveLength(4);
    await session.commit();
  });

  if (t.postgres) {
    test('a transaction that has written is not restarted for a stale statement', async () => {
      await t.run('CREATE TABLE other (a int)');
      await t.rows('SELECT * FROM other');
      await t.run('ALTER TABLE other ADD b int');
      const session = await writing(t.db, 1);
      await expect(session.query('SELECT * FROM other', [])).rejects.toThrow(SerializationFailureError);
      await expect(session.commit()).rejects.toThrow(RollbackError);
      expect(await t.rows('SELECT * FROM other')).toEqual([]);
    });

    test("the application's SELECT * meets a new column in mid-transaction without failing", async () => {
      await t.run('CREATE TABLE other (a int)');
      await t.db.session().describe('SELECT * FROM other', [], false);
      await t.run('ALTER TABLE other ADD b int');
      const session = await writing(t.db, 1);
      expect((await session.describe('SELECT * FROM other', [], false)).columns).toHaveLength(2);
      await session.commit();
    });

    test('a full pool times out with the cause, while autonomous work goes on', async () => {
      const db = await t.open({ pool: 'Max=1, AcquireTimeout=1500' });
      const session = await writing(db, 1);
      await Promise.all(
        [2, 3].map((id) => db.autonomous((own) => own.execute('INSERT INTO item (id) VALUES ($1)', [id]))),
      );
      await expect(db.session().query('SELECT 1', [])).rejects.toThrow(/pool is full/);
      await session.rollback();
      expect(await db.session().query('SELECT id FROM item ORDER BY id', [])).toEqual([['2'], ['3']]);
    });

    test('a connection lost before COMMIT is a failure, and one lost during it an unknown outcome', async () => {
      const cut = await writing(t.db, 1);
      await expect(cut.query('SELECT pg_terminate_backend(pg_backend_pid())', [])).rejects.toThrow(ConnectionError);
      await expect(cut.commit()).rejects.toThrow(RollbackError);
      await t.run(
        'CREATE FUNCTION quit() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); PERFORM pg_sleep(5); RETURN NULL; END$$',
        'CREATE CONSTRAINT TRIGGER quit AFTER INSERT ON item INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION quit()',
      );
      await expect((await writing(t.db, 1)).commit()).rejects.toThrow(CommitOutcomeUnknownError);
      expect(await ids()).toEqual([]);
    });

    test('an idle connection that the server ended is replaced', async () => {
      const [pid] = await t.rows('SELECT pg_backend_pid()');
      await (await t.open()).session().query('SELECT pg_terminate_backend($1)', [pid]);
      await (await writing(t.db, 1)).commit();
      expect(await ids()).toEqual(['1']);
    });

    test('evicted statements are deallocated', async () => {
      for (let i = 0; i < 600; i++) await t.rows(`SELECT ${i}`);
      expect(await t.rows('SELECT count(*) FROM pg_prepared_statements')).toEqual(['500']);
    });
    return;
  }

  test.each(['file', 'memory'])(
    'with one connection to a %s, readers neither wait for a writer nor see its work',
    async (kind) => {
      t.db = await t.open({ pool: 'Max=1', ...(kind === 'memory' && { url: 'sqlite::memory:' }) });
      await t.run('CREATE TABLE IF NOT EXISTS item (id int)');
      const session = await writing(t.db, 1);
      expect([session.holdsWriteLock, await ids()]).toEqual([true, []]);
      await session.commit();
      expect(await ids()).toEqual(['1']);
    },
  );

  test('a writer waits for a lock that it cannot queue for, without blocking the event loop', async () => {
    const knex = (require('knex') as typeof import('knex').knex)({
      client: t.target,
      connection: { filename: t.url.slice(7) },
      useNullAsDefault: true,
    });
    try {
      await knex.raw('BEGIN IMMEDIATE');
      const refused = new Promise((resolve) => t.db.onStatement(({ error }) => error && resolve(error)));
      const writer = writing(t.db, 1);
      expect(await refused).toBeInstanceOf(LockTimeoutError);
      await knex.raw('COMMIT');
      await (await writer).commit();
    } finally {
      await knex.destroy();
    }
  });

  test.each(['rollback', 'commit'] as const)('kept work survives a %s that stores nothing else', async (end) => {
    t.db.preserveOnRollback = true;
    const session = begun(t.db);
    await session.execute('INSERT INTO item VALUES (1, 9)', []);
    const lost = jest.fn();
    session.keepOnRollback(async (execute) => void (await execute('INSERT INTO item (id) VALUES (?)', [2])), lost);
    await session[end]().catch(() => undefined);
    expect([await ids(), lost.mock.calls]).toEqual([['2'], []]);
  });

  test('kept work is reported lost when a full file ends the transaction', async () => {
    const db = await t.open({ connectionProperties: 'max_page_count=10' });
    db.preserveOnRollback = true;
    const session = await writing(db, 1);
    const lost = jest.fn();
    session.keepOnRollback(
      async (execute) => void (await execute('INSERT INTO item VALUES (2, zeroblob(1000000))', [])),
      lost,
    );
    await expect(session.execute('INSERT INTO item VALUES (3, zeroblob(1000000))', [])).rejects.toThrow(/full/);
    await session.rollback();
    expect(lost).toHaveBeenCalledTimes(1);
    await (await writing(db, 4)).commit();
    expect(await ids()).toEqual(['4']);
  });
});
