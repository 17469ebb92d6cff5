import { RollbackError } from '@perdure/config';
import { type Knex, knex } from 'knex';
import pg from 'pg';
import { begun, onEachTarget, POSTGRES_URL, until } from './support';

onEachTarget((t) => {
  if (!t.postgres) {
    test("foreign keys hold on the application's knex, whose pragmas are put back", async () => {
      await t.run('CREATE TABLE item (id int PRIMARY KEY, parent int REFERENCES item)');
      const app = knex({ client: t.target, connection: { filename: t.url.slice(7) }, useNullAsDefault: true });
      t.after(() => app.destroy());
      await app.raw('PRAGMA foreign_keys = OFF');
      const db = await t.open({ connectionFactory: app });
      for (const session of [db.session(), begun(db)]) {
        await expect(session.execute('INSERT INTO item VALUES (1, 9)', [])).rejects.toMatchObject({
          kind: 'foreign-key',
        });
        await session.rollback();
        expect(await app.raw('PRAGMA foreign_keys')).toEqual([{ foreign_keys: 0 }]);
      }
    });

    test('a pool of several :memory: databases is refused', async () => {
      const app = knex({
        client: t.target,
        connection: { filename: ':memory:' },
        useNullAsDefault: true,
        pool: { max: 2 },
      });
      t.after(() => app.destroy());
      await expect(t.open({ connectionFactory: app })).rejects.toThrow(/max to 1/);
    });
    return;
  }

  function newPool(config: pg.PoolConfig = {}): pg.Pool {
    const pool = new pg.Pool({ connectionString: POSTGRES_URL, max: 1, ...config });
    t.after(() => pool.end());
    return pool;
  }

  test('a pg.Pool is shared, and left open and as it was', async () => {
    await t.run('CREATE TABLE item (id int)');
    const pool = newPool();
    pool.on('connect', (client) => void client.query(`SET search_path = ${t.schema}`));
    const state = async () => {
      const client = await pool.connect();
      const { rows } = await client.query("SELECT name, setting FROM pg_settings WHERE source = 'session'");
      client.release();
      return [rows, client.listenerCount('error')];
    };
    const before = await state();
    const db = await t.open({ connectionFactory: pool });
    const session = begun(db);
    await (session.knex() as Knex)('item').insert({ id: 1 });
    expect(db.statistics().pool).toEqual({ size: 1, idle: 0, inUse: 1, waiting: 0, max: 1 });
    await db.autonomous((own) => own.execute('INSERT INTO item VALUES (2)', []));
    await session.commit();
    await begun(db).execute('INSERT INTO item VALUES (3)', []);
    await db.close();
    expect((await pool.query('SELECT id FROM item ORDER BY id')).rows).toEqual([{ id: 1 }, { id: 2 }]);
    expect(await state()).toEqual(before);
  });

  test.each(['alone', 'under knex'])('a borrowed connection of a pg.Pool %s may be lost', async (how) => {
    const pool = newPool();
    let lost = false;
    pool.on('connect', (client) => client.on('end', () => (lost = true)));
    const db = await t.open({
      connectionFactory: how === 'alone' ? pool : knex({ client: 'pg', connectionPool: pool }),
    });
    const session = begun(db);
    const [[pid]] = await session.query('SELECT pg_backend_pid()', []);
    await t.run(`SELECT pg_terminate_backend(${String(pid)})`);
    await until(() => lost);
    await expect(session.query('SELECT 1', [])).rejects.toThrow(/was lost/);
    await expect(session.commit()).rejects.toThrow(RollbackError);
    expect(await session.query('SELECT 1', [])).toEqual([['1']]);
  });

  test.each(['DateStyle=German', 'extra_float_digits=0'])(
    '%s is refused on a shared pool where it would misread a column, and mended on ours',
    async (setting) => {
      const shared = await t.open({ connectionFactory: newPool({ options: `-c${setting}` }) });
      shared.assertReadable([{ type: 'int' }, { type: 'string' }]);
      expect(() => shared.assertReadable([{ type: 'date' }, { type: 'double' }])).toThrow(/would be misread/);
      t.db = await t.open({ url: `${t.url}%20-c${setting}` });
      expect(await t.rows("SELECT date '2001-02-03', 0.1::float8 + 0.2")).toEqual(['2001-02-03 0.30000000000000004']);
    },
  );

  test('array_nulls=off is refused on a shared pool, and does not turn null into text on ours', async () => {
    const shared = await t.open({ connectionFactory: newPool({ options: '-carray_nulls=off' }) });
    expect(() => shared.assertReadable([{ type: 'int' }])).toThrow(/array_nulls = off/);
    t.db = await t.open({ url: `${t.url}%20-carray_nulls=off` });
    const table = await t.create('item', { id: { type: 'int' }, name: { type: 'string' } });
    const rows = [1, 2].map((id) => [id, null]);
    await t.insert(table, rows);
    expect(await t.read(table)).toEqual(rows);
  });

  test('a client_encoding other than UTF8 is refused on a shared pool, and has no effect on ours', async () => {
    const pool = newPool();
    await pool.query("SET client_encoding = 'LATIN1'");
    const shared = await t.open({ connectionFactory: pool });
    shared.assertReadable([{ type: 'int' }]);
    expect(() => shared.assertReadable([{ type: 'string' }])).toThrow(/client_encoding = LATIN1/);
    t.db = await t.open({ url: `${t.url}%20-cclient_encoding=LATIN1` });
    expect(await t.rows("SELECT length('é'), chr(233)")).toEqual(['1 é']);
  });

  test('JIT is off on our own connections, unless it has been chosen', async () => {
    const [bySomeone] = (
      await newPool().query("SELECT setting FROM pg_settings WHERE name = 'jit' AND source <> 'default'")
    ).rows;
    expect(await t.rows('SHOW jit')).toEqual([bySomeone?.setting ?? 'off']);
    t.db = await t.open({ url: `${t.url}%20-cjit=on` });
    expect(await t.rows('SHOW jit')).toEqual(['on']);
  });
});
