import { asc, desc, IllegalArgumentError, lower, type PathExpr, type SelectBuilder, type SortOrder } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { brief, listOf } from './answers';
import { Magazine, openNewsstand } from './newsstand';

async function walk<R>(query: SelectBuilder<Magazine, R>): Promise<unknown[]> {
  const pages: unknown[] = [];
  let cursor: string | null = null;
  do {
    const { items, next }: { items: unknown[]; next: string | null } = await query.getKeysetPage(cursor);
    pages.push(brief(items));
    cursor = next;
  } while (cursor !== null && pages.length < 10);
  return pages;
}

onEachDatabase((db) => {
  it('walks keyset pages through nulls, ties and mixed directions', async () => {
    const { em } = await openNewsstand(db);
    type Key = (m: PathExpr<Magazine>) => Parameters<typeof asc>[0];
    const keys: Key[] = [
      (m) => m.issue,
      (m) => m.price,
      (m) => m.glossy,
      (m) => m.frequency,
      (m) => m.printed,
      (m) => lower(m.publisher.name),
    ];
    const ways = [asc, desc].flatMap((way) =>
      [undefined, 'first', 'last'].map(
        (nulls) =>
          (key: any): SortOrder =>
            way(key, { nulls } as never),
      ),
    );
    for (const [k, key] of keys.entries()) {
      for (const [w, way] of ways.entries()) {
        const [second, secondWay] = [keys[(k + w + 1) % keys.length], ways[(k + 2 * w + 3) % ways.length]];
        const query = em.select(Magazine).orderBy((m) => [way(key(m)), secondWay(second(m)), m.id]);
        expect([k, w, (await walk(query.limit(1))).flat()]).toEqual([k, w, await listOf(query)]);
      }
    }
  });

  it('breaks ties by id, projects, and is not shifted by an insert', async () => {
    const { em } = await openNewsstand(db);
    const byIssue = em.select(Magazine).orderBy('issue').limit(2);
    expect(await walk(byIssue)).toEqual([[2, 4], [1, 3], [5]]);
    expect(
      await walk(
        em
          .select(Magazine)
          .where({ glossy: true })
          .project((m) => ({ n: m.name }))
          .limit(2),
      ),
    ).toEqual([[{ n: 'Vogue' }, { n: '100% Vélo' }]]);
    const { items, next } = await byIssue.fetch('articles').getKeysetPage();
    expect(items.map(({ articles }) => articles.length)).toEqual([2, 0]);
    em.persist(
      make(Magazine, { id: 6, name: 'New', price: '1', issue: 1, glossy: true, frequency: items[0].frequency }),
    );
    expect(brief((await byIssue.getKeysetPage(next)).items)).toEqual([1, 3]);
  });

  it('refuses a cursor that is not its own, and a query that it cannot page', async () => {
    const { em } = await openNewsstand(db);
    const two = em.select(Magazine).limit(2);
    const { next } = await two.orderBy('issue').getKeysetPage();
    for (const cursor of [next, '', 'e30', 'not a cursor', {}, `${next}x`]) {
      await expect(two.orderBy('issue', 'DESC').getKeysetPage(cursor as string)).rejects.toThrow(IllegalArgumentError);
    }
    await expect(em.select(Magazine).getKeysetPage()).rejects.toThrow('limit()');
    await expect(two.offset(1).getKeysetPage()).rejects.toThrow('offset()');
    await expect(two.join((m) => m.articles).getKeysetPage()).rejects.toThrow('joins');
    await expect(two.orderBy('publisher').getKeysetPage()).rejects.toThrow('by its id');
  });

  it('gives a page with its total, and counts only when it must', async () => {
    const { emf, em } = await openNewsstand(db);
    const page = async (offset: number) => {
      let result: unknown[] = [];
      const sent = await statementsOf(emf, async () => {
        const { items, total } = await em
          .select(Magazine)
          .orderBy('id')
          .project((m) => m.id)
          .limit(2)
          .offset(offset)
          .getPage();
        result = [items, total];
      });
      return [...result, sent.length];
    };
    expect([await page(0), await page(4), await page(9)]).toEqual([
      [[1, 2], 5, 2],
      [[5], 5, 1],
      [[], 5, 2],
    ]);
    const grouped = em
      .select(Magazine)
      .groupBy((m) => m.price)
      .project((m) => m.price)
      .orderBy('price');
    expect(await grouped.limit(1).getPage()).toEqual({ items: ['4.25'], total: 4 });
    expect([await grouped.offset(3).exists(), await grouped.offset(4).exists()]).toEqual([true, false]);
  });

  it('pages whole parents while fetching two collections', async () => {
    const { emf } = await openNewsstand(db);
    const em = () => emf.createEntityManager();
    const queries = [
      em().select(Magazine).fetch('articles', 'topics', 'editors').orderBy('id').limit(3),
      em()
        .createQuery(
          'SELECT m FROM Magazine m LEFT JOIN FETCH m.articles LEFT JOIN FETCH m.topics ORDER BY m.id',
          Magazine,
        )
        .fetch('editors')
        .setMaxResults(3),
    ];
    for (const query of queries) {
      const found = await query.getResultList();
      expect(found.map((m) => [m.id, m.articles.length, m.topics.size, m.editors])).toEqual([
        [1, 2, 1, ['Ann', 'Bo']],
        [2, 2, 2, ['Bo']],
        [3, 1, 0, []],
      ]);
    }
  });
});
