import { type EntityManager, OptimisticLockError } from 'perdure';
import { stockedShop, titlesOf } from '../core/stocked-shop';
import { Author, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase } from '../support/databases';

const abandon = () => Promise.reject(new Error('Abandoned'));

onEachDatabase((db) => {
  describe('an entity that a bulk update has outdated', () => {
    const outdated = async () => {
      const { em } = await stockedShop(db);
      const book = (await em.find(Book, 2))!;
      await em.createQuery('UPDATE Book b SET b.price = 20').executeUpdate();
      return { em, book };
    };

    test.each<[string, (em: EntityManager, book: Book) => unknown]>([
      ['its removal', (em, book) => em.remove(book)],
      ['an edit and a refresh', async (em, book) => ((book.title = 'New'), await em.flush(), em.refresh(book))],
    ])('is still read again after a rollback of %s', async (_name, work) => {
      const { em, book } = await outdated();
      await em.getTransaction().begin();
      await work(em, book);
      await em.flush();
      await em.getTransaction().rollback();
      expect(await em.find(Book, 2)).toMatchObject({ title: 'Lathe', price: '20.00' });
    });

    test('shows its row under a pessimistic lock, but for its edits', async () => {
      const { em, book } = await outdated();
      book.title = 'New';
      await em.transaction(() => em.lock(book, 'PESSIMISTIC_WRITE'));
      expect(book).toMatchObject({ title: 'New', price: '20.00' });
    });

    test('is let go if its row has gone', async () => {
      const { em, book } = await outdated();
      await db.run('DELETE FROM book WHERE id = 2');
      expect([await em.find(Book, 2), em.contains(book)]).toEqual([null, false]);
    });

    test('but not with an edit, which the flush must refuse', async () => {
      const { em, book } = await outdated();
      await db.run('DELETE FROM book WHERE id = 2');
      book.title = 'New';
      await em.find(Book, 2);
      await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    });
  });

  describe.each(['JOIN', 'PARALLEL', 'NONE'] as const)('a fetch path, in the mode %s,', (eagerFetchMode) => {
    const fetchAfter = async (jpql: string) => {
      const { em } = await stockedShop(db);
      const fetch = () => em.find(Author, 1, { fetch: ['books'], eagerFetchMode });
      await fetch();
      await em.createQuery(jpql).executeUpdate();
      return (await fetch())!.books;
    };

    test('reads the stale entities that it leads to again', async () => {
      expect((await fetchAfter('UPDATE Book b SET b.price = 20')).map(({ price }) => price)).toEqual([
        '20.00',
        '20.00',
      ]);
    });

    test('finds a child that a bulk update has moved in', async () => {
      const books = await fetchAfter('UPDATE Book b SET b.author = (SELECT a FROM Author a WHERE a.id = 1)');
      expect(titlesOf(books)).toEqual(['Earthsea', 'Lathe', 'Excession']);
    });
  });

  test('a stream that meets stale entities whose collections hold each other comes to an end', async () => {
    const { em } = await stockedShop(db, { FetchBatchSize: 1 });
    const titles: string[] = [];
    await em.transaction(async () => {
      await em.find(Book, 1, { fetch: ['tags.books'] });
      for await (const { title } of em.select(Book).orderBy({ id: 'desc' }).getResultStream()) {
        titles.push(title);
        await em.createNativeQuery('UPDATE book SET price = 20').executeUpdate();
      }
    });
    expect(titles).toEqual(['Excession', 'Lathe', 'Earthsea']);
  });

  test('a removal that failed to flush is still one that no cascade undoes', async () => {
    const { em } = await stockedShop(db);
    const author = (await em.find(Author, 1, { fetch: ['books'] }))!;
    const lathe = author.books[1];
    for (const each of [lathe, author]) em.remove(each);
    await db.run('UPDATE author SET version = 2');
    await expect(em.flush()).rejects.toThrow(OptimisticLockError);
    em.persist(author);
    expect(author.books.map((book) => em.contains(book))).toEqual([true, false]);
  });

  describe.each<[string, (em: EntityManager, entity: any, field: string) => unknown]>([
    ['its property was deleted', (_em, entity, field) => delete entity[field]],
    [
      'a nested transaction and the one around it rolled back',
      async (em, entity) => {
        const outer = () => {
          entity[entity instanceof Author ? 'name' : 'title'] = 'New';
          return em.transaction(() => em.refresh(entity).then(abandon), { propagation: 'NESTED' });
        };
        await expect(em.transaction(outer)).rejects.toThrow('Abandoned');
      },
    ],
  ])('a collection that was unloaded again, as %s,', (_name, unload) => {
    const unloaded = async <T extends object>(type: new () => T, field: string) => {
      const { em } = await stockedShop(db);
      const entity = (await em.find(type, 1, { fetch: [field] }))!;
      await unload(em, entity, field);
      expect(em.isLoaded(entity, field)).toBe(false);
      return { em, entity };
    };

    test('is fetched when that is asked for', async () => {
      const { em } = await unloaded(Author, 'books');
      expect(titlesOf((await em.find(Author, 1, { fetch: ['books'] }))!.books)).toEqual(['Earthsea', 'Lathe']);
    });

    test('stores an edit of its other side', async () => {
      const { em } = await unloaded(Book, 'tags');
      await em.transaction(() => (em.getReference(Tag, 'magic').books = []));
      expect(await db.count('book_tags')).toBe(0);
    });

    test.each<[string, (em: EntityManager, author: Author) => unknown]>([
      ['its owner is removed', (em, author) => em.remove(author)],
      ['it is replaced', (_em, author) => (author.books = [])],
    ])('loses an element that was added since when %s', async (_when, empty) => {
      const { em, entity: author } = await unloaded(Author, 'books');
      await em.transaction(() => em.persist(make(Book, { title: 'Tehanu', author })));
      await em.transaction(() => empty(em, author));
      expect(await db.column('SELECT title FROM book')).toEqual(['Excession']);
    });
  });
});
