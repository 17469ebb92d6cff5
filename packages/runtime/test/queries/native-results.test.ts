import {
  Column,
  type ColumnResult,
  Embeddable,
  Embedded,
  Entity,
  Id,
  Inheritance,
  type InheritanceType,
  MappedSuperclass,
  NamedNativeQueries,
  NamedNativeQuery,
  NonUniqueResultError,
  NoResultError,
  SqlResultSetMapping,
  Version,
} from 'perdure';
import { Author, authorWith, Book, BOOKSHOP } from '../support/bookshop';
import { make, onEachDatabase, statementsOf } from '../support/databases';

class Total {
  constructor(
    readonly name: string,
    readonly books: number,
  ) {}
}

@Embeddable()
class Place {
  @Column({ type: 'string' }) city!: string;
}

@Entity()
@SqlResultSetMapping({
  name: 'renamed',
  entities: [
    {
      entityClass: () => Shop,
      fields: [
        { name: 'id', column: 'n' },
        { name: 'place.city', column: 'town' },
      ],
    },
  ],
  columns: [{ name: 'twice' }],
})
@NamedNativeQueries([
  { name: 'Shop.all', query: 'SELECT * FROM shop', resultClass: () => Shop },
  { name: 'Shop.renamed', query: 'SELECT 4 AS n, :town AS town, 8 AS twice', resultSetMapping: 'renamed' },
  { name: 'Shop.count', query: 'SELECT count(*) AS n FROM shop', columns: [{ name: 'n' }] },
])
class Shop {
  @Id() @Column({ type: 'int' }) id!: number;
  @Embedded(() => Place) place!: Place;
}

function animals(strategy: InheritanceType) {
  @Entity({ name: 'Animal' })
  @Inheritance({ strategy })
  class Animal {
    @Id() @Column({ type: 'int' }) id!: number;
    @Column({ type: 'string' }) name!: string;
  }
  @Entity({ name: 'Dog' })
  class Dog extends Animal {
    @Column({ type: 'int' }) tricks!: number;
  }
  @Entity({ name: 'Cat' })
  class Cat extends Animal {
    @Column({ type: 'int' }) lives!: number;
  }
  const all = () => [
    make(Animal, { id: 1, name: 'Eel' }),
    make(Dog, { id: 2, name: 'Rex', tricks: 3 }),
    make(Cat, { id: 3, name: 'Tom', lives: 9 }),
  ];
  return { Animal, Dog, Cat, all };
}

