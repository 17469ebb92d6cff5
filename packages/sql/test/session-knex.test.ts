import { ConstraintViolationError, QueryTimeoutError, RollbackError, TransactionRequiredError } from '@perdure/config';
import type { SqlSession } from '@perdure/sql';
import { type Knex, knex as createKnex } from 'knex';
import { begun, onEachTarget } from './support';

onEachTarget((t) => {
  const ids = () => t.rows('SELECT id FROM item ORDER BY id');
  let session: SqlSession;
  let knex: Knex;
  beforeEach(async () => {
    await t.run('CREATE TABLE item (id int PRIMARY KEY, full_name text)');
    session = begun(t.db);
    knex = session.knex() as Knex;
  });

  test("queries run in the session's transaction, whichever that is by then", async () => {
    const statements = t.record();
    expect(await knex('item')).toEqual([]);
    expect(session.holdsWriteLock).toBe(false);
    await knex('item').insert({ id: 1 });
    await session.execute('INSERT INTO item (id) VALUES (2)', []);
    expect([await knex('item').orderBy('id').pluck('id'), await ids()]).toEqual([[1, 2], []]);
    await session.rollback();
    await knex('item').insert({ id: 3 });
    session.begin();
    expect(await knex('item').update({ id: 4 })).toBe(1);
    const streamed = [];
    for await (const row of knex('item').select('id').stream()) streamed.push(row);
    await session.commit();
    expect([streamed, await ids()]).toEqual([[{ id: 4 }], ['4']]);
    expect(statements.filter((text) => text.startsWith('insert'))).toHaveLength(2);
  });

  test('an error is ours, has no values, and dooms the transaction', async () => {
    await knex('item').insert({ id: 1 });
    const failing = knex('item').insert({ id: 1, full_name: 'secret' }).then();
    await expect(failing).rejects.toThrow(ConstraintViolationError);
    await expect(failing).rejects.not.toThrow(/secret/);
    await expect(session.commit()).rejects.toThrow(RollbackError);
  });

  test('each query runs inside `around`, which learns whether it only reads', async () => {
    const seen: boolean[] = [];
    knex = session.knex((run, reads) => (seen.push(reads) > 4 ? Promise.reject(new Error('ended')) : run())) as Knex;
    await knex('item').where('full_name', 'delete');
    await knex.raw("select 'update'");
    await knex.transaction((trx) => trx('item').insert({ id: 1 }));
    await expect(knex('item').delete()).rejects.toThrow(/^ended$/);
    expect(seen).toEqual([true, true, false, false, false]);
  });

  test('its transactions are savepoints, which nest and take turns', async () => {
    const add = (id: number, more?: (trx: Knex) => Promise<unknown>) =>
      knex.transaction(async (trx) => {
        await trx('item').insert({ id });
        await more?.(trx);
      });
    const again = (id: number) => (trx: Knex) => trx('item').insert({ id });
    const results = await Promise.allSettled([
      add(1, () => add(2)),
      add(3, again(3)),
      add(4, (trx) => trx.transaction(again(4)).catch(() => undefined)),
      add(5, (trx) => again(5)(trx).catch(() => undefined)),
    ]);
    expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled', 'rejected']);
    const manual = await knex.transaction();
    await manual('item').insert({ id: 6 });
    await expect(knex.transaction()).rejects.toThrow(/is open/);
    await manual.rollback();
    await knex.batchInsert('item', [{ id: 7 }]);
    await session.commit();
    expect(await ids()).toEqual(['1', '2', '4', '7']);
    await expect(add(8)).rejects.toThrow(TransactionRequiredError);
  });

  test("a knex transaction that undoes the session's own write dooms the whole", async () => {
    const failing = knex.transaction(async () => {
      await session.execute('INSERT INTO item (id) VALUES (1)', []);
      throw new Error('no');
    });
    await expect(failing).rejects.toThrow('no');
    await expect(session.commit()).rejects.toThrow(/also undid/);
  });

  test('half of a knex transaction is never committed', async () => {
    const unfinished = await knex.transaction();
    await unfinished('item').insert({ id: 1 });
    await expect(session.commit()).rejects.toThrow(/had not ended/);
    await unfinished.rollback();
    expect(await ids()).toEqual([]);
  });

  if (t.postgres)
    test('a value that pg cannot convert is not taken for a lost connection', async () => {
      await session.rollback();
      const before = await session.query('SELECT pg_backend_pid()', []);
      const awkward = new (class {
        toPostgres = () => JSON.parse('{');
      })();
      await expect(knex.raw('INSERT INTO item VALUES (?)', [awkward as never])).rejects.toThrow(SyntaxError);
      expect(await session.query('SELECT pg_backend_pid()', [])).toEqual(before);
    });

  test('SQL cannot end the transaction', async () => {
    await knex('item').insert({ id: 1 });
    for (const text of ['COMMIT', '/* */ rollback;', 'end', 'begin', 'select 1; commit'])
      await expect(knex.raw(text)).rejects.toThrow(/cannot begin or end/);
    for (const text of ['savepoint a', 'delete from item', 'rollback to a', 'release a']) await knex.raw(text);
    expect(await knex('item')).toHaveLength(1);
    await session.rollback();
    expect(await ids()).toEqual([]);
  });

  if (t.target !== 'better-sqlite3')
    test('a timeout stops the statement', async () => {
      const endless = 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n';
      await expect(knex.raw(endless).timeout(30)).rejects.toThrow(QueryTimeoutError);
      await session.rollback();
    });

  test("the application's configuration and listeners hold", async () => {
    const app = createKnex({
      client: t.postgres ? 'pg' : t.target,
      connection: t.postgres ? { connectionString: t.url } : { filename: t.url.slice(7) },
      useNullAsDefault: true,
      wrapIdentifier: (name, quote) => quote(name.replace('fullName', 'full_name')),
      postProcessResponse: (result: unknown) => ({ result }),
    });
    const heard = jest.fn();
    app.on('query', heard);
    const db = await t.open({ connectionFactory: app });
    try {
      knex = db.session().knex() as Knex;
      await knex('item').insert({ id: 1, fullName: 'Ada' });
      expect(await knex('item').select('fullName')).toEqual({ result: [{ full_name: 'Ada' }] });
      expect(heard).toHaveBeenCalledTimes(2);
    } finally {
      await db.close();
      await app.destroy();
    }
  });
});
