import { EntityNotFoundError, IllegalArgumentError, NonUniqueResultError, NoResultError } from 'perdure';
import { Author, authorWith, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { range } from '../support/tasks';
import { stockedShop, titlesOf } from './stocked-shop';

onEachDatabase((db) => {
  async function library(size: number, properties?: Record<string, unknown>) {
    const emf = await db.open(BOOKSHOP, properties);
    await emf.transaction((em) => range(size).map((n) => em.persist(authorWith(`a${n}`, `b${n}`, `c${n}`))));
    return { emf, em: emf.createEntityManager() };
  }

  it('makes references without a statement, and fills them in place', async () => {
    const { emf, em } = await stockedShop(db);
    const [first, second] = [em.getReference(Author, 1), em.getReference(Author, 2)];
    const book = em.persist(make(Book, { title: 'Tehanu', author: first }));
    expect(await statementsOf(emf, () => em.flush())).toEqual([expect.stringMatching(/^INSERT/)]);
    expect([first.id, em.contains(first), em.isLoaded(first), em.isLoaded(book, 'author')]).toEqual([
      1,
      true,
      false,
      false,
    ]);
    expect(await em.load(first)).toBe(first);
    expect(await em.find(Author, 2)).toBe(second);
    expect([first.name, second.name, em.isLoaded(first), em.isLoaded(first, 'books')]).toEqual([
      'Ursula',
      'Iain',
      true,
      false,
    ]);
    expect(Object.getPrototypeOf(first)).toBe(Author.prototype);
  });

  it('reports a reference that has no row', async () => {
    const { em } = await stockedShop(db);
    const ghost = em.getReference(Author, 99);
    expect(await em.find(Author, 99)).toBeNull();
    await expect(em.load(ghost)).rejects.toThrow(EntityNotFoundError);
    await expect(em.transaction(() => em.remove(ghost))).rejects.toThrow(/Author 99 does not exist/);
    await expect(em.transaction(() => (ghost.name = 'x'))).rejects.toThrow(EntityNotFoundError);
    const linking = em.transaction(() => em.persist(make(Book, { title: 'x', author: ghost })));
    await expect(linking).rejects.toMatchObject({ kind: 'foreign-key', entity: 'Book' });
  });

  it('saves an edit to a reference, under its version', async () => {
    const { em } = await stockedShop(db);
    await em.transaction(() => (em.getReference(Author, 2).name = 'Iain M.'));
    expect(await db.rows('SELECT name, version FROM author WHERE id = 2')).toEqual([['Iain M.', 2]]);
  });

  it('sends one statement for concurrent finds, and for findMultiple', async () => {
    const { emf, em } = await stockedShop(db);
    const statements = await statementsOf(emf, async () => {
      const books = await Promise.all([3, 99, 1, 3].map((id) => em.find(Book, id)));
      expect(books.map((book) => book?.title)).toEqual(['Excession', undefined, 'Earthsea', 'Excession']);
      expect(await em.findMultiple(Book, [3, 2, 99, 3])).toEqual([
        books[0],
        expect.objectContaining({ id: 2 }),
        null,
        books[0],
      ]);
      expect(await em.findMultiple(Book, [])).toEqual([]);
    });
    expect(statements).toHaveLength(2);
  });

  it.each(['a loop', 'Promise.all'])('loads each level of a graph in one statement from %s', async (how) => {
    const { emf, em } = await library(30);
    const books = await em.select(Book).getResultList();
    const visit = async (book: Book) => {
      const author = await em.load(book, 'author');
      expect(await em.load(author, 'books')).toContain(book);
      expect(await em.load(book, 'tags')).toEqual(new Set());
    };
    const statements = await statementsOf(emf, async () => {
      if (how === 'Promise.all') await Promise.all(books.map(visit));
      else for (const book of books) await visit(book);
    });
    expect(statements).toHaveLength(3);
  });

  it('bounds a batch by FetchBatchSize', async () => {
    const { emf, em } = await library(25, { FetchBatchSize: 10 });
    const authors = await em.select(Author).getResultList();
    const statements = await statementsOf(emf, async () => {
      await em.load(authors[0], 'books');
      expect(authors.filter((author) => em.isLoaded(author, 'books'))).toHaveLength(10);
      for (const author of authors) expect(await em.load(author, 'books')).toHaveLength(2);
    });
    expect(statements).toHaveLength(3);
  });

  it('follows fetch paths, also from entities that are loaded already, in a statement a step at most', async () => {
    const { emf, em } = await stockedShop(db);
    const book = (await em.find(Book, 2))!;
    expect((await statementsOf(emf, () => em.find(Book, 2, { fetch: ['author.books.tags'] }))).length).toBeLessThan(4);
    expect(book.author.books.map(({ tags }) => tags.size).sort()).toEqual([0, 1]);
    expect(await statementsOf(emf, () => em.find(Book, 2, { fetch: ['author.books.tags'] }))).toEqual([]);
    expect(await em.load((await em.find(Book, 3))!, 'author.name')).toBe('Iain');
  });

  it('refuses unknown paths and options, and entities that it does not manage', async () => {
    const { em } = await stockedShop(db);
    const book = (await em.find(Book, 1))!;
    await expect(em.find(Book, 1, { fetch: ['autor' as 'author'] })).rejects.toThrow(/"autor".*author/);
    await expect(em.find(Book, 1, { fecth: [] } as object)).rejects.toThrow(/"fecth".*fetch/);
    await expect(em.load(book, 'tag' as 'tags')).rejects.toThrow(/"tag".*tags/);
    em.detach(book);
    await expect(em.load(book, 'tags')).rejects.toThrow(IllegalArgumentError);
  });

  it('replaces the stored links with a collection that is assigned without being loaded', async () => {
    const { emf, em } = await stockedShop(db);
    const book = (await em.find(Book, 1))!;
    book.tags = new Set([em.getReference(Tag, 'magic'), make(Tag, { name: 'sea' })]);
    expect(await writesOf(emf, () => em.flush())).toHaveLength(2);
    em.clear();
    (await em.find(Book, 1))!.tags = new Set();
    await em.flush();
    expect(await db.count('book_tags')).toBe(0);
  });

  it('selects by equality on values, nulls and relations', async () => {
    const { em } = await stockedShop(db);
    const books = em.select(Book).orderBy('title');
    expect(titlesOf(await books.where({ author: em.getReference(Author, 1) }).getResultList())).toEqual([
      'Earthsea',
      'Lathe',
    ]);
    expect(titlesOf(await books.where({ price: '10' }).where({ title: 'Lathe' }).getResultList())).toEqual(['Lathe']);
    expect(await books.where({ title: "' OR 1=1 --" }).count()).toBe(0);
    expect(await em.select(Author).where({ born: null }).count()).toBe(2);
    await expect(books.getSingleResult()).rejects.toThrow(NonUniqueResultError);
    await expect(books.where({ title: 'x' }).getSingleResult()).rejects.toThrow(NoResultError);
    expect(await books.where({ title: 'x' }).getSingleResultOrNull()).toBeNull();
  });

  it('orders, pages and counts whole entities while fetching their collections', async () => {
    const { em } = await library(6);
    const authors = em.select(Author).orderBy('name', 'DESC').fetch('books');
    const page = await authors.offset(1).limit(2).getResultList();
    expect(page.map(({ books }) => titlesOf(books).sort())).toEqual([
      ['b4', 'c4'],
      ['b3', 'c3'],
    ]);
    expect([await authors.count(), await authors.offset(5).getResultList()]).toMatchObject([6, [{ name: 'a0' }]]);
  });

  it('shows pending changes to a query, and leaves unrelated ones pending', async () => {
    const { emf } = await stockedShop(db);
    await emf.transaction(async (em) => {
      const author = (await em.find(Author, 2, { fetch: ['books'] }))!;
      author.name = 'Iain M.';
      expect(await writesOf(emf, () => em.select(Tag).count())).toEqual([]);
      author.books.push(make(Book, { title: 'Matter' }));
      em.remove(author.books[0]);
      expect(titlesOf(await em.select(Book).where({ author }).getResultList())).toEqual(['Matter']);
    });
  });
});
