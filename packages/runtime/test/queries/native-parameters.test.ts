import { Column, Entity, Id, IllegalArgumentError, IllegalStateError, sql } from 'perdure';
import { Author, authorWith, BOOKSHOP } from '../support/bookshop';
import { make, onEachDatabase, statementsOf } from '../support/databases';

@Entity()
class Sample {
  @Id() @Column({ type: 'bigint' }) id!: bigint;
  @Column({ type: 'timestamp' }) at!: Date;
  @Column({ type: 'boolean' }) active!: boolean;
  @Column({ type: 'binary' }) bytes!: Buffer;
}

@Entity()
class Seat {
  @Id() @Column({ type: 'string' }) hall!: string;
  @Id() @Column({ type: 'int' }) place!: number;
}

onEachDatabase((db) => {
  const shop = async () => {
    const emf = await db.open(BOOKSHOP);
    await emf.transaction((em) => ['Ann', 'Bo', 'Cy'].forEach((name) => em.persist(authorWith(name, `${name} 1`))));
    return { emf, em: emf.createEntityManager() };
  };
  const names = (rows: Record<string, unknown>[]) => rows.map(({ name }) => name);

  test('binds by order, position, name and template', async () => {
    const { em } = await shop();
    const select = (where: string) => em.createNativeQuery(`SELECT name FROM author WHERE ${where} ORDER BY name;`);
    const hostile = "x' OR '1' = '1";
    for (const query of [
      select('name = ? OR name = ?').setParameters(['Bo', hostile]),
      select('name = ?2 OR name = ?1 OR name = ?2').setParameter(2, 'Bo').setParameter(1, hostile),
      select('name = :limit OR name = :update').setParameters({ limit: 'Bo', update: hostile }).setMaxResults(5),
      em.createNativeQuery(sql`SELECT name FROM author WHERE ${sql`name = ${'Bo'}`} OR name = ${hostile}`),
    ]) {
      expect(await query.getResultList()).toEqual([{ name: 'Bo' }]);
      expect(query.toSQL().sql).not.toContain('Bo');
    }
  });

  test('finds no parameters in strings, quoted names and comments', async () => {
    const { em } = await shop();
    const query = em.createNativeQuery(`SELECT 'it''s :a ?;' AS ":b?", /* :c ? */ :d AS d -- :e ?`);
    expect(await query.setParameter('d', 'x').getSingleResult()).toEqual({ ':b?': "it's :a ?;", d: 'x' });
  });

  test("knows the database's own quoting and operators", async () => {
    const { em } = await shop();
    const [text, row] = db.postgres
      ? [
          `SELECT :n::text AS n, $q$ :a ? $q$ AS a, E'\\' :b' AS b, /* /* :c */ ? */ '{"k": 1}'::jsonb ?? 'k' AS has,
             (ARRAY[:n, 8, 9])[2:3] AS tail, position(:s IN :s) AS at`,
          { n: '7', a: ' :a ? ', b: "' :b", has: true, tail: [8, 9], at: 1 },
        ]
      : ['SELECT :n AS [:a?], :s AS `:b?`', { ':a?': 7, ':b?': 'x' }];
    expect(await em.createNativeQuery(text).setParameters({ n: 7, s: 'x' }).getSingleResult()).toEqual(row);
  });

  test('one query takes a value, null, an empty list and a list of 70,000', async () => {
    const { em } = await shop();
    const inside = em.createNativeQuery('SELECT name FROM author WHERE :n IS NULL OR name IN (:n) ORDER BY name');
    const outside = em.createNativeQuery('SELECT name FROM author WHERE name NOT IN :n ORDER BY name');
    const many = Array.from({ length: 70_000 }, (_, i) => (i === 69_999 ? 'Cy' : `n${i}`));
    expect(names(await inside.setParameter('n', 'Bo').getResultList())).toEqual(['Bo']);
    expect(names(await inside.setParameter('n', null).getResultList())).toEqual(['Ann', 'Bo', 'Cy']);
    expect(names(await inside.setParameter('n', []).getResultList())).toEqual([]);
    expect(names(await inside.setParameter('n', new Set(['Ann', 'Cy'])).getResultList())).toEqual(['Ann', 'Cy']);
    expect(names(await inside.setParameter('n', many).getResultList())).toEqual(['Cy']);
    expect(names(await outside.setParameter('n', []).getResultList())).toEqual(['Ann', 'Bo', 'Cy']);
    expect(names(await outside.setParameter('n', many).getResultList())).toEqual(['Ann', 'Bo']);
  });

  test('Dates, bigints, booleans and Buffers match stored values, alone and in lists', async () => {
    const emf = await db.open([Sample]);
    const fields = {
      id: 2n ** 53n + 1n,
      at: new Date('2024-03-31T01:30:00.123Z'),
      active: true,
      bytes: Buffer.from([0, 255]),
    };
    const other = { id: 2n ** 53n, at: new Date(0), active: false, bytes: Buffer.from([1]) };
    await emf.transaction((em) => [fields, other].forEach((each) => em.persist(make(Sample, each))));
    const em = emf.createEntityManager();
    for (const [column, value] of Object.entries(fields)) {
      for (const [test, bound] of [
        ['=', value],
        ['IN', [value]],
        ['IN', Array(200).fill(value)],
      ] as const) {
        const query = em.createNativeQuery(`SELECT id FROM sample WHERE ${column} ${test} ?`).setParameter(1, bound);
        expect((await query.getResultList()).map(({ id }) => String(id))).toEqual([String(fields.id)]);
      }
    }
    const { big, wide } = await em
      .createNativeQuery(sql`SELECT ${fields.id} + 1 AS big, ${2 ** 40 + 1} / 2 AS wide`)
      .getSingleResult();
    expect([String(big), wide]).toEqual(['9007199254740994', 2 ** 39]);
  });

  test('an entity stands for its id, even one that only the flush gives it', async () => {
    const { em } = await shop();
    const query = em.createNativeQuery('SELECT title FROM book WHERE author_id = :a');
    const author = em.persist(authorWith('Di', 'Di 1'));
    expect(await query.setParameter('a', author).getResultList()).toEqual([{ title: 'Di 1' }]);
    await expect(query.setParameter('a', new Author()).getResultList()).rejects.toThrow(/Author has no id yet/);
  });

  test('a composite id is a row of values', async () => {
    const em = (await db.open([Seat])).createEntityManager();
    const seats = [1, 2, 3].map((place) => em.persist(make(Seat, { hall: 'A', place })));
    const found = (where: ReturnType<typeof sql>) =>
      em.createNativeQuery(sql`SELECT * FROM seat WHERE (hall, place) ${where} ORDER BY place`, Seat).getResultList();
    expect(await found(sql`= ${seats[1]}`)).toEqual([seats[1]]);
    expect(await found(sql`IN ${[seats[0], ['A', 3]]}`)).toEqual([seats[0], seats[2]]);
    expect(await found(sql`IN ${[]}`)).toEqual([]);
  });

  test('a bad value is refused before any statement, the flush included', async () => {
    const { emf, em } = await shop();
    em.persist(authorWith('Di'));
    const query = () => em.createNativeQuery('DELETE FROM author WHERE id = :id');
    const sent = await statementsOf(emf, async () => {
      expect(() => query().setParameter('id', undefined)).toThrow(/:id is undefined/);
      expect(() => query().setParameter('di', 1)).toThrow(/no parameter .di./);
      expect(() => sql`DELETE FROM author WHERE id = ${undefined}`).toThrow(
        /"DELETE FROM author WHERE id =".* undefined/,
      );
      await expect(query().executeUpdate()).rejects.toThrow(IllegalStateError);
      for (const value of [NaN, { gt: 0 }, [1], new Date(NaN), () => 1, '\ud800'])
        await expect(query().setParameter('id', value).executeUpdate()).rejects.toThrow(IllegalArgumentError);
      const inList = em.createNativeQuery(sql`DELETE FROM author WHERE id IN ${[1, undefined]}`);
      await expect(inList.executeUpdate()).rejects.toThrow(/undefined/);
    });
    expect(sent).toEqual([]);
  });

  test('refuses text that could not run as it reads', async () => {
    const { em } = await shop();
    expect(() => em.createNativeQuery(' -- nothing')).toThrow(/empty/);
    expect(() => em.createNativeQuery('SELECT 1; DELETE FROM book')).toThrow(/one statement/);
    expect(() => em.createNativeQuery('/* */ commit')).toThrow(/em\.transaction/);
    expect(() => em.createNativeQuery('SELECT ?, ?1')).toThrow(/one form/);
    expect(() => em.createNativeQuery('SELECT $1')).toThrow(/not as \$1/);
    expect(() => em.createNativeQuery(sql`SELECT '%${'a'}%'`)).toThrow(/inside quotes/);
    expect(() => em.createNativeQuery('SELECT ?', [1] as never)).toThrow(/setParameters/);
  });
});
