import { eq, isIn, notIn } from 'perdure';
import { onEachDatabase } from '../support/databases';
import { listOf } from './answers';
import { Magazine, NEWSSTAND, openNewsstand } from './newsstand';

onEachDatabase((db) => {
  it('gives the right rows when one query meets a value, null, an empty list and a longer list', async () => {
    const { em } = await openNewsstand(db);
    const magazines = em.select(Magazine).orderBy('id');
    const jpql = (condition: string, value: unknown) =>
      listOf(em.createQuery(`FROM Magazine WHERE ${condition} ORDER BY id`).setParameter('v', value));
    for (const [value, equal, inJpql] of [
      [7, [2, 4], [2, 4]],
      [null, [3, 5], []],
      [7.5, [], []],
      [1200, [1], [1]],
    ] as const) {
      expect(await listOf(magazines.where((m) => eq(m.issue, value)))).toEqual(equal);
      expect(await listOf(magazines.where({ issue: value }))).toEqual(equal);
      expect(await jpql('issue = :v', value)).toEqual(inJpql);
    }
    const long = Array.from({ length: 70_000 }, (_, index) => index);
    const lists: [(number | null)[], number[], number[]][] = [
      [[7], [2, 4], [1]],
      [[], [], [1, 2, 3, 4, 5]],
      [[7, null], [2, 4], []],
      [long, [1, 2, 4], []],
      [[1200], [1], [2, 4]],
    ];
    for (const [list, inside, outside] of lists) {
      expect([await listOf(magazines.where((m) => isIn(m.issue, list))), await jpql('issue IN :v', list)]).toEqual([
        inside,
        inside,
      ]);
      expect([
        await listOf(magazines.where((m) => notIn(m.issue, list))),
        await jpql('issue NOT IN (:v)', list),
      ]).toEqual([outside, outside]);
    }
  });

  it('releases the connection of a stream that is abandoned halfway', async () => {
    await openNewsstand(db);
    const emf = await db.open(NEWSSTAND, { ConnectionPool: 'Min=1, Max=1, AcquireTimeout=2000' });
    const em = emf.createEntityManager();
    const firsts: unknown[] = [];
    const queries = [
      em
        .select(Magazine)
        .orderBy('id')
        .project((m) => ({ id: m.id })),
      em.createQuery('FROM Magazine ORDER BY id', Magazine),
    ];
    for (const query of [...queries, ...queries]) {
      for await (const { id } of query.getResultStream()) {
        firsts.push(id);
        break;
      }
    }
    expect(firsts).toEqual([1, 1, 1, 1]);
    expect(await em.transaction(() => em.select(Magazine).update({ issue: 1 }).executeUpdate())).toBe(5);
  });
});
