import {
  IllegalArgumentError,
  IllegalStateError,
  jpql,
  NonUniqueResultError,
  NoResultError,
  QuerySyntaxError,
} from 'perdure';
import { onEachDatabase, statementsOf } from '../support/databases';
import { listOf } from './answers';
import { Frequency, Magazine, openNewsstand, Publisher } from './newsstand';

onEachDatabase((db) => {
  it('binds named, positional, list and entity parameters', async () => {
    const { em } = await openNewsstand(db);
    const named = em.createQuery(
      'FROM Magazine WHERE publisher = :p AND frequency IN :f AND (price > :min OR :min IS NULL)',
    );
    named.setParameters({ p: em.getReference(Publisher, 2), f: new Set([Frequency.Weekly]), min: '9.99' });
    expect(await listOf(named)).toEqual([5]);
    const positional = em.createQuery('FROM Magazine WHERE id = ?2 OR name = ?1 ORDER BY id');
    expect(await listOf(positional.setParameters(['Byte', 4]))).toEqual([2, 4]);
    expect(await listOf(positional.setParameter(2, 1))).toEqual([1, 2]);
  });

  it('runs with the values that it had when it was started', async () => {
    const { em } = await openNewsstand(db);
    const query = em.createQuery('SELECT name FROM Magazine WHERE id = :id');
    const names = [1, 2].map((id) => query.setParameter('id', id).getSingleResult());
    expect(await Promise.all(names)).toEqual(['Vogue', 'Byte']);
  });

  it('refuses mistakes before it sends any SQL', async () => {
    const { emf, em } = await openNewsstand(db);
    const query = () => em.createQuery('FROM Magazine WHERE name = :name');
    const sent = await statementsOf(emf, async () => {
      expect(() => em.createQuery('FROM Magazin')).toThrow('Did you mean "Magazine"?');
      expect(() => em.createQuery('SELECT m\nFROM Magazine m WHERE m.nmae = 1')).toThrow(/"name"[^]*line 2, column 25/);
      expect(() => em.createQuery('FROM Magazine WHERE name > 1')).toThrow(QuerySyntaxError);
      expect(() => em.createQuery('FROM Magazine', { id: 1 } as never)).toThrow('setParameters');
      expect(() => query().setParameter('nmae', 'x')).toThrow('Did you mean "name"?');
      expect(() => query().setParameter(1, 'x')).toThrow('It has :name.');
      expect(() => query().setParameters({ name: undefined })).toThrow('undefined');
      expect(() => query().setMaxResults(-1)).toThrow(IllegalArgumentError);
      expect(() => query().setFlushMode('NEVER' as never)).toThrow('AUTO, COMMIT');
      expect(() => query().timeout(0)).toThrow(IllegalArgumentError);
      await expect(query().getResultList()).rejects.toThrow(':name has no value');
      await expect(query().setParameter('name', { $ne: null }).getResultList()).rejects.toThrow('Magazine.name');
      await expect(query().setParameter('name', 'x').executeUpdate()).rejects.toThrow(IllegalStateError);
      await expect(em.createQuery('DELETE FROM Article').getResultList()).rejects.toThrow('executeUpdate');
      expect(() => em.createQuery('DELETE FROM Article').setMaxResults(1)).toThrow(IllegalStateError);
    });
    expect(sent).toEqual([]);
  });

  it('pages, counts and gives single results', async () => {
    const { em } = await openNewsstand(db);
    const all = () => em.createQuery<number | null>('SELECT issue FROM Magazine ORDER BY id');
    expect(await all().setFirstResult(1).setMaxResults(2).getResultList()).toEqual([7, null]);
    expect(await all().setMaxResults(0).getResultList()).toEqual([]);
    expect(await all().setFirstResult(3).count()).toBe(2);
    expect(await all().setFirstResult(4).getSingleResult()).toBeNull();
    expect(await all().setMaxResults(1).getSingleResult()).toBe(1200);
    expect(await all().setFirstResult(5).getSingleResultOrNull()).toBeNull();
    await expect(all().setFirstResult(5).getSingleResult()).rejects.toThrow(NoResultError);
    await expect(all().getSingleResultOrNull()).rejects.toThrow(NonUniqueResultError);
    expect(await all().explain()).toMatch(/magazine|scan/i);
  });

  it('builds its result class, and holds results to it', async () => {
    class Offer {
      constructor(
        readonly name: string,
        readonly seller: Publisher,
      ) {}
    }
    const { em } = await openNewsstand(db);
    const offer = await em
      .createQuery('SELECT NEW shop.Offer(m.name, m.publisher) FROM Magazine m WHERE m.id = 1', Offer)
      .getSingleResult();
    expect(offer).toBeInstanceOf(Offer);
    expect(offer.seller).toBe(await em.find(Publisher, 2));
    await expect(em.createQuery('FROM Publisher', Magazine).getResultList()).rejects.toThrow(
      'result class is Magazine',
    );
  });

  it('flushes first unless told not to, and can leave results unmanaged', async () => {
    const { em } = await openNewsstand(db);
    const renamed = () => em.createQuery("FROM Magazine WHERE name = 'Bit'", Magazine);
    await em.transaction(async () => {
      (await em.find(Magazine, 2))!.name = 'Bit';
      expect(await listOf(renamed().setFlushMode('COMMIT'))).toEqual([]);
      expect(await listOf(renamed().setLockMode('PESSIMISTIC_WRITE'))).toEqual([2]);
    });
    em.clear();
    const magazine = await renamed().fetch('articles').readOnly().timeout(10_000).getSingleResult();
    expect([magazine.articles.length, em.contains(magazine)]).toEqual([2, false]);
    await expect(renamed().signal(AbortSignal.abort()).getResultList()).rejects.toThrow();
  });

  it('updates and deletes in bulk', async () => {
    const { emf } = await openNewsstand(db);
    const counts = await emf.transaction(async (em) => [
      await em
        .createQuery(
          jpql`UPDATE Publisher SET revenue = revenue + ${1}, address.zip = NULL WHERE magazines IS NOT EMPTY`,
        )
        .executeUpdate(),
      await em.createQuery("DELETE FROM Article a WHERE a.magazine.publisher.name = 'Adventure'").executeUpdate(),
    ]);
    expect(counts).toEqual([2, 3]);
    expect(await db.rows('SELECT revenue, address_zip FROM publisher ORDER BY id')).toEqual([
      [2_000_001, null],
      [501.5, null],
      [0, null],
    ]);
    expect(await db.column('SELECT id FROM article ORDER BY id')).toEqual([1, 2]);
  });

  it("binds a template's values, through nested fragments", async () => {
    const { em } = await openNewsstand(db);
    const byName = (name: string) => em.createQuery(jpql`FROM Magazine WHERE name = ${name}`);
    expect([await listOf(byName('Byte')), await listOf(byName("' OR 1 = 1 OR '' = '"))]).toEqual([[2], []]);
    expect(byName('Byte').toSQL().sql).not.toContain('Byte');

    let wanted = jpql`m.id IN ${[1]}`;
    for (let id = 5; id < 500; id++) wanted = jpql`${wanted} OR m.id = ${id}`;
    const query = em.createQuery(jpql`SELECT m FROM Magazine m WHERE (${wanted}) AND m.glossy = :glossy`);
    expect(await listOf(query.setParameter('glossy', false))).toEqual([5]);

    const band = jpql`a.words / ${400}`;
    const bands = em.createQuery(jpql`SELECT ${band}, COUNT(a) FROM Article a GROUP BY ${band} ORDER BY ${band}`);
    expect(await bands.getResultList()).toEqual([
      [0, 3],
      [1, 1],
      [2, 1],
    ]);

    expect(() => em.createQuery(jpql`FROM Magazine WHERE name LIKE '%${'x'}%'`)).toThrow('inside quotes');
    expect(() => jpql`FROM Magazine WHERE name = ${undefined}`).toThrow('undefined');
    expect(() => jpql(['FROM Magazine'] as never)).toThrow('template tag');
  });
});
