import { ConfigurationError, IllegalArgumentError } from '@perdure/config';
import type { SqlSession } from '@perdure/sql';
import { type Knex, knex } from 'knex';
import { onEachTarget } from './support';

onEachTarget((t) => {
  if (!t.postgres) {
    test('SQLite refuses to work in a schema', () => {
      expect(() => t.db.session({ schema: 'a' })).toThrow(ConfigurationError);
      expect(() => t.db.inSchema('a')).toThrow(/SQLite has no schemas/);
    });
    return;
  }

  let other: string;
  const read = async (session: SqlSession) => String(await session.query('SELECT v FROM item WHERE v = v', []));
  beforeEach(async () => {
    other = `${t.schema}_other`;
    await t.run(`CREATE TABLE item AS SELECT 1 AS v; CREATE TABLE only_here (); CREATE SCHEMA ${other}`);
    await t.db.inSchema(other).autonomous((own) => own.execute("CREATE TABLE item AS SELECT 'other' AS v", []));
  });

  test("every kind of call stays in its schema, and leaves nothing on the application's connection", async () => {
    const app = knex({ client: 'pg', connection: { connectionString: t.url }, pool: { min: 0, max: 1 } });
    try {
      const db = await t.open({ connectionFactory: app });
      const session = db.session({ schema: other });
      for (const inTransaction of [false, true]) {
        expect(await read(db.session())).toBe('1');
        if (inTransaction) session.begin();
        await session.execute('UPDATE item SET v = v', []);
        if (inTransaction) await session.savepoint().rollback();
        expect(await read(session)).toBe('other');
        expect(await (session.knex() as Knex)('item')).toEqual([{ v: 'other' }]);
        expect((await session.describe('SELECT * FROM item', [], false)).columns).toMatchObject([{ name: 'v' }]);
        for await (const rows of session.stream('SELECT v FROM item', [], { batchSize: 5 }))
          expect(rows).toEqual([['other']]);
        if (inTransaction) await session.commit();
        expect(await app('item')).toEqual([{ v: 1 }]);
      }
      await expect(session.query('SELECT * FROM only_here', [])).rejects.toThrow(/does not exist/);
      await db.inSchema(other).close();
      expect(await read(db.inSchema(other).session())).toBe('other');
      await db.close();
    } finally {
      await app.destroy();
    }
  });

  test('a schema that does not exist is an error on every path', async () => {
    const name = 'no "such\' \\ schema, public';
    const session = t.db.session({ schema: name });
    const message = `The schema "${name}" does not exist`;
    await expect(read(session)).rejects.toThrow(message);
    await expect(session.execute('CREATE TABLE stray ()', [])).rejects.toThrow(message);
    await expect(session.stream('SELECT 1', [], { batchSize: 1 }).next()).rejects.toThrow(message);
    expect(await read(t.db.session())).toBe('1');
  });

  test('a name that the server would take for another is refused', () => {
    for (const name of ['', '$user', 'pg_temp', 'é'.repeat(32), 'a\0b', '\ud800'])
      expect(() => t.db.session({ schema: name })).toThrow(IllegalArgumentError);
  });

  test('sessions keep their schemas in a sandbox', async () => {
    const sandbox = await t.db.sandbox();
    const session = t.db.session({ schema: other });
    await session.execute("UPDATE item SET v = 'changed'", []);
    expect([await read(t.db.session()), await read(session), await read(t.db.session())]).toEqual([
      '1',
      'changed',
      '1',
    ]);
    await expect(read(t.db.session({ schema: 'absent' }))).rejects.toThrow(/"absent" does not exist/);
    await sandbox.end();
    expect(await read(session)).toBe('other');
  });
});
