import { NotLoadedError } from 'perdure';
import { Author, authorWith, Book, BOOKSHOP, Tag } from './support/bookshop';
import { make, onEachDatabase, statementsOf, writesOf } from './support/databases';

onEachDatabase((db) => {
  it('persists a graph, finds it, changes it and removes it', async () => {
    const emf = await db.open(BOOKSHOP);
    const ursula = authorWith('Ursula', 'Earthsea', 'Lathe');
    ursula.books[0].tags.add(make(Tag, { name: 'magic' }));
    await emf.transaction((em) => em.persist(ursula));
    expect(ursula).toMatchObject({ id: 1, version: 1 });
    expect(await db.rows('SELECT id, title, author_id FROM book ORDER BY id')).toEqual([
      [1, 'Earthsea', 1],
      [2, 'Lathe', 1],
    ]);
    expect(await db.rows('SELECT book_id, tag_name FROM book_tags')).toEqual([[1, 'magic']]);

    const writes = await writesOf(emf, () =>
      emf.transaction(async (em) => {
        const author = (await em.find(Author, 1, { fetch: ['books.tags'] }))!;
        expect([...author.books[0].tags]).toEqual([{ name: 'magic' }]);
        author.name = 'Ursula K.';
        author.books.pop();
      }),
    );
    expect(writes.map((sql) => sql.split(' ')[0])).toEqual(['UPDATE', 'DELETE', 'DELETE']);
    expect(await db.rows('SELECT name, version FROM author')).toEqual([['Ursula K.', 2]]);

    await emf.transaction((em) => em.remove(em.getReference(Author, 1)));
    expect([await db.count('author'), await db.count('book'), await db.count('tag')]).toEqual([0, 0, 1]);
  });

  it('merges an edited detached graph and parsed JSON', async () => {
    const emf = await db.open(BOOKSHOP);
    const author = await emf.transaction((em) => em.persist(authorWith('Ursula', 'Earthsea')));
    author.books.push(make(Book, { title: 'Tehanu' }));
    await emf.transaction((em) => em.merge(author));
    await emf.transaction((em) => em.merge(Book, { id: 1, price: 7.5 }));
    const books = await emf.transaction((em) =>
      em.select(Book).where({ author }).orderBy('price').fetch('author').getResultList(),
    );
    expect(books.map(({ title, price, author }) => [title, price, author.name])).toEqual([
      ['Earthsea', '7.50', 'Ursula'],
      ['Tehanu', '10.00', 'Ursula'],
    ]);
  });

  it('loads a collection for a whole result in one statement', async () => {
    const emf = await db.open(BOOKSHOP);
    await emf.transaction((em) => {
      for (let index = 0; index < 500; index++) em.persist(authorWith(`a${index}`, `b${index}`));
    });
    const em = emf.createEntityManager();
    const authors = await em.select(Author).getResultList();
    expect(() => authors[0].books).toThrow(NotLoadedError);
    const statements = await statementsOf(emf, async () => {
      for (const author of authors)
        expect((await em.load(author, 'books'))[0].title).toBe(author.name.replace('a', 'b'));
    });
    expect(statements).toHaveLength(1);
  });

  it('puts entities back as they were when the transaction rolls back', async () => {
    const emf = await db.open(BOOKSHOP);
    const em = emf.createEntityManager();
    const author = await em.transaction(() => em.persist(authorWith('Ursula', 'Earthsea')));
    const added = make(Book, { title: 'Tehanu' });
    const failing = em.transaction(async () => {
      author.name = 'Nobody';
      author.books.push(added);
      await em.flush();
      throw new Error('stop');
    });
    await expect(failing).rejects.toThrow('stop');
    expect([author.name, author.version, author.books.length, added.id]).toEqual(['Ursula', 1, 1, undefined]);
    expect(await db.count('book')).toBe(1);
  });
});
