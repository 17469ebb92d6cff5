import { InvalidValueError } from '@perdure/config';
import { type ColumnType, param, PostgresDictionary, Select, sql, SqliteDictionary } from '@perdure/sql';
import fc from 'fast-check';
import { onEachTarget } from './support';

const SAMPLES: [ColumnType, unknown[]][] = [
  [{ type: 'string' }, ['', 'NULL', '007', `a"b\\c,{d} ' ? $1\n😀`]],
  [{ type: 'uuid' }, ['12345678-1234-1234-1234-123456789012', 'abcdefab-1234-1234-1234-123456789012']],
  [{ type: 'time' }, ['00:00:00', '23:59:59.000001', '12:00:00.5']],
  [{ type: 'int' }, [0, -2147483648, 2147483647]],
  [{ type: 'long' }, [Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER]],
  [{ type: 'double' }, [0.1 + 0.2, 1e21, 5e-324, 3, Infinity, -Infinity]],
  [{ type: 'bigint' }, [2n ** 53n, 2n ** 53n + 1n, -(2n ** 63n)]],
  [{ type: 'decimal', precision: 15, scale: 2 }, ['0.00', '-0.10', '9999999999999.99']],
  [
    { type: 'decimal', precision: 32, scale: 2 },
    ['123456789012345678901234567890.10', '123456789012345678901234567890.11'],
  ],
  [{ type: 'decimal' }, ['1.50', '-0.000000000000000000001', '100']],
  [{ type: 'timestamp' }, [0, 1, -1, Date.parse('0050-02-28T01:02:03.040Z'), Date.parse('9999-12-31T23:59:59.999Z')]],
  [{ type: 'date' }, ['0001-01-01', '2024-02-29']],
  [{ type: 'boolean' }, [true, false]],
  [{ type: 'binary' }, [Buffer.alloc(0), Buffer.from([0, 92, 34, 255])]],
  [{ type: 'json' }, [{ a: [1, null, 'x"\\'] }, '12', 12, [], false]],
  [{ type: 'xml' }, ['<a b="c">d</a>', '<e/>']],
];
const CASES = SAMPLES.flatMap(([type, values]): [ColumnType, unknown[]][] => [
  [type, values],
  [{ ...type, array: true }, [[], [...values, null]]],
]);

