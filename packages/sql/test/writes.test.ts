import { ConstraintViolationError } from '@perdure/config';
import { DBIdentifier, sql } from '@perdure/sql';
import { onEachTarget } from './support';

const ITEM = { id: { type: 'long', identity: true }, name: { type: 'string' }, version: { type: 'int' } } as const;

onEachTarget((t) => {
  test('70,000 rows are inserted, found, updated and deleted', async () => {
    const { dictionary } = t.db;
    const session = t.db.session();
    const table = await t.create('item', ITEM);
    const [id, name, version] = table.columns;
    const ids = Array.from({ length: 70_000 }, (_, i) => i + 1);
    const statements = t.record();
    await t.insert(
      table,
      ids.map((key) => [key, `n${key}`, 1]),
    );
    expect(statements.filter((text) => text.startsWith('INSERT'))).toHaveLength(t.postgres ? 1 : 140);
    const count = dictionary.render(
      sql`SELECT count(*) FROM item WHERE ${dictionary.inList([id.sql], [id], (args) => args)}`,
    );
    expect(String(await session.query(count.text, count.bind(ids)))).toBe('70000');
    const changes = ids.map((key) => ['x', 2, key, key % 30_000 === 0 ? 7 : 1]);
    expect(await dictionary.updateStatement(table, [name, version], [id, version]).run(session, changes, true)).toEqual(
      [29_999, 59_999],
    );
    expect(
      await dictionary.deleteStatement(table, [id, version]).run(
        session,
        ids.map((key) => [key, 2]),
        true,
      ),
    ).toEqual([29_999, 59_999]);
    expect(await t.rows('SELECT name FROM item ORDER BY id')).toEqual(['n30000', 'n60000']);
  });

  test('a batch that fails late leaves nothing, even outside a transaction', async () => {
    const table = await t.create('item', ITEM);
    const rows = Array.from({ length: 1200 }, (_, i) => [i % 1100, 'x', 1]);
    await expect(t.insert(table, rows)).rejects.toMatchObject({ kind: 'unique', table: 'item', columns: ['id'] });
    expect(await t.read(table)).toEqual([]);
  });

  test.each([
    [2, 3],
    [0, 5],
  ])('BatchLimit=%i sends five rows in %i statements', async (limit, expected) => {
    t.db = await t.open({ dictionary: `BatchLimit=${limit}` });
    const table = await t.create('item', ITEM);
    const statements = t.record();
    await t.insert(
      table,
      [1, 2, 3, 4, 5].map((key) => [key, 'x', 1]),
    );
    expect(statements.filter((text) => text.startsWith('INSERT'))).toHaveLength(expected);
  });

  test('reserved keys are never those of past rows, other reservations or later inserts', async () => {
    const { dictionary } = t.db;
    const table = await t.create('item', ITEM);
    const [id] = table.columns;
    const empty = dictionary.insertStatement(table, []);
    const session = t.db.session();
    await empty.run(session, [[], []]);
    await t.run('DELETE FROM item');
    session.begin();
    expect(await dictionary.reserveKeys(session, id, 2)).toEqual([3, 4]);
    expect(await dictionary.reserveKeys(session, id, 1)).toEqual([5]);
    await dictionary.insertStatement(table, [id]).run(session, [[3], [4], [5]]);
    expect(await empty.runReturning(session, [], id)).toBe(6);
    await session.commit();
  });

  test('no keys are reserved for a column that the database does not count', async () => {
    await t.run('CREATE TABLE item (id int PRIMARY KEY)');
    const session = t.db.session();
    session.begin();
    expect(await t.db.dictionary.reserveKeys(session, t.model('item', ITEM).columns[0], 2)).toBeUndefined();
    await session.commit();
  });

  test('constraint errors say which constraint, without the values', async () => {
    await t.run(
      'CREATE TABLE item (id int PRIMARY KEY, a text NOT NULL, b int CONSTRAINT positive CHECK (b > 0), c int REFERENCES item, UNIQUE (a, b))',
    );
    await t.run("INSERT INTO item VALUES (1, 'secret', 1, NULL)");
    const failure = (values: string): Promise<unknown> =>
      t.run(`INSERT INTO item VALUES (2, ${values})`).catch((error: unknown) => error);
    expect(await failure("'secret', 1, NULL")).toMatchObject({
      kind: 'unique',
      columns: ['a', 'b'],
      message: expect.not.stringContaining('secret'),
    });
    expect(await failure('NULL, 1, NULL')).toMatchObject({ kind: 'not-null', table: 'item', columns: ['a'] });
    expect(await failure("'x', 0, NULL")).toMatchObject({ kind: 'check', constraint: 'positive' });
    expect(await failure("'x', 1, 9")).toBeInstanceOf(ConstraintViolationError);
  });

  if (!t.postgres) {
    test('batches and lists find their rows through the key', async () => {
      const { dictionary } = t.db;
      const table = await t.create('item', ITEM);
      const [id, name, version] = table.columns;
      const sent: [string, readonly unknown[]][] = [];
      const stop = t.db.onStatement((event) => event.params.length > 0 && sent.push([event.sql, event.params]));
      await dictionary.updateStatement(table, [name], [id, version]).run(
        t.db.session(),
        [
          ['a', 1, 1],
          ['b', 2, 1],
        ],
        true,
      );
      await dictionary.deleteStatement(table, [id, version]).run(
        t.db.session(),
        [
          [1, 1],
          [2, 1],
        ],
        true,
      );
      stop();
      const list = dictionary.render(
        sql`SELECT 1 FROM item WHERE ${dictionary.inList([id.sql, version.sql], [id, version], () => [])}`,
      );
      for (const [text, params] of [...sent, [list.text, list.bind([])] as const]) {
        expect(String(await t.db.session().query(`EXPLAIN QUERY PLAN ${text}`, params))).toContain(
          'USING INTEGER PRIMARY KEY',
        );
      }
    });
    return;
  }

  test('batches and lists work on enum, domain, char, uuid, zoneless and GENERATED ALWAYS columns', async () => {
    await t.run(
      "CREATE TYPE mood AS ENUM ('ok', 'sad')",
      'CREATE DOMAIN code AS varchar(3) NOT NULL',
      'CREATE TABLE point (id int GENERATED ALWAYS AS IDENTITY, m mood, c code, f char(2), u uuid, at timestamp, ms mood[])',
    );
    const { dictionary } = t.db;
    const text = { type: 'string' } as const;
    const columns = { id: ITEM.id, m: text, c: text, f: text, u: text, at: { type: 'timestamp' } } as const;
    const session = t.db.session();
    session.begin();
    await session.execute("SET LOCAL TIME ZONE 'Asia/Kolkata'", []);
    for (const array of [false, true]) {
      const table = t.model('point', array ? { ...columns, ms: { ...text, array } } : columns);
      const [id, ...rest] = table.columns;
      const keys = (await dictionary.reserveKeys(session, id, 2))!;
      const values = ['ok', 'abc', 'xy', '12345678-1234-1234-1234-123456789012', 1000, ...(array ? [['sad']] : [])];
      await dictionary.insertStatement(table, table.columns).run(
        session,
        keys.map((key) => [key, ...values]),
      );
      const changes = keys.map((key) => [...values, key, ...values]);
      expect(await dictionary.updateStatement(table, rest, table.columns).run(session, changes, true)).toEqual([]);
      const scalars = table.columns.slice(0, 6);
      const list = dictionary.render(
        sql`SELECT 1 FROM point WHERE ${dictionary.inList(
          scalars.map((column) => column.sql),
          scalars,
          (args) => args,
        )}`,
      );
      expect(await session.query(list.text, list.bind([[keys[0], ...values]]))).toHaveLength(1);
    }
    await session.commit();
    expect(await t.rows('SELECT DISTINCT at FROM point')).toEqual(['1970-01-01 00:00:01']);
    await expect(t.insert(t.model('point', { c: text }), [['abcd'], ['a']])).rejects.toThrow(/too long/);
  });

  test.each([
    ['pair', '(x,y)', '(p,q)'],
    ['box NOT NULL', '(1,1),(0,0)', '(2,2),(0,0)'],
    ['tags', '{a,b}', '{c}'],
    ['int[][]', '{{1,2},{3,4}}', '{{5,6}}'],
  ])('batches insert and update text in a column defined as %s', async (definition, first, second) => {
    await t.run('CREATE TYPE pair AS (a text, b text)', 'CREATE DOMAIN tags AS text[]');
    const table = await t.create('item', { id: { type: 'int' }, value: { type: 'string', definition } });
    const [id, value] = table.columns;
    const rows = (text: string) => [1, 2].map((key) => [key, text]);
    await t.insert(table, rows(first));
    expect(await t.read(table)).toEqual(rows(first));
    const changes = rows(second).map((row) => row.reverse());
    expect(await t.db.dictionary.updateStatement(table, [value], [id]).run(t.db.session(), changes, true)).toEqual([]);
    expect(await t.read(table)).toEqual(rows(second));
  });

  test('a definition of a known type, even with constraints, keeps a batch to one array for each column', async () => {
    const table = await t.create('item', { name: { type: 'string', definition: "varchar(9) NOT NULL DEFAULT 'a'" } });
    const statements = t.record();
    await t.insert(table, [['a'], ['b']]);
    expect(statements).toContainEqual(expect.stringContaining('unnest'));
  });

  test('a batch is inserted by a role that may not read the table, under a generic plan too', async () => {
    await t.run('CREATE DOMAIN code AS text NOT NULL', 'CREATE TABLE point (id int, c code)');
    const table = t.model('point', { id: { type: 'int' }, c: { type: 'string' } });
    const rows = [1, 2].map((id) => [id, 'a']);
    const session = t.db.session();
    session.begin();
    await session.execute('SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL ROLE pg_write_all_data', []);
    await t.db.dictionary.insertStatement(table, table.columns).run(session, rows);
    await session.commit();
    expect(await t.read(table)).toEqual(rows);
  });

  test('keys come from a default sequence, unless a trigger could replace them', async () => {
    const { dictionary } = t.db;
    await t.run(`CREATE SEQUENCE "It's" START 10 INCREMENT 5`, `CREATE TABLE item (id int DEFAULT nextval('"It''s"'))`);
    const [id] = t.model('item', ITEM).columns;
    expect(await dictionary.reserveKeys(t.db.session(), id, 2)).toEqual([10, 15]);
    expect(await dictionary.nextValues(t.db.session(), DBIdentifier.exact("It's"), 2)).toEqual([20n, 25n]);
    await t.run(
      'CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RETURN NEW; END$$',
      'CREATE TRIGGER keep BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION keep()',
    );
    expect(await dictionary.reserveKeys(t.db.session(), id, 2)).toBeUndefined();
  });
});
