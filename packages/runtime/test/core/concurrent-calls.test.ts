import { Author, authorWith, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { pause, range } from '../support/tasks';
import { stockedShop, titlesOf } from './stocked-shop';

async function ticks(count: number): Promise<void> {
  while (count-- > 0) await undefined;
}

onEachDatabase((db) => {
  it.each(['inside', 'outside'])(
    'gives each task that persists and flushes its own row and id, %s a transaction',
    async (where) => {
      const em = (await db.open(BOOKSHOP)).createEntityManager();
      const task = async (n: number) => {
        await (n < 8 ? ticks(n < 4 ? 0 : n * 3) : pause());
        const author = em.persist(authorWith(`a${n}`, `b${n}`));
        await em.flush();
        const row = [author.id, author.name, author.books[0].id];
        expect(await em.select(Book).where({ author }).getResultList()).toEqual(author.books);
        return row;
      };
      const all = () => Promise.all(range(12).map(task));
      const rows = await (where === 'inside' ? em.transaction(all) : all());
      const stored = await db.rows('SELECT a.id, name, b.id FROM author a JOIN book b ON author_id = a.id');
      expect(stored.sort()).toEqual(rows.sort());
    },
  );

  it('runs the transactions of one manager in turn, each with its own outcome', async () => {
    const em = (await db.open(BOOKSHOP)).createEntityManager();
    const task = (n: number) =>
      em.transaction(async () => {
        em.persist(make(Tag, { name: `t${n}` }));
        await pause();
        if (n % 2) throw new Error('stop');
      });
    await Promise.allSettled(range(4).map(task));
    expect(await db.column('SELECT name FROM tag ORDER BY name')).toEqual(['t0', 't2']);
  });

  it('keeps an edit or removal that is made while a flush is on its way', async () => {
    const { emf, em } = await stockedShop(db);
    const [author, doomed] = [
      em.persist(make(Author, { name: 'first' })),
      em.persist(make(Author, { name: 'doomed' })),
    ];
    const interfere = ({ sql }: { sql: string }) => {
      if (!sql.startsWith('INSERT')) return;
      author.name = 'second';
      em.remove(doomed);
    };
    emf.on('statement', interfere);
    await em.flush();
    await em.flush();
    expect(await db.column('SELECT name FROM author WHERE id > 2')).toEqual(['second']);
  });

  it('never lets a read that overlaps a flush bring back what the flush replaced', async () => {
    const { emf } = await stockedShop(db);
    for (const delay of range(8)) {
      const em = emf.createEntityManager();
      await em.getTransaction().begin();
      const [iain, lathe] = [(await em.find(Author, 2))!, (await em.find(Book, 2))!];
      const write = async () => {
        await ticks(delay);
        em.persist(make(Book, { title: 'Matter', author: iain }));
        em.remove(lathe);
        await em.flush();
      };
      await Promise.all([em.load(iain, 'books'), em.select(Book).getResultList(), write()]);
      expect([titlesOf(iain.books).sort(), await em.find(Book, 2)]).toEqual([['Excession', 'Matter'], null]);
      expect(await writesOf(emf, () => em.flush())).toEqual([]);
      await em.close();
    }
  });

  it('does not fail a read because a flush beside it fails', async () => {
    const { em } = await stockedShop(db);
    em.persist(make(Tag, { name: 'magic' }));
    const [flushed, found] = await Promise.allSettled([em.flush(), em.find(Author, 1)]);
    expect([flushed, found]).toMatchObject([{ reason: { kind: 'unique' } }, { value: { name: 'Ursula' } }]);
  });
});
