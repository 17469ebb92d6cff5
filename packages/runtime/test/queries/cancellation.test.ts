import { getEventListeners } from 'node:events';
import { join } from 'node:path';
import knex from 'knex';
import { type EntityManager, QueryTimeoutError, RollbackError } from 'perdure';
import { onEachDatabase, statementsOf } from '../support/databases';
import { counting, openReadings, Reading } from '../support/readings';

const POOL_OF_ONE = { ConnectionPool: 'Max=1' };

onEachDatabase((db) => {
  const interruptible = db.target !== 'better-sqlite3';
  /** It never ends. A driver that cannot be interrupted needs rows now and then, to notice. */
  const endless = `${counting()} SELECT n FROM c WHERE ${interruptible ? 'n < 0' : 'n % 1000 = 0'}`;
  const total = (em: EntityManager) => em.createQuery<number>('select sum(r.amount) from Reading r');
  const abortSoon = (reason: unknown) => {
    const controller = new AbortController();
    setTimeout(() => controller.abort(reason), 20);
    return controller.signal;
  };

  test('a timeout stops the statement, and the connection serves the next', async () => {
    const em = (await openReadings(db, 3, POOL_OF_ONE)).createEntityManager();
    for (let round = 0; round < 3; round++) {
      await expect(em.createNativeQuery(endless).timeout(20).getResultList()).rejects.toThrow(QueryTimeoutError);
      expect(await total(em).getSingleResult()).toBe(6);
    }
  });

  test("the unit's QueryTimeout applies to JPQL and native queries", async () => {
    const em = (await openReadings(db, 300, { QueryTimeout: 5 })).createEntityManager();
    await expect(em.createNativeQuery(endless).getResultList()).rejects.toThrow(/timeout of 5 ms/);
    const triples = em.createQuery('select a.id from Reading a, Reading b, Reading c');
    await expect(triples.getResultList()).rejects.toThrow(QueryTimeoutError);
    expect(await total(em).timeout(10_000).getSingleResult()).toBe(45_150);
  });

  test('a write that times out stores nothing, even where it could not be stopped', async () => {
    const em = (await openReadings(db, 3)).createEntityManager();
    const slow = `UPDATE reading SET amount = (${counting(interruptible ? undefined : 500_000)} SELECT max(n) FROM c)`;
    await expect(em.createNativeQuery(slow).timeout(10).executeUpdate()).rejects.toThrow(QueryTimeoutError);
    expect(await db.column('SELECT amount FROM reading ORDER BY id')).toEqual([1, 2, 3]);
    expect(await em.createQuery('update Reading r set r.amount = 0').timeout(10_000).executeUpdate()).toBe(3);
  });

  test('a cancelled statement dooms its transaction', async () => {
    const emf = await openReadings(db, 3, POOL_OF_ONE);
    const work = emf.transaction(async (em) => {
      await em.createQuery('delete from Reading r').executeUpdate();
      await expect(em.createNativeQuery(endless).timeout(20).getResultList()).rejects.toThrow(QueryTimeoutError);
    });
    await expect(work).rejects.toThrow(RollbackError);
    expect(await total(emf.createEntityManager()).getSingleResult()).toBe(6);
  });

  test('a signal that is already aborted sends nothing, and dooms nothing', async () => {
    const emf = await openReadings(db, 3);
    const signal = AbortSignal.abort('too late');
    await emf.transaction(async (em) => {
      const sent = await statementsOf(emf, async () => {
        await expect(total(em).signal(signal).getResultList()).rejects.toBe('too late');
        await expect(em.select(Reading).signal(signal).getResultStream().next()).rejects.toBe('too late');
        await expect(em.createNativeQuery('DELETE FROM reading').signal(signal).executeUpdate()).rejects.toBe(
          'too late',
        );
      });
      expect(sent).toEqual([]);
    });
    expect(await db.count('reading')).toBe(3);
  });

  test('a finished query leaves no listener on its signal', async () => {
    const em = (await openReadings(db, 25)).createEntityManager();
    const { signal } = new AbortController();
    await total(em).signal(signal).getResultList();
    for await (const { id } of em.select(Reading).signal(signal).getResultStream()) if (id === 15) break;
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  test('a timeout or an abort ends the wait for a connection', async () => {
    const emf = await openReadings(db, 25, POOL_OF_ONE);
    // SQLite's pool has one more, for the writer.
    const holders = (db.postgres ? [1] : [1, 2]).map(() => emf.createEntityManager().select(Reading).getResultStream());
    for (const stream of holders) await stream.next();
    const em = emf.createEntityManager();
    await expect(total(em).timeout(20).getResultList()).rejects.toThrow(QueryTimeoutError);
    await expect(total(em).signal(abortSoon('stop')).getResultList()).rejects.toBe('stop');
    const waiting = total(em).getSingleResult();
    await expect(total(em).signal(abortSoon('queued')).getResultList()).rejects.toBe('queued');
    await holders[0].return?.();
    expect(await waiting).toBe(325);
  });

  test("a timeout or an abort ends the wait for another transaction's lock", async () => {
    const emf = await openReadings(db, 3);
    const [holder, em] = [emf.createEntityManager(), emf.createEntityManager()];
    const update = (manager: EntityManager, to: number) => manager.createQuery(`update Reading r set r.amount = ${to}`);
    holder.getTransaction().begin();
    await update(holder, 7).executeUpdate();
    await expect(update(em, 8).timeout(20).executeUpdate()).rejects.toThrow(QueryTimeoutError);
    await holder.getTransaction().commit();
    // Through the same driver, because two copies of SQLite in one process do not see each other's locks.
    const other = knex(
      db.postgres
        ? { client: 'pg', connection: db.url }
        : { client: db.target, connection: { filename: join(db.folder, 'test.db') }, useNullAsDefault: true },
    );
    try {
      await other.transaction(async (foreign) => {
        await foreign.raw("UPDATE reading SET note = 'held'");
        await expect(update(em, 9).signal(abortSoon('stop')).executeUpdate()).rejects.toBe('stop');
      });
    } finally {
      await other.destroy();
    }
    expect(await db.column('SELECT DISTINCT amount FROM reading')).toEqual([7]);
  });

  test('an abort ends a stream, whether it is being read or not', async () => {
    const emf = await openReadings(db, 25, POOL_OF_ONE);
    const reading = async () => {
      const query = emf.createEntityManager().createNativeQuery(`${counting()} SELECT n FROM c`);
      for await (const row of query.signal(abortSoon('enough')).getResultStream()) expect(row.n).toBeGreaterThan(0);
    };
    await expect(reading()).rejects.toBe('enough');
    for (let round = 0; round < 3; round++) {
      const controller = new AbortController();
      const stream = emf.createEntityManager().select(Reading).signal(controller.signal).getResultStream();
      await stream.next();
      controller.abort('idle');
      expect(await total(emf.createEntityManager()).getSingleResult()).toBe(325);
      if (round === 2) await expect(stream.next()).rejects.toBe('idle');
    }
  });

  test("a stream's timeout covers the database's work, not the reader's", async () => {
    const em = (await openReadings(db, 25)).createEntityManager();
    const stalling = em.createNativeQuery(
      `${counting()} SELECT n FROM c WHERE ${interruptible ? 'n < 0' : 'n % 200000 = 0'}`,
    );
    await expect(stalling.timeout(10).getResultStream().next()).rejects.toThrow(QueryTimeoutError);
    let count = 0;
    for await (const { id } of em.select(Reading).timeout(500).getResultStream()) {
      count++;
      if (id === 1) await new Promise((resolve) => setTimeout(resolve, 600));
    }
    expect(count).toBe(25);
  });

  if (!interruptible) return;

  test('an abort stops a running statement with its reason', async () => {
    const em = (await openReadings(db, 3, POOL_OF_ONE)).createEntityManager();
    const reason = new Error('The client left.');
    await expect(em.createNativeQuery(endless).signal(abortSoon(reason)).getResultList()).rejects.toBe(reason);
    expect(await total(em).getSingleResult()).toBe(6);
  });

  test('an abort that races with the end of its statement never hits the next', async () => {
    const em = (await openReadings(db, 3, POOL_OF_ONE)).createEntityManager();
    for (let round = 0; round < 40; round++) {
      const controller = new AbortController();
      const raced = total(em)
        .signal(controller.signal)
        .getSingleResult()
        .catch((error: unknown) => error);
      setImmediate(() => controller.abort('raced'));
      const next = em.createNativeQuery(`${counting(10_000)} SELECT max(n) AS n FROM c`).getSingleResult();
      expect([6, 'raced']).toContain(await raced);
      expect(await next).toEqual({ n: 10_000 });
    }
  });
});
