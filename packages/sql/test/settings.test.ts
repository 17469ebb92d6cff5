import { existsSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { ConfigurationError, ConnectionError } from '@perdure/config';
import { knex } from 'knex';
import { onEachTarget, open } from './support';

test.each([
  [{}, /ConnectionURL is not set/],
  [{ url: 'mysql://me:hunter2@127.0.0.1/x' }, /no supported database/],
  [{ url: 'postgres://me:hun/hunter2@127.0.0.1/x' }, /not a valid URL/],
  [{ url: 'postgres://127.0.0.1/x', connectionProperties: 'aplication_name=x' }, /application_name/],
  [{ url: 'sqlite::memory:', pool: 'Maks=1' }, /Max/],
  [{ url: 'sqlite::memory:', pool: 'Min=3, Max=2' }, /more than Max/],
  [{ url: 'sqlite::memory:', driverName: 'sqlite' }, /Did you mean "sqlite3"/],
  [{ url: 'sqlite::memory:', dictionary: 'postgres' }, /connection is to sqlite/],
  [{ url: 'sqlite::memory:', connectionProperties: 'synchronus=OFF' }, /Did you mean "synchronous"/],
  [{ url: 'sqlite::memory:', connectionProperties: 'synchronous=FUL' }, /must be one of/],
  [{ connectionFactory: {} }, /must be a knex/],
  [{ connectionFactory: 'postgres://me:hunter2@127.0.0.1/x' }, /or a pg.Pool, not text/],
  [{ url: 'sqlite::memory:', replicas: 'postgres://127.0.0.1/x' }, /ConnectionReplicas is for PostgreSQL/],
  [{ url: 'sqlite::memory:', pooler: 'pgbouncer' as const }, /ConnectionPooler is for PostgreSQL/],
  [{ url: 'postgres://127.0.0.1/x', replicas: 'mysql://me:hunter2@127.0.0.1/x' }, /ConnectionReplicas: .* not a valid/],
  [{ url: 'postgres://me:hunter2@127.0.0.1/x?sslmode=disable', connectionProperties: 'ssl=true' }, /contradict/],
  [{ url: 'postgres://me:hunter2@127.0.0.1/x?ssl=require' }, /must be true or false/],
  [{ url: 'postgres://me:hunter2@127.0.0.1/x?sslrootcert=absent.crt' }, /ConnectionURL: .*absent\.crt/],
])('%j is refused', async (settings, message) => {
  const error: unknown = await open(settings).catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(ConfigurationError);
  expect((error as Error).message).toMatch(message);
  expect(inspect(error)).not.toContain('hunter2');
});

test('a server that hangs up fails the start without showing the password', async () => {
  const server = createServer((socket) => socket.destroy());
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const url = `postgres://me:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/x`;
  const error: unknown = await open({ url }).catch((thrown: unknown) => thrown);
  server.close();
  expect(error).toBeInstanceOf(ConnectionError);
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
});

onEachTarget((t) => {
  test("the application's knex is shared, and left working", async () => {
    const app = knex({
      client: t.postgres ? 'pg' : t.target,
      connection: t.postgres ? { connectionString: t.url } : { filename: t.url.slice(7) },
      useNullAsDefault: true,
      pool: { min: 0, max: 1 },
    });
    try {
      await app.raw('CREATE TABLE item (id int)');
      const db = await open({ connectionFactory: app });
      await db.autonomous((session) => session.execute('INSERT INTO item VALUES (1)', []));
      expect(await db.session().query('SELECT id FROM item', [])).toHaveLength(1);
      expect(await app('item')).toEqual([{ id: 1 }]);
      await db.close();
      expect(await app('item')).toEqual([{ id: 1 }]);
    } finally {
      await app.destroy();
    }
  });

  if (t.postgres) {
    test('the user and driver settings reach the server', async () => {
      const [userName] = await t.rows('SELECT current_user');
      const url = new URL(t.url);
      url.username = 'nobody';
      t.db = await t.open({
        url: url.href,
        userName,
        connectionProperties: 'application_name=shop, statement_timeout=9000',
      });
      expect(await t.rows("SELECT current_setting('application_name'), current_setting('statement_timeout')")).toEqual([
        'shop 9s',
      ]);
    });
    return;
  }

  test('SQLite is durable by default, and pragmas override that', async () => {
    const settings = 'SELECT * FROM pragma_journal_mode, pragma_synchronous, pragma_foreign_keys';
    expect(await t.rows(settings)).toEqual(['wal 2 1']);
    t.db = await t.open({
      url: 'sqlite:other.db',
      baseDir: t.folder,
      connectionProperties: 'Synchronous=OFF, journal_mode=delete, foreign_keys=false',
    });
    expect(await t.rows(settings)).toEqual(['delete 0 0']);
    expect(existsSync(join(t.folder, 'other.db'))).toBe(true);
  });

  test('a missing folder fails the start and names the file', async () => {
    await expect(t.open({ url: 'sqlite:absent/x.db', baseDir: t.folder })).rejects.toThrow(
      /Cannot connect to the SQLite file .*x\.db/,
    );
  });

  test('the file behind :memory: is removed at close', async () => {
    t.db = await t.open({ url: 'sqlite::memory:' });
    const [file] = await t.rows('SELECT file FROM pragma_database_list');
    expect(existsSync(file)).toBe(true);
    await t.db.close();
    expect(existsSync(file)).toBe(false);
  });
});