onEachTarget((t) => {
  test.each(CASES)('%j is stored, found and matched exactly', async (type, values) => {
    const { dictionary } = t.db;
    const session = t.db.session();
    const table = await t.create('sample', { id: { type: 'int' }, value: type });
    const [id, value] = table.columns;
    const rows = [...values, null].map((item, i) => [i, item]);
    await t.insert(table, rows.slice(0, 1));
    await t.insert(table, rows.slice(1));
    expect(await t.read(table)).toEqual(rows);

    const present = rows.slice(0, -1);
    for (const [columns, list] of [
      [[value], values],
      [[id, value], present],
    ] as const) {
      const condition = dictionary.inList(
        columns.map((column) => `s.${column.sql}`),
        columns,
        (args) => args,
      );
      const statement = dictionary.render(sql`SELECT id FROM sample s WHERE ${condition}`);
      expect(await session.query(statement.text, statement.bind(list.slice(1)))).toHaveLength(values.length - 1);
      expect(await session.query(statement.text, statement.bind([]))).toHaveLength(0);
    }

    const update = dictionary.updateStatement(table, [value], [id, value]);
    const same = present.map(([key, item]) => [item, key, item]);
    expect(await update.run(session, same.slice(0, 1), true)).toEqual([]);
    expect(await update.run(session, [[null, 0, values[1]], ...same.slice(1)], true)).toEqual([0]);
    expect(await t.read(table)).toEqual(rows);
    const remove = dictionary.deleteStatement(table, [id, value]);
    expect(await remove.run(session, [...present, [values.length, values[0]]], true)).toEqual([values.length]);
    expect(await dictionary.deleteStatement(table, [id], [value]).run(session, [[values.length]], true)).toEqual([]);
  });

  test.each([{ type: 'decimal' }, { type: 'decimal', precision: 15, scale: 3 }] as const)(
    '%j compares by value',
    async (type) => {
      const { dictionary } = t.db;
      const ordered = ['-100', '-99.5', '-9.55', '-9.5', '-9', '-0.05', '0', '0.001', '0.5', '9', '10', '10.01', '100'];
      const table = await t.create('sample', { id: { type: 'int' }, value: type });
      await t.insert(table, ordered.map((value, i) => [i, value]).reverse());
      const select = new Select(dictionary);
      const value = dictionary.comparable(sql`${select.from(table)}.value`, type);
      select.column('id');
      select.where(
        sql`${value} >= ${dictionary.comparable(sql`${param((args) => dictionary.encoder(type)(args[0]))}`, type)}`,
      );
      const statement = dictionary.render(
        select
          .orderBy(value)
          .offset(param(() => 0))
          .toSql(),
      );
      const ids = await t.db.session().query(statement.text, statement.bind(['-99.500']));
      expect(ids.map(([id]) => ordered[Number(id)])).toEqual(ordered.slice(1));
    },
  );

  test('a value that does not fit its type is an error, never rounded', async () => {
    await t.run('CREATE TABLE legacy (id int, big bigint, half numeric, word text, noon timestamp)');
    await t.run("INSERT INTO legacy VALUES (1, 9007199254740993, 1.5, 'x', '2020-01-01 12:00:00')");
    for (const [name, type] of [
      ['big', 'long'],
      ['half', 'long'],
      ['half', 'bigint'],
      ['word', 'double'],
      ['word', 'timestamp'],
      ['word', 'json'],
      ['noon', 'date'],
    ] as const) {
      await expect(t.read(t.model('legacy', { [name]: { type } }))).rejects.toThrow(InvalidValueError);
    }
    expect(
      await t.read(t.model('legacy', { big: { type: 'decimal' }, half: { type: 'decimal', precision: 5, scale: 0 } })),
    ).toEqual([['9007199254740993', '1.5']]);
  });

  test('values that another program spelled differently still match as they were read', async () => {
    const type = t.postgres ? 'timestamp' : 'datetime';
    await t.run(
      `CREATE TABLE legacy (id int PRIMARY KEY, at ${type}, doc json, amount text, n int)`,
      `INSERT INTO legacy VALUES (1, '2020-01-01T10:00:00.000Z', '{"b": 1.0, "a": "\\u00e9"}', '1', 0), (2, '2020-01-01 10:00:00.123999', '[ ]', '1', 0)`,
    );
    if (!t.postgres)
      await t.run(
        "INSERT INTO legacy VALUES (3, 1577872800001, '1', '1', 0), (4, 1577872800, '1', '1', 0), (5, 2458850.25, '1', '1', 0)",
      );
    const table = t.model('legacy', {
      id: { type: 'int' },
      at: { type: 'timestamp' },
      doc: { type: 'json' },
      n: { type: 'int' },
    });
    const rows = await t.read(table);
    const update = t.db.dictionary.updateStatement(table, [table.columns[3]], table.columns);
    expect(
      await update.run(
        t.db.session(),
        rows.map((row) => [0, ...row]),
        true,
      ),
    ).toEqual([]);
    const stale = rows.map(([id, at, ...rest]) => [0, id, (at as number) + 1000, ...rest]);
    expect(await update.run(t.db.session(), stale, true)).toHaveLength(rows.length);
  });

  test('a verbatim timestamp keeps its microseconds', async () => {
    const table = await t.create('sample', { id: { type: 'int' }, at: { type: 'timestamp', verbatim: true } });
    await t.run("INSERT INTO sample VALUES (1, '2020-01-01 10:00:00.123456'), (2, '2020-01-01 10:00:00.123457')");
    const [first] = await t.read(table);
    expect(
      await t.db.dictionary.deleteStatement(table, table.columns).run(t.db.session(), [first, [2, first[1]]], true),
    ).toEqual([1]);
  });

  test('columns of one name, and of a numeric name, keep their places', async () => {
    expect(await t.rows("SELECT 'a' AS x, 'b' AS x, 1 UNION ALL SELECT 'c', 'd', 2 ORDER BY 3 DESC;")).toEqual([
      'c d 2',
      'a b 1',
    ]);
  });

  if (t.postgres) return;

  test('SQLite refuses what it would change', async () => {
    await t.run('CREATE TABLE legacy (id int, amount NUMERIC, ratio REAL)');
    const table = t.model('legacy', { id: { type: 'int' }, amount: { type: 'decimal' }, ratio: { type: 'double' } });
    await expect(t.insert(table, [[1, '1234567890.1234567', 1]])).rejects.toThrow(/would round .*legacy\.amount/);
    await expect(t.insert(table, [[1, '1', NaN]])).rejects.toThrow(/NaN/);
    await t.insert(table, [[1, '9007199254740993', 1]]);
    expect(await t.read(table)).toEqual([[1, '9007199254740993', 1]]);
  });
});

describe('without a database', () => {
  const postgres = new PostgresDictionary();
  const sqlite = new SqliteDictionary();

  test('every Date survives the timestamp codec', () => {
    const [encode, decode] = [postgres.encoder({ type: 'timestamp' }), postgres.decoder({ type: 'timestamp' })];
    fc.assert(
      fc.property(fc.date({ noInvalidDate: true }), (date) => decode(encode(date.getTime())) === date.getTime()),
      { seed: 1, numRuns: 2000 },
    );
    expect(decode('1883-01-01 00:00:00-04:56:02')).toBe(Date.parse('1883-01-01T04:56:02Z'));
    expect(decode('0044-03-15 12:00:00+05:30 BC')).toBe(Date.parse('-000043-03-15T06:30:00Z'));
    for (const text of ['infinity', '2023-02-29 00:00:00', '2023-01-01 00:61:00'])
      expect(() => decode(text)).toThrow(InvalidValueError);
  });

  test('a REAL is read as the decimal it stands for', () => {
    const decode = sqlite.decoder({ type: 'decimal', precision: 10, scale: 2 });
    expect([0.1 + 0.2, 1.005, -0, 1e21, 1e-7, '+01.5e1'].map(decode)).toEqual([
      '0.30',
      '1.005',
      '0.00',
      '1000000000000000000000.00',
      '0.0000001',
      '15.00',
    ]);
  });
});
