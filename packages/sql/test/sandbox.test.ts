import { AsyncLocalStorage } from 'node:async_hooks';
import { ConstraintViolationError, IllegalStateError } from '@perdure/config';
import type { Sandbox, SqlSession } from '@perdure/sql';
import type { Knex } from 'knex';
import { begun, onEachTarget } from './support';

const insert = (session: SqlSession, id: number) => session.execute(`INSERT INTO item (id) VALUES (${id})`, []);

onEachTarget((t) => {
  const ids = () => t.rows('SELECT id FROM item ORDER BY id');
  let sandbox: Sandbox;
  beforeEach(async () => {
    await t.run('CREATE TABLE item (id int PRIMARY KEY, parent int REFERENCES item DEFERRABLE INITIALLY DEFERRED)');
    sandbox = await t.db.sandbox();
  });

  test('transactions take turns, and all that they commit is undone at the end', async () => {
    const ended = jest.fn();
    t.db.onSandboxEnd(ended);
    await Promise.all(
      [1, 2, 3, 4].map(async (id) => {
        const session = begun(t.db);
        await insert(session, id);
        const savepoint = session.savepoint();
        await insert(session, id).catch(() => savepoint.rollback());
        await (id % 2 ? session.commit() : session.rollback());
      }),
    );
    await expect(insert(t.db.session(), 1)).rejects.toThrow(ConstraintViolationError);
    await (t.db.session().knex() as Knex)('item').insert({ id: 5 });
    const streamed = [];
    for await (const rows of t.db.session().stream('SELECT id FROM item ORDER BY id', [], { batchSize: 2 }))
      streamed.push(String(rows));
    expect(streamed).toEqual(['1,3', '5']);
    expect(await (await t.open()).session().query('SELECT id FROM item', [])).toEqual([]);
    await expect(t.db.sandbox()).rejects.toThrow(/already open/);
    await Promise.all([sandbox.end(), sandbox.end()]);
    await t.run('INSERT INTO item (id) VALUES (9)');
    expect([await ids(), ended.mock.calls.length, t.db.statistics().pool.inUse]).toEqual([['9'], 1, 0]);
  });

  test('a read waits rather than see what may be rolled back', async () => {
    const session = begun(t.db);
    await insert(session, 1);
    const reading = ids();
    await session.rollback();
    expect(await reading).toEqual([]);
  });

  test('commits check deferred keys, and read-only transactions refuse writes', async () => {
    const session = begun(t.db);
    await session.execute('INSERT INTO item VALUES (1, 9)', []);
    await expect(session.commit()).rejects.toMatchObject({ kind: 'foreign-key' });
    await expect(insert(begun(t.db, { readOnly: true }), 1)).rejects.toThrow(/read-only/);
    expect(await ids()).toEqual([]);
  });

  test('work that would wait for the transaction around it fails at once', async () => {
    const context = new AsyncLocalStorage<SqlSession>();
    t.db.enclosingSession = () => context.getStore();
    const outer = begun(t.db);
    await insert(outer, 1);
    await expect(context.run(outer, () => insert(begun(t.db), 2))).rejects.toThrow(/Join that transaction/);
    if (t.postgres) await context.run(outer, () => t.db.autonomous((own) => own.query('SELECT 1', [])));
    if (t.target === 'better-sqlite3') await expect(ids()).rejects.toThrow(/has kept the turn/);
    await outer.commit();
    expect(await ids()).toEqual(['1']);
  });

  test('work that outlives the sandbox stores nothing', async () => {
    const [open, unopened] = [begun(t.db), begun(t.db)];
    await insert(open, 1);
    const waiting = expect(insert(t.db.session(), 2)).rejects.toThrow(/has ended/);
    await sandbox.end();
    await waiting;
    await expect(open.commit()).rejects.toThrow(/has ended/);
    await expect(insert(unopened, 3)).rejects.toThrow(IllegalStateError);
    expect(await ids()).toEqual([]);
  });

  if (!t.postgres)
    test('nothing more runs once SQLite has ended the outer transaction', async () => {
      await expect(t.run('INSERT OR ROLLBACK INTO item (id) VALUES (1), (1)')).rejects.toThrow(/unique/);
      await expect(t.run('INSERT INTO item (id) VALUES (2)')).rejects.toThrow(/ended the sandbox/);
      await sandbox.end();
      expect(await ids()).toEqual([]);
    });
});
