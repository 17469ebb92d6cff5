import { make, onEachDatabase, reverseOf, serial, writesOf } from './support/projects';

onEachDatabase((db) => {
  test('a table becomes a singular class with camelCase fields', async () => {
    await db.run(`CREATE TABLE order_lines (
      line_no int PRIMARY KEY, "UnitPrice" decimal(8,2) NOT NULL DEFAULT 1.5, sku varchar(12) UNIQUE)`);
    const reversed = await reverseOf(db);
    expect(reversed.source('order-line.ts')).toBe(`import { Column, Entity, Id, Table } from 'perdure';

@Entity()
@Table({ name: 'order_lines' })
export class OrderLine {
  @Id()
  @Column({ type: 'int' })
  lineNo!: number;

  @Column({ name: 'UnitPrice', type: 'decimal', precision: 8, scale: 2, default: '1.5' })
  unitPrice!: string;

  @Column({ type: 'string', length: 12, nullable: true, unique: true })
  sku: string | null = null;
}
`);
    expect(reversed.notes).toEqual([]);
  });

  test('every type is read and written, and the database fills its own columns', async () => {
    await db.run(`CREATE TABLE sample (
      id ${serial(db)}, small smallint, big bigint, ratio double precision, born date, seen timestamp, opens time,
      flag boolean NOT NULL DEFAULT true, doc json, token uuid, bytes ${db.postgres ? 'bytea' : 'blob'},
      label text NOT NULL DEFAULT 'it''s', made timestamp NOT NULL DEFAULT CURRENT_TIMESTAMP,
      twice int NOT NULL GENERATED ALWAYS AS (small * 2) STORED,
      state varchar(9) NOT NULL DEFAULT 'new' CHECK (state IN ('new', 'sold-out', '2nd', '')))`);
    const { emf, model } = await (await reverseOf(db)).open();
    const values = {
      small: 4,
      big: 2 ** 40,
      ratio: 0.25,
      born: '1999-12-31',
      seen: new Date('2020-02-03T04:05:06.007Z'),
      opens: '09:30:00',
      doc: { a: [1] },
      token: '0b8f3c1e-7a4d-4c55-9a3e-5d1f2e6b7c80',
      bytes: Buffer.from([0, 255]),
    };
    await emf.transaction((em) => em.persist(make(model.Sample, values)));

    const filled = { id: 1, flag: true, label: "it's", made: expect.any(Date), twice: 8, state: 'new' };
    const writes = await writesOf(emf, () =>
      emf.transaction(async (em) => expect(await em.find(model.Sample, 1)).toEqual({ ...values, ...filled })),
    );
    expect(writes).toEqual([]);
    expect(model.SampleState).toEqual({ NEW: 'new', SOLD_OUT: 'sold-out', _2ND: '2nd', EMPTY: '' });
  });

  test('the most specific entry of a type map wins, and one that matches nothing is reported', async () => {
    await db.run('CREATE TABLE item (id bigint PRIMARY KEY, code varchar(36), name varchar(9), price numeric(6,2))');
    await db.run('INSERT INTO item (id, price) VALUES (9007199254740993, 1.5)');
    const typeMap = 'BIGINT=bigint, varchar(36)=uuid, VARCHAR=text, DECIMAL(6,2)=double, MONEY=decimal';
    const reversed = await reverseOf(db, { typeMap });
    const { emf, model } = await reversed.open();

    const types = emf
      .getMetamodel()
      .entity('Item')
      .fields.map(({ value }) => value.declaredType);
    expect(types).toEqual(['bigint', 'uuid', 'text', 'double']);
    expect(await emf.transaction((em) => em.find(model.Item, 9007199254740993n))).toMatchObject({ price: 1.5 });
    expect(reversed.notes).toEqual([{ object: "The type map's MONEY", message: 'Matches nothing.' }]);
    await expect(reverseOf(db, { typeMap: 'INT=intt' })).rejects.toThrow(/"intt" is not a built-in type.*int/);
  });

  test('a view is read-only, and its rows stay apart where its first column repeats', async () => {
    await db.run(
      'CREATE TABLE sale (id int PRIMARY KEY, shop_id int NOT NULL, amount int NOT NULL, memo text)',
      "INSERT INTO sale VALUES (1, 7, 10, NULL), (2, 7, 20, 'x'), (3, 8, 10, NULL)",
      'CREATE VIEW shop_totals AS SELECT shop_id, max(amount) + 0 AS most FROM sale GROUP BY shop_id',
      'CREATE VIEW shop_sales AS SELECT shop_id, amount, memo FROM sale',
      'CREATE VIEW memos AS SELECT memo FROM sale',
    );
    const reversed = await reverseOf(db);
    const { emf, model } = await reversed.open();
    const em = emf.createEntityManager();

    expect(new Set(await em.select(model.ShopSale).getResultList()).size).toBe(3);
    const total: any = await em.find(model.ShopTotal, 7);
    expect(total).toEqual({ shopId: 7, most: 20 });
    expect(() => em.remove(total)).toThrow('ShopTotal is a view');
    total.most = 1;
    await expect(em.flush()).rejects.toThrow('ShopTotal is a view');
    expect(reversed.notes).toContainEqual({ object: 'memos', message: expect.stringContaining('memos.primary-key') });
    expect((await reverseOf(db, { views: false })).entities).toEqual([{ name: 'Sale', table: 'sale' }]);
  });

  test('a row of a view whose id has become null is an error, and is not passed over', async () => {
    await db.run(
      'CREATE TABLE pair (id int PRIMARY KEY, a text, b text)',
      "INSERT INTO pair VALUES (1, 'x', 'y')",
      'CREATE VIEW sides AS SELECT a, b FROM pair',
    );
    const { emf, model } = await (await reverseOf(db)).open();
    for (const values of ["a = NULL, b = 'y'", "a = 'x', b = NULL"]) {
      await db.run(`UPDATE pair SET ${values}`);
      await expect(emf.transaction((em) => em.select(model.Side).getResultList())).rejects.toThrow(/Side/);
    }
  });

  test('a table without a key is reported', async () => {
    await db.run('CREATE TABLE log (line text)');
    await expect(reverseOf(db)).rejects.toThrow(
      /no table to make a class of[^]*log: Not mapped: it has no primary key/,
    );
    await db.run('CREATE TABLE code (name varchar(5) NOT NULL UNIQUE)');
    expect((await reverseOf(db)).notes).toEqual([
      { object: 'log', message: expect.stringContaining('no primary key') },
      { object: 'code.name', message: 'Used as the id. A migration would make it the primary key.' },
    ]);
  });

  if (db.postgres) {
    test("PostgreSQL's enums, domains, arrays, sequences, schemas and other types are mapped", async () => {
      await db.run(
        `CREATE SCHEMA ${db.schema}_other`,
        "CREATE TYPE mood AS ENUM ('sad', 'ok')",
        'CREATE DOMAIN score AS int CHECK (VALUE > 0)',
        `CREATE TABLE person (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), mood mood NOT NULL DEFAULT 'ok', moods mood[],
          score score, tags text[], span interval, host inet, page xml, number serial, ticket int GENERATED ALWAYS AS IDENTITY)`,
        `COMMENT ON TABLE person IS 'Ends */ here'`,
        `CREATE TABLE ${db.schema}_other.person (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, twin uuid REFERENCES person)`,
        'CREATE TABLE event (id bigserial, day date, PRIMARY KEY (id, day)) PARTITION BY RANGE (day)',
        'CREATE TABLE event_rest PARTITION OF event DEFAULT',
      );
      const reversed = await reverseOf(db);
      const { emf, model } = await reversed.open();
      const other = reversed.entities.find(({ table }) => table.includes('.'))!.name;
      const values = { moods: ['sad'], score: 3, tags: ['a'], span: '2 days', host: '10.0.0.1', page: '<a/>' };
      await emf.transaction((em) => {
        const people = [1, 2].map(() => em.persist(make(model.Person, values)));
        for (const twin of people) em.persist(make(model[other], { twin }));
        em.persist(make(model.Event, { day: '2020-01-01' }));
      });
      await emf.transaction(async (em) => {
        const people: any[] = await em.select(model.Person).where({ mood: 'ok' }).getResultList();
        expect(people).toMatchObject([1, 2].map(() => ({ ...values, ticket: expect.any(Number) })));
        for (const person of people) Object.assign(person, { mood: 'sad', span: '1 day', moods: ['ok', 'ok'] });
      });
      expect(await db.rows('SELECT mood, span::text, number FROM person ORDER BY number')).toEqual([
        ['sad', '1 day', 1],
        ['sad', '1 day', 2],
      ]);
      expect(await db.column('SELECT id FROM event')).toEqual([1]);
      expect(reversed.notes.map(({ object }) => object)).toEqual(['event_rest', 'person.span', 'person.host']);
    });
  } else {
    test('a date condition finds a time in whichever spelling the column holds', async () => {
      const spellings = [
        "'2021-03-04 05:06:07'",
        "'2021-03-04T05:06:07.000Z'",
        "'2021-03-04T06:06:07+01:00'",
        1614834367,
        1614834367000,
      ];
      await db.run(
        'CREATE TABLE visit (id INTEGER PRIMARY KEY, at DATETIME NOT NULL)',
        `INSERT INTO visit (at) VALUES ${[...spellings, "'2021-03-04'"].map((each) => `(${each})`).join()}`,
      );
      const { emf } = await (await reverseOf(db)).open();
      const count = (operator: string) =>
        emf.transaction((em) =>
          em
            .createQuery(`select count(v) from Visit v where v.at ${operator} :at`)
            .setParameter('at', new Date('2021-03-04T05:06:07Z'))
            .getSingleResult(),
        );
      expect([await count('='), await count('<'), await count('>')]).toEqual([5, 1, 0]);
    });
  }
});
