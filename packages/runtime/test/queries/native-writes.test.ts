import { ConstraintViolationError, DatabaseError, RollbackError, sql } from 'perdure';
import { Author, authorWith, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf } from '../support/databases';

onEachDatabase((db) => {
  const shop = async () => {
    const emf = await db.open(BOOKSHOP);
    const em = emf.createEntityManager();
    const ann = em.persist(authorWith('Ann'));
    await em.flush();
    return { emf, em, ann };
  };
  const tags = () => db.column('SELECT name FROM tag ORDER BY name');

  test('AUTO flushes changes to every class first, and COMMIT none', async () => {
    const { em, ann } = await shop();
    ann.name = 'Anna';
    em.persist(make(Tag, { name: 't' }));
    const query = em.createNativeQuery('SELECT name, (SELECT count(*) FROM tag) AS tags FROM author');
    expect(await query.setFlushMode('COMMIT').getResultList()).toEqual([{ name: 'Ann', tags: 0 }]);
    expect(await query.setFlushMode('AUTO').getResultList()).toEqual([{ name: 'Anna', tags: 1 }]);
  });

  test('executeUpdate counts rows, and runs DDL', async () => {
    const { em } = await shop();
    const run = (text: string) => em.createNativeQuery(text).executeUpdate();
    expect(await run("INSERT INTO tag (name) VALUES ('a'), ('b')")).toBe(2);
    expect(await run('CREATE TABLE extra (n INTEGER)')).toBe(0);
    expect(await run("UPDATE tag SET name = name || '!' RETURNING name")).toBe(2);
    expect(await run("WITH gone AS (SELECT 'a!' AS name) DELETE FROM tag WHERE name IN (SELECT name FROM gone)")).toBe(
      1,
    );
    expect(await run(db.postgres ? 'VACUUM extra' : 'VACUUM')).toBe(0);
    expect(await tags()).toEqual(['b!']);
  });

  test('a definition may hold statements of its own', async () => {
    const { em } = await shop();
    const [define, use] = db.postgres
      ? ['CREATE PROCEDURE mark(text) BEGIN ATOMIC INSERT INTO tag VALUES ($1); END', "CALL mark('x')"]
      : ["CREATE TRIGGER mark AFTER DELETE ON author BEGIN INSERT INTO tag VALUES ('x'); END;", 'DELETE FROM author'];
    await em.createNativeQuery(define).executeUpdate();
    await em.createNativeQuery(use).executeUpdate();
    expect(await tags()).toEqual(['x']);
    expect(() => em.createNativeQuery(`${define}; ${use}`)).toThrow(/one statement/);
  });

  test.each([
    "INSERT INTO tag (name) VALUES ('a') RETURNING name",
    "/* SELECT */ WITH v AS (SELECT 'a' AS n) INSERT INTO tag (name) SELECT n FROM v RETURNING lower(tag.name) AS name",
  ])('a write that returns rows is rolled back with its transaction: %s', async (text) => {
    const { em } = await shop();
    em.getTransaction().begin();
    expect(await em.createNativeQuery(text).getResultList()).toEqual([{ name: 'a' }]);
    expect(await tags()).toEqual([]);
    await em.getTransaction().rollback();
    expect(await tags()).toEqual([]);
  });

  test('a keyword in a string makes no write', async () => {
    const { emf, em } = await shop();
    await emf.transaction(async (writer) => {
      await writer.createNativeQuery("INSERT INTO tag (name) VALUES ('a')").executeUpdate();
      const text = "WITH v AS (SELECT 'DELETE' AS word) SELECT word, replace(word, 'D', '') AS rest FROM v";
      expect(await em.createNativeQuery(text).timeout(1000).getResultList()).toEqual([
        { word: 'DELETE', rest: 'ELETE' },
      ]);
    });
  });

  test('managed entities show the new state when they are next read', async () => {
    const { em, ann } = await shop();
    await em
      .createNativeQuery(sql`UPDATE author SET name = 'Anna', version = version + 1 WHERE id = ${ann}`)
      .executeUpdate();
    expect(await em.find(Author, ann.id)).toBe(ann);
    expect([ann.name, ann.version]).toEqual(['Anna', 2]);
    expect(await em.createNativeQuery("UPDATE author SET name = 'Anne' RETURNING *", Author).getSingleResult()).toBe(
      ann,
    );
    expect(ann.name).toBe('Anne');
    const deleted = await em.createNativeQuery('DELETE FROM author RETURNING *', Author).getSingleResult();
    expect([deleted.name, em.contains(deleted)]).toEqual(['Anne', false]);
    expect(await em.find(Author, ann.id)).toBeNull();
  });

  test('a write whose rows cannot be read stores nothing', async () => {
    const { em } = await shop();
    const faulty = () => em.createNativeQuery("UPDATE author SET name = 'Lost' RETURNING id", Author).getResultList();
    await expect(faulty()).rejects.toThrow(/no column "name"/);
    await expect(em.transaction(() => faulty().catch(() => undefined))).rejects.toThrow();
    expect(await db.column('SELECT name FROM author')).toEqual(['Ann']);
  });

  test('a failed statement has its own error class, and dooms the transaction', async () => {
    const { emf, em } = await shop();
    const insert = "INSERT INTO tag (name) VALUES ('a')";
    await expect(em.createNativeQuery('SELECT nothing_there FROM tag').getResultList()).rejects.toThrow(DatabaseError);
    const work = emf.transaction(async (inner) => {
      await inner.createNativeQuery(insert).executeUpdate();
      await expect(inner.createNativeQuery(insert).executeUpdate()).rejects.toThrow(ConstraintViolationError);
    });
    await expect(work).rejects.toThrow(RollbackError);
    expect(await tags()).toEqual([]);
  });

  test('explain gives the plan and runs nothing', async () => {
    const { em } = await shop();
    expect(await em.createNativeQuery(sql`DELETE FROM author WHERE name = ${'Ann'}`).explain()).toMatch(
      /scan.*author/i,
    );
    expect(await db.count('author')).toBe(1);
  });

  if (!db.postgres) {
    test('stored routines are refused', async () => {
      const { em } = await shop();
      expect(() => em.createStoredProcedureQuery('tally')).toThrow(/sqlite has no stored functions or procedures/);
    });

    test('a pragma gives rows, and a read-only connection serves queries', async () => {
      await shop();
      const em = (
        await db.open(BOOKSHOP, { ConnectionProperties: 'query_only=ON', SynchronizeMappings: 'false' })
      ).createEntityManager();
      expect(await em.createNativeQuery('SELECT name FROM author').getResultList()).toEqual([{ name: 'Ann' }]);
      expect(await em.createNativeQuery('PRAGMA query_only').getResultList()).toEqual([{ query_only: 1 }]);
    });
    return;
  }

  test('a procedure takes IN, INOUT and OUT parameters, by name or position', async () => {
    const { emf, em } = await shop();
    await db.run(`CREATE PROCEDURE add_tag(OUT total bigint, label text, INOUT n integer) LANGUAGE plpgsql AS $$
      BEGIN INSERT INTO tag VALUES (label); n := n * 2; SELECT count(*) INTO total FROM tag; END $$`);
    const named = em
      .createStoredProcedureQuery('add_tag')
      .registerStoredProcedureParameter('n', 'INOUT')
      .registerStoredProcedureParameter('total', 'OUT')
      .setParameters({ label: 'a', n: 4 });
    expect(() => named.getOutputParameterValue('n')).toThrow(/execute\(\) first/);
    await named.execute();
    expect([named.getOutputParameterValue('n'), named.getOutputParameterValue('total')]).toEqual([8, 1]);
    expect(await named.getResultList()).toEqual([{ total: 1, n: 8 }]);

    const placed = em
      .createStoredProcedureQuery(`${db.schema}.ADD_TAG`)
      .setKind('PROCEDURE')
      .setParameter(3, 5)
      .setParameter(2, 'b');
    await expect(placed.execute()).rejects.toThrow(/\?1 .* has no value/);
    placed.registerStoredProcedureParameter(3, 'INOUT').registerStoredProcedureParameter(1, 'OUT');
    expect(await statementsOf(emf, () => placed.execute())).toEqual([placed.toSQL().sql]);
    expect([placed.getOutputParameterValue(1), placed.getOutputParameterValue(3)]).toEqual([2, 10]);
    expect(await tags()).toEqual(['a', 'b']);
  });

  test('a function gives rows, entities or OUT parameters, and counts as a write', async () => {
    const { em, ann } = await shop();
    await db.run(
      'CREATE FUNCTION rename_all(names text[]) RETURNS SETOF author LANGUAGE sql AS $$ UPDATE author SET name = names[2] RETURNING * $$',
      'CREATE FUNCTION split(n integer, OUT half integer, OUT rest integer) LANGUAGE sql AS $$ SELECT n / 2, n % 2 $$',
    );
    expect(
      await em.createStoredProcedureQuery('rename_all', Author).setParameter(1, ['x', 'Anna']).getSingleResult(),
    ).toBe(ann);
    expect(ann.name).toBe('Anna');
    const split = em
      .createStoredProcedureQuery('split')
      .registerStoredProcedureParameter('rest', 'OUT')
      .setParameter('n', 7);
    expect(await split.getSingleResult()).toEqual({ half: 3, rest: 1 });
    expect(split.getOutputParameterValue('rest')).toBe(1);
    await expect(em.createStoredProcedureQuery('absent').execute()).rejects.toThrow(
      /no function or procedure named absent/,
    );
    expect(() => em.createStoredProcedureQuery('split(1); --')).toThrow(/not the name of a routine/);
  });
});
