import * as q from 'perdure';
import { Column, Entity, eq, Id, type PathExpr } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { listOf } from './answers';
import { Magazine, NEWSSTAND, Publisher } from './newsstand';

@Entity()
class Order {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) count!: number;
  @Column({ type: 'int' }) key!: number;
  @Column({ type: 'int' }) name!: number;
  @Column({ type: 'int' }) length!: number;
  @Column({ type: 'int' }) then!: number;
}

onEachDatabase((db) => {
  it('refuses what it cannot honour, before any SQL', async () => {
    const emf = await db.open(NEWSSTAND);
    const em = emf.createEntityManager();
    const all = em.select(Magazine);
    const where = (condition: (m: any) => any) => all.where(condition).getResultList();
    const forged = JSON.parse('{"kind":"literal","type":"boolean","text":"true","tag":"or","operands":[],"depth":1}');
    let stray!: PathExpr<Publisher>;
    em.select(Publisher).where((p) => q.isNull((stray = p).name));

    const mistakes: [string | RegExp, () => unknown][] = [
      ['undefined', () => all.where({ name: undefined })],
      ['undefined', () => where((m) => eq(m.name, undefined))],
      ['undefined', () => where((m) => q.isIn(m.id, [1, undefined]))],
      ['undefined', () => where((m) => q.and(m.glossy, undefined as never))],
      ['undefined', () => where((m) => q.like(m.name, 'x', undefined))],
      ['undefined', () => where(() => undefined)],
      ['undefined', () => all.where(undefined as never)],
      ['undefined', () => all.join((m) => m.articles, undefined)],
      ['undefined', () => all.update({ name: undefined })],
      ['needs an expression', () => where((m) => m.name === 'Vogue')],
      ['needs an expression', () => where(() => forged)],
      ['Magazine.name', () => where((m) => eq(m.name, forged))],
      ['Magazine.name', () => all.where({ name: forged }).getResultList()],
      ["JavaScript's operators", () => where((m) => m.issue > 5)],
      ['cannot be spread', () => all.project((m) => ({ ...m }))],
      ['Did you mean "name"?', () => where((m) => eq(m.nmae, 'x'))],
      ['variable of another query', () => where(() => eq(stray.name, 'x'))],
      ['same select()', () => where((m) => q.exists(all.where((o) => q.gt(o.id, m.id))))],
      ['cannot have limit()', () => where((m) => q.isIn(m, em.select(Magazine).limit(1)))],
      ['cannot have orderBy()', () => all.orderBy('id').union(all)],
      ['same shape', () => all.project((m) => ({ a: m.id })).union(all.project((m) => ({ b: m.id })) as never)],
      ['cannot have fetch()', () => all.fetch('articles').project((m) => m.publisher)],
      ['cannot have limit()', () => all.limit(1).delete()],
      ['cannot have joins', () => all.join((m) => m.articles).delete()],
      ['sets no field', () => all.update({})],
      ['after update() or delete()', () => all.executeUpdate()],
      ['cannot lock', () => all.lock('PESSIMISTIC_WRITE').count()],
      ['no option "nowait"', () => all.lock('PESSIMISTIC_WRITE', { nowait: true } as never)],
      [
        'levels deep',
        () => where((m) => Array.from({ length: 10_000 }).reduce((inner: any) => q.not(inner), m.glossy)),
      ],
    ];
    const sent = await statementsOf(emf, async () => {
      for (const [message, mistake] of mistakes) await expect((async () => mistake())()).rejects.toThrow(message);
    });
    expect(sent).toEqual([]);
  });

  it('reserves no names for entities and fields', async () => {
    const emf = await db.open([Order]);
    const em = emf.createEntityManager();
    em.persist(make(Order, { id: 1, count: 2, key: 3, name: 4, length: 5, then: 6 }));
    expect(await listOf(em.select(Order).project((o) => [o.count, o.key, o.name, o.length, o.then]))).toEqual([
      [2, 3, 4, 5, 6],
    ]);
    expect(
      await listOf(
        em.createQuery('SELECT count, COUNT(key) FROM Order WHERE this.then = 6 GROUP BY count ORDER BY count'),
      ),
    ).toEqual([[2, 1]]);
  });

  it('keeps apart queries that differ only in which values they share', async () => {
    const emf = await db.open([Order]);
    const em = emf.createEntityManager();
    em.persist(make(Order, { id: 1, count: 2, key: 3, name: 4, length: 5, then: 6 }));
    const [one, two] = [q.param(1), q.param(2)];
    const pick = (...values: q.Expr<number>[]) =>
      em
        .select(Order)
        .project(() => values)
        .getSingleResult();
    expect([await pick(one, one, two), await pick(one, two, two), await pick(two, one, two)]).toEqual([
      [1, 1, 2],
      [1, 2, 2],
      [2, 1, 2],
    ]);
    const grouped = (by: number) =>
      em
        .select(Order)
        .groupBy((o) => [o.key, q.add(o.key, by)])
        .project((o) => q.add(o.key, 1))
        .getSingleResult();
    expect([await grouped(1), await grouped(10)]).toEqual([4, 4]);
  });
});
