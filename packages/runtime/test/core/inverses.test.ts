import { defineEntity, Entity, Id, ManyToMany, OneToOne } from 'perdure';
import { Author, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { stockedShop, titlesOf } from './stocked-shop';

@Entity()
class Desk {
  @Id({ type: 'int' }) id!: number;
  @OneToOne(() => Clerk, { mappedBy: 'desk' }) clerk: Clerk | null = null;
}

@Entity()
class Clerk {
  @Id({ type: 'int' }) id!: number;
  @OneToOne(() => Desk, { optional: true, cascade: ['PERSIST'] }) desk: Desk | null = null;
}

onEachDatabase((db) => {
  const owners = () => db.column('SELECT author_id FROM book ORDER BY id');

  async function loadedShop(properties?: Record<string, unknown>) {
    const { emf, em } = await stockedShop(db, properties);
    const [ursula, iain] = await em.select(Author).orderBy('id').fetch('books').getResultList();
    return { emf, em, ursula, iain, lathe: (await em.find(Book, 2))! };
  }

  it.each(['the key', 'the new collection', 'both collections', 'every side'])(
    'moves a child that was moved in %s',
    async (where) => {
      const { em, ursula, iain, lathe } = await loadedShop();
      if (/key|every/.test(where)) lathe.author = iain;
      if (where !== 'the key') iain.books.push(lathe);
      if (/both|every/.test(where)) ursula.books.splice(ursula.books.indexOf(lathe), 1);
      await em.flush();
      expect([titlesOf(ursula.books), titlesOf(iain.books), lathe.author.id]).toEqual([
        ['Earthsea'],
        ['Excession', 'Lathe'],
        2,
      ]);
      expect(await owners()).toEqual([1, 2, 2]);
      expect(await db.column('SELECT version FROM author')).toEqual([1, 1]);
    },
  );

  it('does not load a side that stores nothing in order to mend it', async () => {
    const { emf, em } = await stockedShop(db);
    (await em.find(Book, 2))!.author = (await em.find(Author, 2))!;
    expect(await statementsOf(emf, () => em.flush())).toHaveLength(1);
  });

  it('carries a change on the inverse side of a many-to-many to an owner that is not loaded', async () => {
    const { em } = await stockedShop(db);
    const tag = (await em.find(Tag, 'magic', { fetch: ['books'] }))!;
    tag.books = [em.getReference(Book, 3)];
    await em.flush();
    expect(await db.column('SELECT book_id FROM book_tags')).toEqual([3]);
    (await em.find(Book, 2, { fetch: ['tags'] }))!.tags.add(tag);
    await em.flush();
    expect(titlesOf(tag.books)).toEqual(['Excession', 'Lathe']);
  });

  it('fails, rather than read for ever, if an accessor discards the side that stores the link', async () => {
    class Label {
      id = 1;
      posts: object[] = [];
    }
    class Post {
      get labels() {
        return undefined;
      }
      set labels(_labels) {}
    }
    defineEntity(Label, { fields: { id: Id({ type: 'int' }), posts: ManyToMany(() => Post, { mappedBy: 'labels' }) } });
    defineEntity(Post, { fields: { id: Id({ type: 'int' }), labels: ManyToMany(() => Label) } as any });
    const em = (await db.open([Label, Post])).createEntityManager();
    await db.run('INSERT INTO post (id) VALUES (1)');
    em.persist(make(Label, { posts: [em.getReference(Post, 1)] }));
    await expect(em.flush()).rejects.toThrow('Post.labels of Post 1, which is still not loaded');
  });

  it('takes a one-to-one target from its earlier owner', async () => {
    const em = (await db.open([Clerk, Desk])).createEntityManager();
    const [a, b] = [1, 2].map((id) => em.persist(make(Clerk, { id, desk: make(Desk, { id }) })));
    await em.flush();
    const [first, second] = [a.desk!, b.desk!];
    a.desk = second;
    await em.flush();
    expect([first.clerk, second.clerk === a, b.desk]).toEqual([null, true, null]);
    expect(await db.column('SELECT desk_id FROM clerk ORDER BY id')).toEqual([2, null]);
  });

  it('refuses edits of the two sides that contradict each other', async () => {
    const { em, iain, lathe } = await loadedShop();
    lathe.author = em.persist(make(Author, { name: 'Ted' }));
    iain.books.push(lathe);
    await expect(em.flush()).rejects.toThrow(/Book\.author of Book 2.*Make them agree/);
    expect(await owners()).toEqual([1, 1, 2]);
  });

  it('refuses a one-sided change with Action=exception, and takes a two-sided one', async () => {
    const { em, ursula, iain, lathe } = await loadedShop({ InverseManager: 'true(Action=exception)' });
    lathe.author = iain;
    await expect(em.flush()).rejects.toThrow(/Book\.author of Book 2 was changed, but its other side, Author\.books/);
    ursula.books = ursula.books.filter((book) => book !== lathe);
    iain.books.push(lathe);
    await em.flush();
    expect(await owners()).toEqual([1, 2, 2]);
  });

  it.each([
    ['true(Action=warn)', 3],
    ['false', 0],
  ])('stores only the owning side with %s', async (InverseManager, count) => {
    const warnings: string[] = [];
    const ignore = () => undefined;
    const warn = (...args: unknown[]) => void warnings.push(String(args.at(-1)));
    const Logger = { trace: ignore, debug: ignore, info: ignore, warn, error: ignore, fatal: ignore };
    const { em, ursula, iain, lathe } = await loadedShop({ InverseManager, Logger });
    lathe.author = iain;
    ursula.books.push(iain.books[0]);
    await em.flush();
    expect([await owners(), titlesOf(iain.books)]).toEqual([[1, 2, 2], ['Excession']]);
    expect(warnings).toEqual(Array(count).fill(expect.stringMatching(/its other side/)));
  });
});
