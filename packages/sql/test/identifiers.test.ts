import { DBIdentifier, param, PostgresDictionary, SchemaGroup, Select, sql, SqliteDictionary } from '@perdure/sql';

const postgres = new PostgresDictionary();
const sqlite = new SqliteDictionary();
const { exact, regular, parse, generated } = DBIdentifier;

test('names are folded as each database folds them, and always quoted', () => {
  expect(postgres.quote(regular('OrderÉ'))).toBe('"orderÉ"');
  expect(postgres.quote(exact('a"B'))).toBe('"a""B"');
  expect(postgres.quote(parse('Shop."Or.der"'))).toBe('"shop"."Or.der"');
  expect(sqlite.quote(parse('shop.book'))).toBe('"shop.book"');
  expect(sqlite.quote(parse('MAIN.book'))).toBe('"book"');
  expect(sqlite.nameKey(exact('Book'))).toBe(sqlite.nameKey(exact('book')));
  expect(postgres.nameKey(exact('Book'))).not.toBe(postgres.nameKey(exact('book')));
});

test.each(['', 'a.b.c', '"open', 'a.', 'a\0'])('%j is refused as a name', (text) => {
  expect(() => parse(text)).toThrow(/not a database name/);
});

test('long generated names stay unique within 63 bytes, and long given names collide visibly', () => {
  const [a, b] = ['a', 'b'].map((end) => 'é'.repeat(40) + end);
  expect(generated(a).name).toMatch(/^é{27}_[\da-f]{8}$/);
  expect(generated(a).name).not.toBe(generated(b).name);
  expect(postgres.nameKey(exact(a))).toBe(postgres.nameKey(exact(b)));
});

test('equal constraints are added once, and default names are unique in the group', () => {
  const group = new SchemaGroup(postgres);
  const [first, second] = [
    ['a_b', 'c'],
    ['a', 'b_c'],
  ].map(([table, column]) => group.table(exact(table)).addColumn(exact(column), { type: 'int' }));
  const index = first.table.addIndex({ columns: [first] });
  expect(first.table.addIndex({ columns: [first] })).toBe(index);
  expect([index, second.table.addIndex({ columns: [second] })].map(({ name }) => name.name)).toEqual([
    'a_b_c_idx',
    'a_b_c_idx1',
  ]);
});

test('a select brackets its conditions, shares columns and numbers placeholders in text order', () => {
  const table = new SchemaGroup(postgres).table(exact('why?'));
  const value = param((args) => args[0]);
  const select = new Select(postgres).limit(param(() => 5));
  const alias = select.from(table);
  expect(new Select(postgres, select).from(table)).toBe('t1');
  expect([select.column('x'), select.column('y'), select.column('x')]).toEqual([0, 1, 0]);
  select
    .where(sql`x = ${value} OR y = ${value}`)
    .where('z')
    .orderBy('x', { descending: true, nullable: true });
  select.lock({ exclusive: true, timeout: 0 }, [alias]);
  const statement = postgres.render(select.toSql());
  expect(statement.text).toBe(
    'SELECT x, y FROM "why?" t0 WHERE (x = $1 OR y = $1) AND (z) ORDER BY x DESC NULLS FIRST LIMIT $2 FOR UPDATE OF t0 NOWAIT',
  );
  expect(statement.bind(['v'])).toEqual(['v', 5]);
  expect(sqlite.render(select.toSql()).bind(['v'])).toEqual(['v', 'v', 5]);
});
