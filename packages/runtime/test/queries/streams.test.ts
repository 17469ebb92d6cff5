import { join } from 'node:path';
import knex from 'knex';
import { ConnectionError, createEntityManagerFactory, type EntityManager, IllegalStateError } from 'perdure';
import { Author, authorWith, BOOKSHOP } from '../support/bookshop';
import { make, onEachDatabase } from '../support/databases';
import { counting, openReadings, Reading, upTo } from '../support/readings';

const POOL_OF_ONE = { ConnectionPool: 'Max=1, AcquireTimeout=2000' };

const FORMS = {
  JPQL: (em: EntityManager) => em.createQuery<Reading>('select r from Reading r order by r.amount'),
  SQL: (em: EntityManager) => em.createNativeQuery('SELECT * FROM reading ORDER BY amount', Reading),
};

async function drain<T>(stream: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const each of stream) all.push(each);
  return all;
}

onEachDatabase((db) => {
  describe.each(Object.entries(FORMS))('%s', (_, readings) => {
    test('gives every row in order, whether or not the last batch is full', async () => {
      const em = (await openReadings(db, 25)).createEntityManager();
      for (const count of [25, 20, 0])
        expect((await drain(readings(em).setMaxResults(count).getResultStream())).map(({ id }) => id)).toEqual(
          upTo(count),
        );
    });

    test('a stream abandoned halfway releases its connection', async () => {
      const emf = await openReadings(db, 25, POOL_OF_ONE);
      const seen: number[] = [];
      for (let round = 0; round < 3; round++) {
        readings(emf.createEntityManager()).getResultStream();
        for await (const { id } of readings(emf.createEntityManager()).getResultStream()) if (seen.push(id)) break;
        const failing = async () => {
          for await (const { id } of readings(emf.createEntityManager()).getResultStream()) throw new Error(`at ${id}`);
        };
        await expect(failing()).rejects.toThrow('at 1');
        const closed = emf.createEntityManager();
        await readings(closed).getResultStream().next();
        await closed.close();
      }
      expect(seen).toEqual([1, 1, 1]);
      expect(await emf.createEntityManager().find(Reading, 25)).toMatchObject({ amount: 25 });
    });

    test.each([
      ['outside a transaction', false, {}],
      ['outside a transaction, with a pool of one', false, POOL_OF_ONE],
      ['in a transaction, with a pool of one', true, POOL_OF_ONE],
    ])(
      'the manager reads and writes between rows %s, and meets each row once',
      async (_, inTransaction, properties) => {
        const em = (await openReadings(db, 25, properties)).createEntityManager();
        await db.run('CREATE INDEX by_amount ON reading (amount)');
        const seen: number[] = [];
        if (inTransaction) em.getTransaction().begin();
        await em.createNativeQuery("UPDATE reading SET note = 'begun'").executeUpdate();
        for await (const reading of readings(em).getResultStream()) {
          seen.push(reading.id);
          expect(await em.select(Reading).count()).toBe(24 + seen.length);
          reading.amount += 100;
          em.persist(make(Reading, { id: reading.id + 1000, amount: 1000, note: '' }));
          await em.flush();
        }
        if (inTransaction) await em.getTransaction().commit();
        expect(seen).toEqual(upTo(25));
        expect(await db.column('SELECT amount - 100 FROM reading WHERE id <= 25 ORDER BY id')).toEqual(upTo(25));
      },
    );

    test('a stream that starts during a write of its manager outlives that write', async () => {
      const em = (await openReadings(db, 25, POOL_OF_ONE)).createEntityManager();
      const write = em.createNativeQuery("UPDATE reading SET note = 'x'").executeUpdate();
      const [count, all] = await Promise.all([write, drain(readings(em).getResultStream())]);
      expect([count, all.length]).toEqual([25, 25]);
    });

    test('a stream fails when its transaction ends first', async () => {
      const emf = await openReadings(db, 25, POOL_OF_ONE);
      const em = emf.createEntityManager();
      for (const end of ['commit', 'rollback'] as const) {
        em.getTransaction().begin();
        await em.createNativeQuery(`UPDATE reading SET note = '${end}'`).executeUpdate();
        const stream = readings(em).getResultStream();
        await stream.next();
        await em.getTransaction()[end]();
        await expect(drain(stream)).rejects.toThrow(/transaction ended before the stream/);
      }
      expect(await db.column('SELECT DISTINCT note FROM reading')).toEqual(['commit']);
    });

    test('edits to streamed entities are kept, and untouched ones are let go', async () => {
      const em = (await openReadings(db, 25)).createEntityManager();
      const all: Reading[] = [];
      for await (const reading of readings(em).getResultStream()) if (all.push(reading) === 2) reading.note = 'edited';
      expect([em.contains(all[0]), em.contains(all[1])]).toEqual([false, true]);
      await em.flush();
      expect(await db.column("SELECT id FROM reading WHERE note = 'edited'")).toEqual([2]);
    });
  });

  test('a result without end can be streamed', async () => {
    const em = (await openReadings(db, 1)).createEntityManager();
    const seen: unknown[] = [];
    for await (const { n } of em.createNativeQuery(`${counting()} SELECT n FROM c`).getResultStream())
      if (seen.push(n) === 35) break;
    expect(seen).toEqual(upTo(35));
  });

  test('megabytes of rows that must step aside arrive whole', async () => {
    const em = (await openReadings(db, 1, { ...POOL_OF_ONE, FetchBatchSize: 100 })).createEntityManager();
    const text = 'x'.repeat(1000);
    await em.transaction(async () => {
      await em.createNativeQuery("UPDATE reading SET note = 'begun'").executeUpdate();
      const query = em.createNativeQuery(
        `${counting(3000)} SELECT n, n + 9007199254740992 AS big, :text AS text, :bytes AS bytes FROM c`,
      );
      const stream = query.setParameters({ text, bytes: Buffer.from([1, 2]) }).getResultStream();
      await stream.next();
      await em.createNativeQuery('DELETE FROM reading').executeUpdate();
      const rows = await drain(stream);
      expect(rows.map(({ n }) => n)).toEqual(upTo(3000).slice(1));
      expect({ ...rows.at(-1), big: String(rows.at(-1)!.big) }).toEqual({
        n: 3000,
        big: '9007199254743992',
        text,
        bytes: Buffer.from([1, 2]),
      });
    });
  });

  test('streams nest, and outlive transactions that begin after them, on a pool of one', async () => {
    const em = (await openReadings(db, 12, POOL_OF_ONE)).createEntityManager();
    const ids = () => em.createQuery<number>('select r.id from Reading r order by r.id').getResultStream();
    const [first, second, third] = [ids(), ids(), ids()];
    for (const stream of [first, second, third]) await stream.next();
    await em.transaction(() => em.createQuery('delete from Reading r').executeUpdate());
    for (const stream of [third, first, second]) expect(await drain(stream)).toEqual(upTo(12).slice(1));
  });

  test('relations are fetched batch by batch on a pool of one', async () => {
    const emf = await db.open(BOOKSHOP, { ...POOL_OF_ONE, FetchBatchSize: 2 });
    await emf.transaction((em) => upTo(5).forEach((n) => em.persist(authorWith(`a${n}`, `${n}a`, `${n}b`))));
    const authors = await drain(emf.createEntityManager().select(Author).fetch('books').getResultStream());
    expect(authors.map(({ books }) => books.length)).toEqual([2, 2, 2, 2, 2]);
  });

  test('a locking stream gives the rows that its transaction changes ahead of it', async () => {
    const em = (await openReadings(db, 25)).createEntityManager();
    const seen: number[] = [];
    await em.transaction(async () => {
      const query = em.createQuery<Reading>('select r from Reading r order by r.id').setLockMode('PESSIMISTIC_WRITE');
      for await (const { id } of query.getResultStream())
        if (seen.push(id) === 1) await em.createNativeQuery("UPDATE reading SET note = 'x'").executeUpdate();
    });
    expect(seen).toEqual(upTo(25));
  });

  test("a stream's own locks do not block its manager", async () => {
    const em = (await openReadings(db, 25)).createEntityManager();
    for (const [lock, write] of [
      [db.postgres ? 'FOR UPDATE' : '', "UPDATE reading SET note = 'x'"],
      ['', 'DROP TABLE reading'],
    ]) {
      const stream = em.createNativeQuery(`SELECT id FROM reading ${lock}`).getResultStream();
      await stream.next();
      await em.createNativeQuery(write).timeout(3000).executeUpdate();
      expect(await drain(stream)).toHaveLength(24);
    }
  });

  test("the manager writes between rows on the one connection of an application's knex", async () => {
    await (await openReadings(db, 25)).close();
    const reach = db.postgres
      ? { client: 'pg', connection: db.url }
      : { client: db.target, connection: { filename: join(db.folder, 'test.db') } };
    const shared = knex({ ...reach, useNullAsDefault: true, pool: { min: 0, max: 1 } });
    const emf = await createEntityManagerFactory({
      entities: [Reading],
      properties: { ConnectionFactory: shared, FetchBatchSize: 10 },
    });
    try {
      const em = emf.createEntityManager();
      for await (const reading of FORMS.SQL(em).getResultStream()) {
        reading.note = 'seen';
        await em.flush();
      }
    } finally {
      await emf.close();
      await shared.destroy();
    }
    // On a new connection: sqlite3, closing, removes the WAL from under the test's own copy of SQLite.
    const later = (await db.open([Reading])).createEntityManager();
    expect(await later.createQuery('select distinct r.note from Reading r').getResultList()).toEqual(['seen']);
  });

  test('a statement that fails, at once or late, ends the stream and frees its connection', async () => {
    const emf = await openReadings(db, 25, POOL_OF_ONE);
    const late = db.postgres ? '1 / (id - 22)' : 'abs(-9223372036854775786 - id)';
    for (const column of ['nothing_there', late, late, late]) {
      const stream = emf
        .createEntityManager()
        .createNativeQuery(`SELECT ${column} AS v FROM reading`)
        .getResultStream();
      await expect(drain(stream)).rejects.toThrow(/nothing_there|division by zero|out of range/);
      expect(await stream.next()).toMatchObject({ done: true });
    }
    expect(await emf.createEntityManager().select(Reading).count()).toBe(25);
  });

  test('closing the factory ends open streams instead of waiting for them', async () => {
    const emf = await openReadings(db, 25);
    const [plain, writer] = [emf.createEntityManager(), emf.createEntityManager()];
    writer.getTransaction().begin();
    await writer.createNativeQuery("UPDATE reading SET note = 'lost'").executeUpdate();
    const streams = [plain, writer].map((em) => FORMS.JPQL(em).getResultStream());
    for (const stream of streams) await stream.next();
    await emf.close();
    for (const stream of streams) {
      const error: unknown = await drain(stream).catch((thrown: unknown) => thrown);
      expect(error instanceof ConnectionError || error instanceof IllegalStateError).toBe(true);
    }
    expect(await db.column('SELECT DISTINCT note FROM reading')).toEqual(['']);
  }, 5000);

  if (!db.postgres) {
    test('without WAL, a stream does not block its own manager from committing', async () => {
      const em = (
        await openReadings(db, 25, { ConnectionProperties: 'journal_mode=delete, busy_timeout=500, synchronous=OFF' })
      ).createEntityManager();
      for await (const reading of FORMS.JPQL(em).getResultStream()) {
        reading.note = 'seen';
        await em.flush();
      }
      expect(await db.column('SELECT DISTINCT note FROM reading')).toEqual(['seen']);
    });
  }
});
