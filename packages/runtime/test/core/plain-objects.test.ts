import { inspect, types } from 'node:util';
import { Column, Entity, GeneratedValue, Id, ManyToMany, NotLoadedError } from 'perdure';
import { Author, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { stockedShop } from './stocked-shop';

onEachDatabase((db) => {
  it('shows the loaded fields of an entity, and nothing else, to every kind of reflection', async () => {
    const { em } = await stockedShop(db);
    const author = (await em.find(Author, 1))!;
    const fields = { id: 1, name: 'Ursula', born: null, version: 1 };
    expect(Object.getPrototypeOf(author)).toBe(Author.prototype);
    expect(types.isProxy(author)).toBe(false);
    expect(Reflect.ownKeys(author)).toEqual(Object.keys(fields));
    for (const [name, value] of Object.entries(fields)) {
      const plain = { value, writable: true, enumerable: true, configurable: true };
      expect(Object.getOwnPropertyDescriptor(author, name)).toEqual(plain);
    }
    for (const view of [author, { ...author }, structuredClone(author)]) expect(view).toEqual(fields);
    expect(JSON.stringify(author)).toBe(JSON.stringify(fields));
    expect(inspect(author)).toBe("Author { id: 1, name: 'Ursula', born: null, version: 1 }");
  });

  it('gives native collections, and references that show only their id', async () => {
    const { em } = await stockedShop(db);
    const book = (await em.find(Book, 1, { fetch: ['tags.books'] }))!;
    expect(Object.getPrototypeOf(book.tags)).toBe(Set.prototype);
    expect(Reflect.ownKeys([...book.tags][0].books)).toEqual(['0', 'length']);
    expect(book.author).toBeInstanceOf(Author);
    expect([JSON.stringify(book.author), inspect(book.author)]).toEqual(['{"id":1}', 'Author { id: 1 }']);
  });

  it('throws for an unloaded field, naming the remedy, also after the manager has closed', async () => {
    const { em } = await stockedShop(db);
    const book = (await em.find(Book, 1))!;
    expect(() => book.tags).toThrow(/Book\.tags is not loaded.*fetch: \['tags'\].*em\.load/);
    expect(() => book.author.name).toThrow(/Author\.name is not loaded.*em\.load/);
    await em.close();
    expect(() => book.tags).toThrow(NotLoadedError);
    expect(() => book.author.name).toThrow(NotLoadedError);
    expect(new Book().tags).toEqual(new Set());
  });

  it('skips the constructor unless the entity asks for it, and stores only decorated fields', async () => {
    const built: string[] = [];
    @Entity()
    class Bare {
      @Id() @GeneratedValue() id!: number;
      note = built.push('bare');
    }
    @Entity({ construct: true })
    class Built {
      #secret = '';
      note = built.push('built');
      @Id() @GeneratedValue() id!: number;
      @Column({ type: 'int' }) accessor size = 0;
      @Column({ type: 'string' })
      get secret(): string {
        return this.#secret;
      }
      set secret(value: string) {
        this.#secret = value;
      }
    }
    const emf = await db.open([Bare, Built]);
    await emf.transaction((em) => [em.persist(new Bare()), em.persist(make(Built, { secret: 'a', size: 3 }))]);
    built.length = 0;
    await emf.transaction(async (em) => {
      expect(await em.find(Bare, 1)).toEqual({ id: 1 });
      (await em.find(Built, 1))!.secret += 'b';
    });
    expect(built).toEqual(['built']);
    expect(await db.columnsOf('bare')).toEqual(['id']);
    expect(await db.rows('SELECT secret, size FROM built')).toEqual([['ab', 3]]);
  });

  it.each([false, true])(
    'keeps the links of an unloaded collection that starts as [] (construct: %s)',
    async (construct) => {
      @Entity({ construct })
      class Person {
        @Id() @GeneratedValue() id!: number;
        @Column({ type: 'string' }) name = 'a';
        @ManyToMany(() => Person, { cascade: ['ALL'] }) friends: Person[] = [];
      }
      const emf = await db.open([Person]);
      await emf.transaction((em) => em.persist(make(Person, { friends: [new Person()] })));
      const detached = await emf.transaction(async (em) => Object.assign((await em.find(Person, 1))!, { name: 'b' }));
      await emf.transaction((em) => em.merge(Object.assign(detached, { name: 'c' })));
      await emf.transaction((em) => em.merge(Person, JSON.parse(JSON.stringify(detached))));
      await emf.transaction((em) => void (em.getReference(Person, 1).name = 'd'));
      expect(await db.column('SELECT name FROM person ORDER BY id')).toEqual(['d', 'a']);
      expect(await db.count('person_friends')).toBe(1);
    },
  );

  it('treats an inverse side that a new entity left undefined as not loaded', async () => {
    const { em } = await stockedShop(db);
    const tag = em.persist(make(Tag, { name: 'new', books: undefined }));
    await em.flush();
    expect(() => tag.books).toThrow(NotLoadedError);
    expect(await em.load(tag, 'books')).toEqual([]);
  });

  it('treats field names that look like code as names', async () => {
    const name = 'x"]; throw 1; //\u2028`${y}\\';
    @Entity()
    class Odd {
      @Id() @GeneratedValue() id!: number;
      @Column({ type: 'int', name: 'odd' }) [name] = 1;
    }
    const emf = await db.open([Odd]);
    await emf.transaction((em) => em.persist(new Odd()));
    const writes = await writesOf(emf, () => emf.transaction(async (em) => void (await em.find(Odd, 1))![name]++));
    expect([writes.length, await db.column('SELECT odd FROM odd')]).toEqual([1, [2]]);
  });
});
