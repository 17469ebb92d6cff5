import {
  Column,
  Entity,
  EntityExistsError,
  EntityNotFoundError,
  Id,
  IllegalArgumentError,
  IllegalStateError,
  NotLoadedError,
} from 'perdure';
import { Author, authorWith, Book, BOOKSHOP, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { stockedShop, titlesOf } from './stocked-shop';

onEachDatabase((db) => {
  const titles = () => db.column('SELECT title FROM book ORDER BY id');

  it('manages a persisted graph at once, and sends nothing until the flush', async () => {
    const { emf, em } = await stockedShop(db);
    const author = authorWith('Ted', 'Exhalation');
    expect(await statementsOf(emf, () => expect(em.persist(em.persist(author))).toBe(author))).toEqual([]);
    expect([em.contains(author), em.contains(author.books[0]), author.id]).toEqual([true, true, undefined]);
    author.books.push(make(Book, { title: 'Stories' }));
    await em.flush();
    author.books.push(make(Book, { title: 'Tower' }));
    expect(em.contains(em.persist(author).books[2])).toBe(true);
    expect(await em.find(Author, 3)).toBe(author);
    expect((await titles()).slice(3)).toEqual(['Exhalation', 'Stories']);
  });

  it('keeps one object for a row in a manager, with its edits, and another in the next', async () => {
    const { emf, em } = await stockedShop(db);
    const book = (await em.find(Book, 1))!;
    book.title = 'Edited';
    const author = (await em.find(Author, 1, { fetch: ['books'] }))!;
    expect([book.author === author, author.books.includes(book), book.title]).toEqual([true, true, 'Edited']);
    expect(await statementsOf(emf, () => em.find(Book, 1))).toEqual([]);
    expect((await emf.createEntityManager().find(Book, 1))!.title).toBe('Earthsea');
  });

  it('hides a removed entity, and takes it back when it is persisted again', async () => {
    const { emf, em } = await stockedShop(db);
    const author = (await em.find(Author, 1, { fetch: ['books'] }))!;
    em.remove(author);
    em.remove(author);
    expect([em.contains(author), await em.find(Author, 1), await em.find(Book, 1)]).toEqual([false, null, null]);
    em.persist(author);
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
    expect(await em.find(Book, 1)).toBe(author.books.find(({ id }) => id === 1));
  });

  it('inserts a deleted entity again under its id', async () => {
    const { em } = await stockedShop(db);
    const book = (await em.find(Book, 3))!;
    await em.transaction(() => em.remove(book));
    expect(book).toMatchObject({ id: 3, title: 'Excession' });
    await em.transaction(() => em.persist(book));
    expect(await db.rows('SELECT title, author_id FROM book WHERE id = 3')).toEqual([['Excession', 2]]);
  });

  it('lets remove win over a cascade until the flush, and not for ever', async () => {
    const { em } = await stockedShop(db);
    const author = (await em.find(Author, 2, { fetch: ['books'] }))!;
    const [stored] = author.books;
    const added = em.persist(make(Book, { title: 'Matter', author }));
    author.books.push(added);
    em.remove(stored);
    em.remove(added);
    await em.flush();
    expect([author.books, await titles()]).toEqual([[], ['Earthsea', 'Lathe']]);
    author.books.push(stored, added);
    await em.flush();
    expect(await titles()).toEqual(['Earthsea', 'Lathe', 'Excession', 'Matter']);
  });

  it('cascades the removal of a new entity to the managed ones that it holds', async () => {
    const { em } = await stockedShop(db);
    const [moved, kept] = await em.findMultiple(Book, [1, 2]);
    const author = make(Author, { name: 'new', books: [moved!, kept!] });
    moved!.author = author;
    em.remove(author);
    await em.flush();
    expect(await titles()).toEqual(['Lathe', 'Excession']);
    expect(await db.count('author')).toBe(2);
  });

  it('ignores the removal of a new entity, and refuses that of a detached one or a copy', async () => {
    const { emf, em } = await stockedShop(db);
    em.remove(make(Author, { name: 'new' }));
    em.remove(make(Tag, { name: 'new' }));
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
    const detached = (await emf.transaction((other) => other.find(Tag, 'magic')))!;
    expect(() => em.remove(detached)).toThrow(IllegalArgumentError);
    expect(() => em.remove(make(Book, { id: 1 }))).toThrow(IllegalArgumentError);
    await expect(em.transaction(() => em.remove(make(Tag, { name: 'magic' })))).rejects.toThrow(/does not manage/);
    await em.find(Tag, 'magic');
    expect(() => em.remove(make(Tag, { name: 'magic' }))).toThrow(IllegalArgumentError);
  });

  it("refuses to persist a detached entity, another manager's, or something that is no entity", async () => {
    const { emf, em } = await stockedShop(db);
    const other = emf.createEntityManager();
    const tag = (await other.find(Tag, 'magic'))!;
    expect(() => em.persist(tag)).toThrow(/belongs to another entity manager/);
    await other.close();
    expect(() => em.persist(tag)).toThrow(EntityExistsError);
    expect(() => em.persist({ ...tag })).toThrow(/em\.merge\(Class, data\)/);
    expect(() => em.persist(new (class Stranger {})())).toThrow(/Stranger is not an entity/);
  });

  it('persists all of a graph or none of it', async () => {
    const { emf, em } = await stockedShop(db);
    await em.find(Tag, 'magic');
    const author = authorWith('Ted', 'Exhalation');
    author.books[0].tags.add(make(Tag, { name: 'magic' }));
    expect(() => em.persist(author)).toThrow(EntityExistsError);
    expect([em.contains(author), await writesOf(emf, () => em.flush())]).toEqual([false, []]);
  });

  it.each(['detach', 'clear'])('drops the pending edits, insertions and removals that %s lets go', async (how) => {
    const { emf, em } = await stockedShop(db);
    const author = (await em.find(Author, 1, { fetch: ['books'] }))!;
    const removed = (await em.find(Book, 3))!;
    const added = em.persist(authorWith('Ted', 'Exhalation'));
    author.name = author.books[0].title = 'Edited';
    em.remove(removed);
    if (how === 'clear') em.clear();
    else for (const each of [author, removed, added]) em.detach(each);
    expect([em.contains(author.books[0]), await writesOf(emf, () => em.flush())]).toEqual([false, []]);
    expect([(await em.find(Author, 1))!.name, author.name]).toEqual(['Ursula', 'Edited']);
    await em.transaction(() => em.persist(added));
    expect(await db.count('book')).toBe(4);
  });

  it('writes no relation again because its target was detached', async () => {
    const { emf, em } = await stockedShop(db);
    const book = (await em.find(Book, 1, { fetch: ['tags'] }))!;
    em.detach(book.author);
    em.detach([...book.tags][0]);
    book.price = '1.00';
    expect(await writesOf(emf, () => em.flush())).toEqual([expect.not.stringMatching(/author|tag/)]);
    book.tags.add(make(Tag, { name: 'sea' }));
    expect((await writesOf(emf, () => em.flush())).map((sql) => sql.split(' ')[0])).toEqual(['INSERT', 'INSERT']);
    expect(await db.column('SELECT tag_name FROM book_tags ORDER BY 1')).toEqual(['magic', 'sea']);
  });

  it('refreshes fields, version and loaded collections, and cascades', async () => {
    const { emf, em } = await stockedShop(db);
    const author = (await em.find(Author, 1, { fetch: ['books'] }))!;
    const earthsea = (await em.find(Book, 1))!;
    author.born = new Date();
    earthsea.price = '1.00';
    author.books.push(make(Book, { title: 'Unsaved' }));
    await db.run(
      "UPDATE author SET name = 'U', version = 5 WHERE id = 1",
      'DELETE FROM book WHERE id = 2',
      "UPDATE book SET author_id = 1, title = title || '!'",
    );
    expect(await em.refresh(author)).toMatchObject({ name: 'U', born: null, version: 5 });
    expect([titlesOf(author.books).sort(), earthsea.price]).toEqual([['Earthsea!', 'Excession!'], '10.00']);
    expect(() => earthsea.tags).toThrow(NotLoadedError);
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
  });

  it('leaves a reference or a refreshed entity as it was when a stored value cannot be read', async () => {
    @Entity()
    class Lamp {
      @Id({ type: 'int' }) id = 1;
      @Column({ enum: ['on', 'off'] }) state = 'on';
      @Column({ type: 'int', nullable: true }) watts = 40;
    }
    const emf = await db.open([Lamp]);
    const [holder, other] = [emf.createEntityManager(), emf.createEntityManager()];
    const lamp = await holder.transaction(() => holder.persist(new Lamp()));
    await db.run(
      'ALTER TABLE lamp DROP COLUMN state',
      "ALTER TABLE lamp ADD state text DEFAULT 'dim'",
      'UPDATE lamp SET watts = 60',
    );
    const reference = other.getReference(Lamp, 1);
    await expect(other.load(reference)).rejects.toThrow(/dim/);
    await expect(holder.refresh(lamp)).rejects.toThrow(/dim/);
    expect([other.isLoaded(reference), lamp]).toEqual([false, new Lamp()]);
    expect(await writesOf(emf, () => Promise.all([holder.flush(), other.flush()]))).toEqual([]);
  });

  it('refuses to refresh what is not managed or not stored', async () => {
    const { em } = await stockedShop(db);
    const book = (await em.find(Book, 3))!;
    await db.run('DELETE FROM book WHERE id = 3');
    await expect(em.refresh(book)).rejects.toThrow(EntityNotFoundError);
    await expect(em.refresh(em.persist(make(Tag, { name: 'new' })))).rejects.toThrow(EntityNotFoundError);
    await expect(em.refresh(new Tag())).rejects.toThrow(IllegalArgumentError);
    em.remove(book);
    await expect(em.refresh(book)).rejects.toThrow(/it was removed/);
  });

  it('closes without flushing, also through await using, and then refuses work', async () => {
    const { emf, em } = await stockedShop(db);
    {
      await using scoped = em;
      scoped.persist(make(Tag, { name: 'lost' }));
    }
    expect([em.isOpen(), await db.count('tag')]).toEqual([false, 1]);
    expect(() => em.persist(new Tag())).toThrow(IllegalStateError);
    await expect(em.find(Book, 1)).rejects.toThrow(/closed/);
    await expect(em.flush()).rejects.toThrow(/closed/);
    const survivor = emf.createEntityManager();
    await emf[Symbol.asyncDispose]();
    await expect(survivor.find(Book, 1)).rejects.toThrow(/factory is closed/);
    expect(() => emf.createEntityManager()).toThrow(IllegalStateError);
  });

  it('serves one class from two factories, and copies only whole entities between them', async () => {
    const { emf } = await stockedShop(db);
    const second = await db.open(BOOKSHOP, {
      ConnectionURL: 'sqlite::memory:',
      ConnectionDriverName: undefined,
      MappingDefaults: 'jpa',
    });
    const tag = (await emf.transaction((em) => em.find(Tag, 'magic')))!;
    await second.transaction((em) => [em.persist(tag), em.persist(authorWith('Ted', 'Exhalation'))]);
    const names = (factory: typeof emf) =>
      factory.transaction(async (em) => [
        (await em.find(Book, 1, { fetch: ['author'] }))!.author.name,
        await em.select(Tag).count(),
      ]);
    expect(await Promise.all([names(emf), names(second)])).toEqual([
      ['Ursula', 1],
      ['Ted', 1],
    ]);
    expect(emf.getMetamodel().entity(Book)).not.toBe(second.getMetamodel().entity(Book));

    const partial = Object.assign((await emf.transaction((em) => em.find(Book, 1)))!, { id: 0 });
    await expect(second.transaction((em) => em.persist(partial))).rejects.toThrow(/Book\.tags is not loaded/);
  });
});
