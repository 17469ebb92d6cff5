import { OptimisticLockError } from 'perdure';
import { onEachDatabase, statementsOf } from '../support/databases';
import { openLibrary, Work, Writer } from './library';

onEachDatabase((db) => {
  it('updates one table in one statement, rounding to the scale and raising versions', async () => {
    const { emf, em } = await openLibrary(db);
    const query = em.createQuery(
      "update Work w set w.price = w.price * 1.055, w.writer = :a where w.writer.name = 'Ted'",
    );
    const statements = await statementsOf(emf, async () =>
      expect(await query.setParameter('a', 1).executeUpdate()).toBe(1),
    );
    expect(statements).toHaveLength(1);
    const [[price, ...rest]] = await db.rows('SELECT price, writer_id, version FROM work WHERE id = 3');
    expect([Number(price), ...rest]).toEqual([10.54, 1, 2]);
  });

  it('updates an entity that lies in several tables', async () => {
    const { em } = await openLibrary(db);
    const jpql = 'update Novel n set n.pages = n.pages + n.id, n.title = upper(n.title) where n.pages > 190';
    expect(await em.createQuery(jpql).executeUpdate()).toBe(1);
    expect(await db.rows('SELECT title, pages, version FROM work JOIN novel USING (id) ORDER BY id')).toEqual([
      ['EARTHSEA', 201, 2],
      ['Lathe', 180, 1],
    ]);
  });

  it('deletes subclass rows and collection rows with their entities', async () => {
    const { em } = await openLibrary(db);
    expect(
      await em.createQuery('delete from Work w where size(w.shelves) = 2 or w.writer is null').executeUpdate(),
    ).toBe(2);
    expect(await db.column('SELECT id FROM work ORDER BY id')).toEqual([2, 3]);
    expect([await db.count('novel'), await db.count('work_shelves')]).toEqual([1, 1]);
  });

  it('shows managed entities the new value, and after a rollback the old', async () => {
    const { em } = await openLibrary(db);
    const transaction = em.getTransaction();
    await transaction.begin();
    await em.find(Writer, 1);
    await em.createQuery("update Writer set name = 'X'").executeUpdate();
    await em.createQuery('delete from Work where id = 4').executeUpdate();
    expect([(await em.find(Writer, 1))!.name, await em.find(Work, 4)]).toEqual(['X', null]);
    await transaction.rollback();
    expect([(await em.find(Writer, 1))!.name, (await em.find(Work, 4))!.title]).toEqual(['Ursula', 'Beowulf']);
  });

  it('makes a manager that read an entity before the update conflict', async () => {
    const { emf, em } = await openLibrary(db);
    const writer = (await em.find(Writer, 1))!;
    await emf.transaction((other) => other.createQuery("update Writer set name = 'X'").executeUpdate());
    writer.name = 'Y';
    await expect(em.flush()).rejects.toBeInstanceOf(OptimisticLockError);
  });
});
