import { Column, Convert, Entity, type EntityManager, Id, NotLoadedError, RollbackError } from 'perdure';
import { Author, authorWith, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { stockedShop, titlesOf } from './stocked-shop';

async function rolledBack(em: EntityManager, work: () => unknown, flush = true): Promise<void> {
  await em.getTransaction().begin();
  await work();
  if (flush) await em.flush();
  await em.getTransaction().rollback();
}

onEachDatabase((db) => {
  it('detaches entities that a failing converter keeps it from restoring, so that no flush writes them', async () => {
    let broken = false;
    const converter = {
      convertToDatabaseColumn: (url: URL) => url.href,
      convertToEntityAttribute: (text: string) => new URL(broken ? '' : text),
    };
    @Entity()
    class Link {
      @Id({ type: 'int' }) id = 1;
      @Convert({ converter }) @Column({ type: 'text' }) url = new URL('app:old');
    }
    const emf = await db.open([Link], { Log: 'none' });
    await emf.transaction((em) => em.persist(new Link()));
    const em = emf.createEntityManager();
    const edit = async () => {
      (await em.find(Link, 1))!.url = new URL('app:new');
      broken = true;
      throw new Error('stop');
    };
    await expect(em.transaction(edit)).rejects.toThrow('stop');
    broken = false;
    await em.flush();
    // The transaction around a nested one has lost its entities, so it cannot commit.
    const nested = () => expect(em.transaction(edit, { propagation: 'NESTED' })).rejects.toThrow('stop');
    await expect(em.transaction(nested)).rejects.toThrow(RollbackError);
    broken = false;
    await em.flush();
    expect(await db.column('SELECT url FROM link')).toEqual(['app:old']);
  });

  it.each([true, false])('restores values, versions, relations and removed entities (flushed: %s)', async (flush) => {
    const { emf, em } = await stockedShop(db);
    await em.transaction(() => em.merge(Author, { id: 1, born: new Date(5) }));
    const authors = await em.select(Author).orderBy('id').fetch('books.tags').getResultList();
    const [ursula, iain] = authors;
    const before = structuredClone(authors);
    await rolledBack(
      em,
      async () => {
        ursula.name = 'x';
        if (flush) await em.flush();
        ursula.born!.setTime(6);
        for (const book of ursula.books) book.tags.clear();
        iain.books[0].author = ursula;
        ursula.books.pop();
        em.remove(iain);
      },
      flush,
    );
    expect(structuredClone(authors)).toEqual(before);
    expect([iain, ...ursula.books].map((each) => em.contains(each))).toEqual([true, true, true]);
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
    await em.transaction(() => (ursula.name = iain.name = 'y'));
    expect(await db.column('SELECT version FROM author ORDER BY id')).toEqual([3, 2]);
  });

  it('takes generated ids and versions back, so that the same objects can be persisted again', async () => {
    const { emf, em } = await stockedShop(db);
    const ted = authorWith('Ted', 'Exhalation');
    let id!: number;
    await rolledBack(em, async () => {
      em.persist(ted);
      await em.flush();
      id = ted.id;
      em.clear();
    });
    expect([ted.id, ted.version, ted.books[0].id, em.contains(ted)]).toEqual([undefined, undefined, undefined, false]);
    expect(await em.find(Author, id)).toBeNull();
    await emf.transaction((other) => other.persist(ted));
    expect(await db.column(`SELECT title FROM book WHERE author_id = ${ted.id}`)).toEqual(['Exhalation']);
  });

  it('gives an id back to the entity that a new one had replaced', async () => {
    const { em } = await stockedShop(db);
    const original = (await em.find(Tag, 'magic'))!;
    await rolledBack(em, () => (em.remove(original), em.persist(make(Tag, { name: 'magic' }))));
    expect(await em.find(Tag, 'magic')).toBe(original);
  });

  it.each(['JOIN', 'PARALLEL'] as const)(
    "forgets a collection that showed the transaction's own writes (%s)",
    async (eagerFetchMode) => {
      const { emf, em } = await stockedShop(db);
      let iain!: Author;
      await rolledBack(em, async () => {
        em.persist(make(Book, { title: 'Matter', author: em.getReference(Author, 2) }));
        await em.flush();
        iain = (await em.find(Author, 2, { fetch: ['books'], eagerFetchMode }))!;
        expect(iain.books).toHaveLength(2);
      });
      expect(() => iain.books).toThrow(NotLoadedError);
      expect(titlesOf(await em.load(iain, 'books'))).toEqual(['Excession']);
      expect(await writesOf(emf, () => em.flush())).toEqual([]);
    },
  );

  it("reads again an entity that was loaded from the transaction's own writes", async () => {
    const { em } = await stockedShop(db);
    await rolledBack(em, async () => {
      await em.merge(Author, { id: 1, name: 'x' });
      em.persist(make(Tag, { name: 'ghost' }));
      await em.flush();
      em.clear();
      await Promise.all([em.find(Author, 1), em.find(Tag, 'ghost')]);
    });
    expect([await em.find(Author, 1), await em.find(Tag, 'ghost')]).toMatchObject([
      { name: 'Ursula', version: 1 },
      null,
    ]);
  });

  it('keeps the edits pending when a flush outside a transaction fails', async () => {
    const { em } = await stockedShop(db);
    const ursula = (await em.find(Author, 1, { fetch: ['books'] }))!;
    const ted = em.persist(authorWith('Ted', 'Earthsea'));
    ursula.name = 'U';
    em.remove(em.getReference(Book, 3));
    await expect(em.flush()).rejects.toMatchObject({ kind: 'unique' });
    expect([ted.id, ursula.version, await db.count('author')]).toEqual([undefined, 1, 2]);
    ted.books[0].title = 'Exhalation';
    await em.flush();
    expect(
      await db.rows('SELECT name, version, title FROM author a JOIN book b ON author_id = a.id ORDER BY b.id'),
    ).toEqual([
      ['U', 2, 'Earthsea'],
      ['U', 2, 'Lathe'],
      ['Ted', 1, 'Exhalation'],
    ]);
  });

  it.each([
    ['immutable', 'Ursula', true],
    ['none', 'x', false],
  ])('follows RestoreState=%s', async (RestoreState, name, managed) => {
    const { em } = await stockedShop(db, { RestoreState });
    const author = (await em.find(Author, 1))!;
    await rolledBack(em, () => (author.name = 'x'));
    expect([author.name, em.contains(author), (await em.find(Author, 1))!.name]).toEqual([name, managed, 'Ursula']);
  });
});
