import { Column, Entity, Id, IllegalArgumentError, OptimisticLockError, Version } from 'perdure';
import { Author, authorWith, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { range } from '../support/tasks';
import { stockedShop, titlesOf } from './stocked-shop';

@Entity()
class Setting {
  @Id({ type: 'string' }) name!: string;
  @Column({ type: 'int' }) level = 5;
  @Version() version!: number;
}

onEachDatabase((db) => {
  const books = () => db.rows('SELECT title, author_id FROM book ORDER BY id');

  it('shares its reads with the other merges under Promise.all, of which each fails alone', async () => {
    const emf = await db.open(BOOKSHOP);
    const authors = range(30).map((each) => authorWith(`a${each}`, `first ${each}`, `second ${each}`));
    await emf.transaction((em) => authors.forEach((author) => em.persist(author)));
    for (const author of authors) author.books[0].price = '1.00';
    const em = emf.createEntityManager();
    let outcomes!: PromiseSettledResult<unknown>[];
    const reads = await statementsOf(emf, async () => {
      const graphs = authors.map(({ id, books }) => ({ id, books: books.map(({ id, price }) => ({ id, price })) }));
      outcomes = await Promise.allSettled([...graphs, { id: 'x' }].map((graph) => em.merge(Author, graph)));
    });
    // The first has begun before the others are known.
    expect(reads).toHaveLength(4);
    expect(outcomes.map(({ status }) => status)).toEqual([...Array(30).fill('fulfilled'), 'rejected']);
    expect(await statementsOf(emf, () => em.flush())).toHaveLength(1);
    expect(await db.column('SELECT count(*) FROM book WHERE price = 1')).toEqual([30]);
  });

  it('copies a detached graph onto managed entities, and leaves the original alone', async () => {
    const { emf, em } = await stockedShop(db);
    const detached = (await emf.transaction((other) => other.find(Author, 1, { fetch: ['books'] })))!;
    const added = make(Book, { title: 'Tehanu', author: detached });
    detached.born = new Date(5);
    detached.books = [
      Object.assign(
        detached.books.find(({ id }) => id === 1)!,
        { title: 'Wizard' },
      ),
      added,
    ];
    const managed = await em.transaction(() => em.merge(detached));
    expect([em.contains(managed), em.contains(detached), added.id, detached.version]).toEqual([
      true,
      false,
      undefined,
      1,
    ]);
    expect(managed.born).not.toBe(detached.born);
    expect(managed.books.map(({ author }) => author === managed)).toEqual([true, true]);
    expect(await books()).toEqual([
      ['Wizard', 1],
      ['Excession', 2],
      ['Tehanu', 1],
    ]);
    expect(await db.count('book_tags')).toBe(1);
  });

  it('writes nothing for an unchanged graph, however it travelled', async () => {
    const { emf } = await stockedShop(db);
    const book = (await emf.transaction((em) => em.find(Book, 1, { fetch: ['tags', 'author'] })))!;
    const json = JSON.parse(JSON.stringify({ ...book, tags: [...book.tags] }));
    const writes = await writesOf(emf, async () => {
      await emf.transaction((em) => em.merge(book));
      for (const data of [json, { ...book }]) await emf.transaction((em) => em.merge(Book, data));
    });
    expect(writes).toEqual([]);
  });

  it('keeps an absent field and writes a cleared one', async () => {
    const { emf } = await stockedShop(db);
    const merged = async (data: object) => {
      await emf.transaction((em) => (data instanceof Author ? em.merge(data) : em.merge(Author, data)));
      return db.rows(
        'SELECT name, CAST(born IS NULL AS int), (SELECT count(*) FROM book WHERE author_id = 2) FROM author WHERE id = 2',
      );
    };
    expect(await merged({ id: 2, born: '1954-02-16T00:00:00Z' })).toEqual([['Iain', 0, 1]]);
    expect(await merged({ id: 2, name: 'I', born: undefined })).toEqual([['I', 0, 1]]);
    expect(await merged(make(Author, { id: 2, born: undefined, books: undefined }))).toEqual([['I', 0, 1]]);
    expect(await merged({ id: '2', born: null })).toEqual([['I', 1, 1]]);
    expect(await merged({ id: 2, books: [] })).toEqual([['I', 1, 0]]);
    await expect(merged({ id: 2, name: null })).rejects.toThrow(/Author\.name is required/);
  });

  it('links through a relation without the MERGE cascade, and changes nothing behind it', async () => {
    const { emf } = await stockedShop(db);
    await emf.transaction(async (em) => {
      await em.merge(Book, { id: 1, author: { id: 2, name: 'Hacked' }, tags: [] });
      await em.merge(Book, { id: 2, author: 2, tags: ['magic'] });
      await expect(em.merge(Book, { id: 3, author: { name: 'New' } })).rejects.toThrow(/no MERGE cascade/);
    });
    expect(await db.column('SELECT name FROM author ORDER BY id')).toEqual(['Ursula', 'Iain']);
    expect(await db.column('SELECT author_id FROM book')).toEqual([2, 2, 2]);
    expect(await db.column('SELECT book_id FROM book_tags')).toEqual([2]);
  });

  it('inserts new data with the initial values of its class', async () => {
    const { emf } = await stockedShop(db);
    const source = authorWith('Ann', 'Justice');
    const [ted, ann] = await emf.transaction(async (em) => [
      await em.merge(Author, { name: 'Ted', books: [{ title: 'Exhalation' }] }),
      await em.merge(source),
    ]);
    expect([ted.id, ted.books[0].price, ann.id, source.id]).toEqual([3, '10.00', 4, undefined]);
    expect((await books()).slice(3)).toEqual([
      ['Exhalation', 3],
      ['Justice', 4],
    ]);
  });

  it('takes only the listed fields, and still checks the version', async () => {
    const { emf } = await stockedShop(db);
    const data = { id: 2, version: 1, name: 'x', admin: true, books: [{ id: 3, title: 'Matter', price: '0' }] };
    const merge = (version: number) =>
      emf.transaction((em) => em.merge(Author, { ...data, version }, { fields: ['books.title'] }));
    expect(await merge(1)).toMatchObject({ name: 'Iain', books: [{ title: 'Matter', price: '10.00' }] });
    await expect(merge(9)).rejects.toThrow(OptimisticLockError);
    await expect(emf.transaction((em) => em.merge(Author, data, { fields: ['nme' as 'name'] }))).rejects.toThrow(
      /"nme"/,
    );
  });

  it('changes nothing when any part of the graph is refused', async () => {
    const { emf, em } = await stockedShop(db);
    const refusals: [unknown, RegExp][] = [
      [[{ id: 1, title: 'y' }, { title: 7 }], /Book\.title: Expected a string/],
      [[{ id: 1, titel: 'y' }], /"titel".*title/],
      [JSON.parse('[{ "id": 1, "__proto__": { "title": "y" } }]'), /"__proto__"/],
      [
        [
          { id: 1, title: 'y' },
          { id: 1, title: 'z' },
        ],
        /Book 1 twice/,
      ],
      [[{ id: { gt: 0 } }], /Book\.id/],
      [[null], /Author\.books/],
      ['Earthsea', /Author\.books/],
    ];
    for (const [books, message] of refusals)
      await expect(em.merge(Author, { id: 1, name: 'x', books })).rejects.toThrow(message);
    for (const data of [null, undefined, [], 'text'])
      await expect(em.merge(Author, data)).rejects.toThrow(IllegalArgumentError);
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
  });

  it('refuses a stale version, a deleted row and a removed entity', async () => {
    const em = (await db.open([Setting])).createEntityManager();
    const stored = await em.transaction(() => em.merge(Setting, { name: 'a' }));
    await em.transaction(() => em.merge(Setting, { name: 'a', version: 1, level: 6 }));
    await expect(em.merge(Setting, { name: 'a', version: 1, level: 7 })).rejects.toThrow(OptimisticLockError);
    em.remove(stored);
    await expect(em.merge(Setting, { name: 'a' })).rejects.toThrow(/was removed/);
    em.clear();
    await db.run('DELETE FROM setting');
    await expect(em.merge(stored)).rejects.toThrow(OptimisticLockError);
    await expect(em.merge(Setting, { ...stored })).rejects.toThrow(/deleted since it was read/);
    await em.flush();
    expect(await db.count('setting')).toBe(0);
  });

  it('gives a managed entity back, and fills the collection that the caller holds', async () => {
    const { em } = await stockedShop(db);
    const author = (await em.find(Author, 2, { fetch: ['books'] }))!;
    const held = author.books;
    expect(await em.merge(author)).toBe(author);
    await em.merge(Author, { id: 2, books: [{ id: 3 }, { title: 'Matter' }] });
    held.push(make(Book, { title: 'Inversions' }));
    await em.flush();
    expect(titlesOf(author.books)).toEqual(['Excession', 'Matter', 'Inversions']);
    expect(await db.count('book')).toBe(5);
  });

  it('makes one entity of concurrent merges of the same new id', async () => {
    const { emf } = await stockedShop(db);
    const tags = await emf.transaction((em) => Promise.all(range(3).map(() => em.merge(Tag, { name: 'sea' }))));
    expect([new Set(tags).size, await db.count('tag')]).toEqual([1, 2]);
  });
});