onEachDatabase((db) => {
  const shop = async () => {
    const emf = await db.open(BOOKSHOP);
    await emf.transaction((em) =>
      [authorWith('Ann', 'A', 'B'), authorWith('Bo', 'C'), authorWith('Cy')].forEach((each) => em.persist(each)),
    );
    return { emf, em: emf.createEntityManager() };
  };

  test('plain rows have the same values wherever the type of a column tells', async () => {
    const em = (await db.open(BOOKSHOP)).createEntityManager();
    await db.run(
      `CREATE TABLE t (small BIGINT, big BIGINT, yes BOOLEAN, price NUMERIC(8, 2), at TIMESTAMP, day DATE, doc JSON,
        ratio DOUBLE PRECISION, bytes ${db.postgres ? 'BYTEA' : 'BLOB'}, "2" TEXT, "__proto__" TEXT)`,
      `INSERT INTO t VALUES (7, -9007199254740993, TRUE, 1.5, '2024-02-29 23:59:58.25', '2024-02-29', '{"a": [1]}', 0.25,
        ${db.postgres ? "'\\x00ff'" : "x'00ff'"}, '007', NULL)`,
    );
    for (const text of ['SELECT * FROM t', 'UPDATE t SET small = 7 RETURNING *']) {
      const { big, ...row } = await em.createNativeQuery(text).getSingleResult();
      expect(big).toBe(-9007199254740993n);
      expect(Object.entries(row)).toEqual([
        ['2', '007'],
        ['small', 7],
        ['yes', true],
        ['price', '1.50'],
        ['at', new Date('2024-02-29T23:59:58.250Z')],
        ['day', '2024-02-29'],
        ['doc', { a: [1] }],
        ['ratio', 0.25],
        ['bytes', Buffer.from([0, 255])],
        ['__proto__', null],
      ]);
    }
    expect(await em.createNativeQuery('SELECT count(*) AS n FROM t').getSingleResult()).toEqual({ n: 1 });
  });

  test('columns of one name are refused, not merged', async () => {
    const { em } = await shop();
    const text = 'SELECT * FROM book b JOIN author a ON a.id = b.author_id';
    await expect(em.createNativeQuery(text).getResultList()).rejects.toThrow(/several columns named "id"/);
    await expect(em.createNativeQuery(text, Book).getResultList()).rejects.toThrow(/"id".*Book\.id/);
    await expect(em.createNativeQuery(`${text} LIMIT 9`, Book).setMaxResults(1).getResultList()).rejects.toThrow(
      /"id"/,
    );
  });

  test('a table that another program alters is described again', async () => {
    const { em } = await shop();
    await db.run('CREATE TABLE t (a INTEGER)', 'INSERT INTO t VALUES (1)');
    const query = em.createNativeQuery('SELECT * FROM t');
    expect(await query.getResultList()).toEqual([{ a: 1 }]);
    await db.run('ALTER TABLE t RENAME a TO b');
    expect(await query.getResultList()).toEqual([{ b: 1 }]);
    await db.run('ALTER TABLE t ADD c INTEGER');
    expect(await query.getResultList()).toEqual([{ b: 1, c: null }]);
  });

  test('entities are managed, matched by column name, and read in one statement', async () => {
    const { emf, em } = await shop();
    const [id] = await db.column("SELECT id FROM book WHERE title = 'B'");
    const known = await em.find(Book, id);
    const query = em.createNativeQuery(
      'SELECT 1 AS extra, price, author_id, title AS "TITLE", id FROM book ORDER BY title',
      Book,
    );
    let books: Book[] = [];
    expect(await statementsOf(emf, async () => (books = await query.getResultList()))).toHaveLength(1);
    expect(books.map(({ title, price }) => `${title} ${price}`)).toEqual(['A 10.00', 'B 10.00', 'C 10.00']);
    expect(books[1]).toBe(known);
    expect(books[0].author).toBe(books[1].author);
    books[2].title = 'D';
    await em.flush();
    expect(await db.column('SELECT title FROM book ORDER BY title')).toEqual(['A', 'B', 'D']);
    expect((await query.fetch('author').getResultList()).map(({ author }) => author.name)).toEqual([
      'Ann',
      'Ann',
      'Bo',
    ]);
  });

  test('a 64-bit key and a timestamp version are read exactly', async () => {
    @Entity()
    class Ledger {
      @Id() @Column({ type: 'bigint' }) id!: bigint;
      @Column({ type: 'decimal', precision: 30, scale: 2 }) sum!: string;
      @Version({ type: 'timestamp' }) stamp!: Date;
    }
    const emf = await db.open([Ledger]);
    await emf.transaction((em) =>
      em.persist(make(Ledger, { id: 2n ** 53n + 1n, sum: '1234567890123456789012345678.90' })),
    );
    await emf.transaction(async (em) => {
      const ledger = await em.createNativeQuery('SELECT * FROM ledger', Ledger).getSingleResult();
      expect(`${ledger.id} ${ledger.sum}`).toBe('9007199254740993 1234567890123456789012345678.90');
      ledger.sum = '1.00';
    });
    expect((await db.column('SELECT sum FROM ledger')).map(Number)).toEqual([1]);
  });

  test('a missing column names the field, even when there are no rows', async () => {
    const { em } = await shop();
    const query = em.createNativeQuery('SELECT id, title, author_id FROM book WHERE 1 = 0', Book);
    await expect(query.getResultList()).rejects.toThrow(/no column "price" for Book\.price/);
    await expect(query.getResultStream().next()).rejects.toThrow(/no column "price"/);
    await expect(em.createNativeQuery('SELECT id, name, born FROM author', Author).getResultList()).rejects.toThrow(
      /"version"/,
    );
  });

  test('read-only entities are detached', async () => {
    const { em } = await shop();
    const [book] = await em.createNativeQuery('SELECT * FROM book ORDER BY title', Book).readOnly().getResultList();
    expect([book.title, em.contains(book)]).toEqual(['A', false]);
  });

  test.each(['SINGLE_TABLE', 'JOINED', 'TABLE_PER_CLASS'] as const)(
    '%s rows become their own classes',
    async (strategy) => {
      const { Animal, Dog, Cat, all } = animals(strategy);
      const emf = await db.open([Animal, Dog, Cat]);
      await emf.transaction((em) => all().forEach((each) => em.persist(each)));
      const read = (text: string, type = Animal) =>
        emf.createEntityManager().createNativeQuery(text, type).getResultList();
      const everyRow =
        strategy === 'TABLE_PER_CLASS'
          ? `${['animal', 'dog', 'cat'].map((table) => `SELECT id, name FROM ${table}`).join(' UNION ALL ')} ORDER BY id`
          : 'SELECT * FROM animal ORDER BY id';
      expect(await read(everyRow)).toStrictEqual(all());
      const dogs = {
        SINGLE_TABLE: 'SELECT * FROM animal WHERE id = 2',
        JOINED: 'SELECT * FROM animal a JOIN dog d ON d.id = a.id',
        TABLE_PER_CLASS: 'SELECT * FROM dog',
      };
      expect(await read(dogs[strategy], Dog)).toStrictEqual([all()[1]]);
      await expect(read(everyRow, Dog)).rejects.toThrow(
        strategy === 'SINGLE_TABLE' ? /is no Dog/ : /no column "tricks"/,
      );
    },
  );

  test('a result mapping gives entities, then classes, then columns', async () => {
    const { em } = await shop();
    const rows = await em
      .createNativeQuery<[Author, Book | null, Total, string]>(
        `SELECT a.*, b.id AS book, b.title, b.price, b.author_id AS writer, (SELECT count(*) FROM book WHERE author_id = a.id) AS n
         FROM author a LEFT JOIN book b ON b.author_id = a.id WHERE a.name <> 'Ann' ORDER BY a.name`,
        {
          columns: [{ name: 'title' }],
          classes: [{ targetClass: () => Total, columns: [{ name: 'name' }, { name: 'n' }] }],
          entities: [
            { entityClass: () => Author },
            {
              entityClass: () => Book,
              fields: [
                { name: 'id', column: 'book' },
                { name: 'author.id', column: 'writer' },
              ],
            },
          ],
        },
      )
      .getResultList();
    expect(
      rows.map(([author, book, total, title]) => [author.name, book && book.author === author, total, title]),
    ).toStrictEqual([
      ['Bo', true, new Total('Bo', 1), 'C'],
      ['Cy', null, new Total('Cy', 0), null],
    ]);
    expect(await em.createNativeQuery("SELECT 'x', 2", Total).getSingleResult()).toStrictEqual(new Total('x', 2));
  });

  test("a column's type gives one value on every database, or an error", async () => {
    const { em } = await shop();
    const born = new Date('1929-10-21T12:00:00Z');
    em.persist(make(Author, { name: 'Di', born }));
    const one = (text: string, column: Omit<ColumnResult, 'name'>) =>
      em.createNativeQuery<unknown>(text, { columns: [{ name: 'v', ...column }] }).getSingleResult();
    expect(await one('SELECT max(born) AS v FROM author', { type: 'timestamp' })).toEqual(born);
    expect(await one('SELECT sum(price) AS v FROM book', { type: 'decimal', scale: 2 })).toBe('30.00');
    expect(await one('SELECT 1 < 2 AS v', { type: 'boolean' })).toBe(true);
    expect(await one('SELECT 5 AS v', { type: 'bigint' })).toBe(5n);
    await expect(one('SELECT 9007199254740993 AS v', { type: 'long' })).rejects.toThrow(/column "v".*does not fit/);
    await expect(one('SELECT 1 AS w', {})).rejects.toThrow(/no column "v"/);
  });

  test('pages, counts and finds single results', async () => {
    const { em } = await shop();
    const titles = (tail: string) =>
      em.createNativeQuery<string>(`SELECT title FROM book ORDER BY title DESC ${tail}`, {
        columns: [{ name: 'title' }],
      });
    expect(await titles('; -- all').setFirstResult(1).getResultList()).toEqual(['B', 'A']);
    expect(await titles('LIMIT 2').setFirstResult(1).setMaxResults(5).getResultList()).toEqual(['B']);
    expect(await titles('').setMaxResults(0).getResultList()).toEqual([]);
    expect(await titles('').setFirstResult(1).count()).toBe(2);
    expect(await titles('').setMaxResults(1).getSingleResult()).toBe('C');
    await expect(titles('').getSingleResultOrNull()).rejects.toThrow(NonUniqueResultError);
    await expect(titles('LIMIT 0').getSingleResult()).rejects.toThrow(NoResultError);
    expect(() => em.createNativeQuery('DELETE FROM book RETURNING id').setMaxResults(1)).toThrow(/needs a SELECT/);
  });

  test('named queries and mappings', async () => {
    const em = (await db.open([Shop])).createEntityManager();
    const stored = em.persist(make(Shop, { id: 1, place: make(Place, { city: 'Oslo' }) }));
    expect(await em.createNamedQuery('Shop.all').getSingleResult()).toBe(stored);
    expect(await em.createNamedQuery('Shop.count').getSingleResult()).toBe(1);
    expect(await em.createNamedQuery('Shop.renamed').setParameter('town', 'Bergen').getSingleResult()).toEqual([
      { id: 4, place: { city: 'Bergen' } },
      8,
    ]);
    expect(() => em.createNativeQuery('SELECT 1', 'renamd')).toThrow(/"renamd".*renamed/);
    expect(() => em.createNativeQuery('SELECT 1', { colums: [] } as never)).toThrow(/"colums".*columns/);
    expect(() => em.createNativeQuery('SELECT 1', Book)).toThrow(/Book is not an entity of this/);
    expect(() => em.createNamedQuery('Shop.all').setLockMode('PESSIMISTIC_WRITE')).toThrow(/no lock mode/);
  });

  test('a mapped superclass can lend a named query to several entities', async () => {
    @MappedSuperclass()
    @NamedNativeQuery({ name: 'one', query: 'SELECT 1 AS n', columns: [{ name: 'n' }] })
    class Base {
      @Id() @Column({ type: 'int' }) id!: number;
    }
    @Entity()
    class First extends Base {}
    @Entity()
    class Second extends Base {}
    expect(await (await db.open([First, Second])).createEntityManager().createNamedQuery('one').getSingleResult()).toBe(
      1,
    );
  });

  test('mistakes in named queries and mappings stop start-up', async () => {
    @Entity()
    @SqlResultSetMapping({
      name: 'typo',
      entities: [{ entityClass: () => Faulty, fields: [{ name: 'lable', column: 'l' }] }],
    })
    @SqlResultSetMapping({
      name: 'wide',
      entities: [{ entityClass: () => Faulty, fields: [{ name: 'label', column: ['a', 'b'] }] }],
    })
    @NamedNativeQuery({ name: 'lost', query: 'SELECT 1', resultSetMapping: 'nowhere' })
    @NamedNativeQuery({ name: 'two', query: 'SELECT 1; SELECT 2' })
    @NamedNativeQuery({ name: 'same', query: 'SELECT 1' })
    @NamedNativeQuery({ name: 'same', query: 'SELECT 2' })
    class Faulty {
      @Id() @Column({ type: 'int' }) id!: number;
      @Column({ type: 'string' }) label!: string;
    }
    const message = await db.refusal([Faulty]);
    for (const expected of [
      /"typo".*"lable".*label/,
      /"wide".*has 1 column/,
      /"lost".*"nowhere"/,
      /"two".*one statement/,
      /"same".*same name/,
    ])
      expect(message).toMatch(expected);
  });
});
