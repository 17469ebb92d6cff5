import { ConfigurationError, createLogFactory, PluginRegistry, QueryTimeoutError } from '@perdure/config';
import type { Database, DatabaseSettings } from '@perdure/sql';
import type { Client } from 'pg';
import { describeWith, type PgBouncer, startPgBouncer } from './servers';
import { begun, Fixture, POSTGRES_URL } from './support';

describeWith('pgbouncer')('PgBouncer in transaction mode', () => {
  const t = new Fixture('postgres');
  let bouncer: PgBouncer;
  let db: Database;
  const through = (settings: Partial<DatabaseSettings>, query = new URL(t.url).search) =>
    t.open({ url: bouncer.url.split('?')[0] + query, ...settings });

  beforeAll(async () => {
    bouncer = await startPgBouncer(POSTGRES_URL!, { default_pool_size: 2, server_round_robin: 1 });
  });
  afterAll(() => bouncer.stop());
  beforeEach(async () => {
    await t.run('CREATE TABLE item (id int PRIMARY KEY)');
    db = await through({ pooler: 'pgbouncer', connectionProperties: 'statement_timeout=19000' });
    // Opens both of its connections to the server, which it then uses in turn.
    const sessions = [begun(db), begun(db)];
    for (const session of sessions) await session.query('SELECT 1', []);
    for (const session of sessions) await session.commit();
  });

  test('many sessions share its few connections, with their statements, savepoints and cursors', async () => {
    await Promise.all(
      Array.from({ length: 12 }, async (_, id) => {
        const session = begun(db, { schemaChange: id === 0 });
        await session.execute('INSERT INTO item VALUES ($1)', [id]);
        const savepoint = session.savepoint();
        await session.execute('INSERT INTO item VALUES ($1)', [id]).catch(() => savepoint.rollback());
        await session.commit();
        expect(await session.query('SELECT id FROM item WHERE id = $1', [id])).toEqual([[String(id)]]);
      }),
    );
    let count = 0;
    for await (const rows of db.session().stream('SELECT id FROM item', [], { batchSize: 5 })) count += rows.length;
    expect(count).toBe(12);
  });

  test('settings and schemas hold for every statement, and stay on none of its connections', async () => {
    await t.run(`CREATE SCHEMA ${t.schema}_other`);
    const stranger = await through({ pooler: 'pgbouncer' }, '');
    const show = "SELECT current_schema(), current_setting('statement_timeout'), current_setting('TimeZone')";
    const left =
      "SELECT current_setting('statement_timeout'), current_setting('search_path') LIKE '%sql_%', " +
      "(SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid())";
    for (const schema of [undefined, `${t.schema}_other`]) {
      const session = db.session({ schema });
      const expected = [[schema ?? t.schema, '19s', 'UTC']];
      expect([await session.query(show, []), (await session.execute(show, [], true)).rows]).toEqual([
        expected,
        expected,
      ]);
      for (const _ of [1, 2]) expect(await stranger.session().query(left, [])).toEqual([['0', 'f', '0', '0']]);
    }
  });

  test('a timeout stops the statement on the server', async () => {
    const sleep = `SELECT pg_sleep(15), '${t.schema}'`;
    await expect(db.session().query(sleep, [], undefined, { timeout: 300 })).rejects.toThrow(QueryTimeoutError);
    const running = `SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND query LIKE '%${t.schema}%'`;
    expect(await t.rows(running)).toEqual(['0']);
  });

  test('LISTEN needs a URL of its own, which may be a pool in session mode', async () => {
    await expect(db.openListener()).rejects.toThrow(/straight to the server/);
    const sessionMode = await startPgBouncer(POSTGRES_URL!, { pool_mode: 'session' });
    t.after(() => sessionMode.stop());
    for (const url of [POSTGRES_URL!, sessionMode.url]) await ((await db.openListener(url)) as Client).end();
  });

  test('without the setting, the log and the errors name it', async () => {
    await expect(through({}, '?statement_timeout=5')).rejects.toThrow(/statement_timeout.*ConnectionPooler/);
    const warn = jest.fn();
    const logger = { debug() {}, info() {}, warn, error() {} };
    const forgetful = await through({ log: await createLogFactory(undefined, new PluginRegistry('.'), logger) }, '');
    expect(JSON.stringify(warn.mock.calls)).toContain('ConnectionPooler');
    const write = () =>
      forgetful.session().atomically(async (execute) => {
        await execute('SET LOCAL lock_timeout = 0', []);
        await execute(`DELETE FROM ${t.schema}.item`, []);
      });
    await expect(write().then(write).then(write)).rejects.toThrow(/prepared statement.*ConnectionPooler/);
    await expect(forgetful.openListener()).rejects.toThrow(/hears nothing.*ConnectionPooler/);
    await expect(
      through({ pooler: 'pgbouncer' }, '?options=--default-transaction-isolation%3Dserializable'),
    ).rejects.toThrow(ConfigurationError);
  });
});
