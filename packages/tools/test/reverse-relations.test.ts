import { join } from 'node:path';
import type { EntityManagerFactory } from 'perdure';
import { make, onEachDatabase, reverseOf, serial, write } from './support/projects';

function relationsOf(emf: EntityManagerFactory): string[] {
  const fields = emf.getMetamodel().entities.flatMap((type) => type.fields.filter(({ relation }) => relation));
  return fields.map((field) => `${field.fullName} ${field.relation} ${field.value.target!.name}`).sort();
}

onEachDatabase((db) => {
  test.each(['decorators', 'xml'] as const)(
    'foreign keys and join tables become two-way relations, as %s',
    async (format) => {
      await db.run(
        `CREATE TABLE people (id ${serial(db)}, parent_id int REFERENCES people)`,
        'CREATE TABLE passports (person_id int PRIMARY KEY REFERENCES people ON DELETE CASCADE, country text)',
        `CREATE TABLE books (id ${serial(db)}, author_id int NOT NULL REFERENCES people, editor int REFERENCES people ON DELETE SET NULL,
        state text CHECK (state IN ('draft', 'sold')))`,
        'CREATE TABLE tags (name varchar(20) PRIMARY KEY)',
        'CREATE TABLE book_tags (tag_name varchar(10) REFERENCES tags, book_id int REFERENCES books, PRIMARY KEY (book_id, tag_name))',
        'CREATE TABLE follows (follower_id int REFERENCES people, followee_id int REFERENCES people, PRIMARY KEY (follower_id, followee_id))',
        'CREATE TABLE nicknames (person_id int NOT NULL REFERENCES people, nickname text NOT NULL)',
        'CREATE VIEW roots AS SELECT id FROM people WHERE parent_id IS NULL',
      );
      const reversed = await reverseOf(db, { format });
      const { emf, model } = await reversed.open();
      expect(reversed.source('book.ts').includes('@')).toBe(format === 'decorators');
      expect(relationsOf(emf)).toEqual([
        'Book.author many-to-one Person',
        'Book.editor many-to-one Person',
        'Book.tags many-to-many Tag',
        'Passport.person one-to-one Person',
        'Person.booksByAuthor one-to-many Book',
        'Person.booksByEditor one-to-many Book',
        'Person.children one-to-many Person',
        'Person.followees many-to-many Person',
        'Person.followers many-to-many Person',
        'Person.parent many-to-one Person',
        'Person.passport one-to-one Passport',
        'Tag.books many-to-many Book',
      ]);

      await emf.transaction((em) => {
        const parent = em.persist(make(model.Person, { nicknames: ['P'] }));
        const author = em.persist(make(model.Person, { parent, followees: [parent] }));
        em.persist(make(model.Passport, { person: author }));
        em.persist(
          make(model.Book, {
            author,
            state: model.BookState.SOLD,
            tags: [em.persist(make(model.Tag, { name: 'new' }))],
          }),
        );
      });
      expect(await db.rows('SELECT follower_id, followee_id FROM follows')).toEqual([[2, 1]]);
      expect(await db.rows('SELECT book_id, tag_name FROM book_tags')).toEqual([[1, 'new']]);
      expect(await db.rows('SELECT * FROM nicknames')).toEqual([[1, 'P']]);
      expect(await db.column('SELECT person_id FROM passports')).toEqual([2]);
      await expect(emf.transaction(async (em) => em.remove((await em.find(model.Root, 1))!))).rejects.toThrow(
        'is a view',
      );
    },
  );

  test('composite keys may share columns, and name them in another order', async () => {
    await db.run(
      'CREATE TABLE tenant (id int PRIMARY KEY)',
      'CREATE TABLE product (tenant_id int REFERENCES tenant, code varchar(8), PRIMARY KEY (tenant_id, code))',
      'CREATE TABLE basket (no int, tenant_id int REFERENCES tenant, PRIMARY KEY (tenant_id, no))',
      `CREATE TABLE line (tenant_id int, basket_no int, position int, product_code varchar(8),
        PRIMARY KEY (tenant_id, basket_no, position),
        FOREIGN KEY (basket_no, tenant_id) REFERENCES basket (no, tenant_id),
        FOREIGN KEY (tenant_id, product_code) REFERENCES product)`,
    );
    const { emf, model } = await (await reverseOf(db, { idClasses: true })).open();
    await emf.transaction((em) => {
      const tenant = em.persist(make(model.Tenant, { id: 1 }));
      const basket = em.persist(make(model.Basket, { tenant, no: 20 }));
      em.persist(
        make(model.Line, { basket, position: 1, product: em.persist(make(model.Product, { tenant, code: 'p' })) }),
      );
      em.persist(make(model.Line, { basket, position: 2 }));
    });
    expect(await db.rows('SELECT * FROM line ORDER BY position')).toEqual([
      [1, 20, 1, 'p'],
      [1, 20, 2, null],
    ]);
    const em = emf.createEntityManager();
    const line = await em.find(model.Line, model.LineId.parse('[1,20,2]'));
    expect(line).toMatchObject({ position: 2, product: null });
    expect(String(em.getObjectId(line!))).toBe('[1,20,2]');
  });

  test('a key may refer to a unique column, its own row, or a table that has no class', async () => {
    await db.run(
      'CREATE TABLE country (id int PRIMARY KEY, code varchar(2) NOT NULL UNIQUE)',
      'CREATE TABLE loose (mark int UNIQUE)',
      `CREATE TABLE city (id int PRIMARY KEY REFERENCES city, country text, country_code varchar(2) REFERENCES country (code),
        mark int REFERENCES loose (mark))`,
      "INSERT INTO country VALUES (1, 'NZ')",
      "INSERT INTO city VALUES (5, 'Aotearoa', 'NZ', NULL)",
    );
    const reversed = await reverseOf(db, { inverseRelations: false });
    const { emf, model } = await reversed.open();
    const city: any = await emf.transaction((em) => em.find(model.City, 5, { fetch: ['countryRef'] } as any));

    expect(city).toMatchObject({ country: 'Aotearoa', countryRef: { id: 1 }, mark: null });
    expect(relationsOf(emf)).toEqual(['City.city one-to-one City', 'City.countryRef many-to-one Country']);
    expect(reversed.notes).toContainEqual({
      object: 'city.mark',
      message: 'A plain value and no relation, as loose has no class.',
    });
  });

  test('a circle of required keys, and a key to a unique index, need no migration', async () => {
    const circle = 'REFERENCES shop ON DELETE RESTRICT';
    await db.run(
      `CREATE TABLE clerk (id int PRIMARY KEY, badge int NOT NULL, shop_id int NOT NULL ${db.postgres ? '' : circle})`,
      'CREATE UNIQUE INDEX badges ON clerk (badge DESC)',
      'CREATE TABLE shop (id int PRIMARY KEY, manager_badge int NOT NULL REFERENCES clerk (badge) ON DELETE CASCADE)',
      ...(db.postgres ? [`ALTER TABLE clerk ADD FOREIGN KEY (shop_id) ${circle}`] : []),
    );
    expect(relationsOf((await (await reverseOf(db)).open()).emf)).toContain('Shop.manager many-to-one Clerk');
  });

  test('schema XML serves as the source, and its logical keys become relations', async () => {
    await db.run('CREATE TABLE shelf (id int PRIMARY KEY)', 'CREATE TABLE jar (id int PRIMARY KEY, shelf_id int)');
    await db.run('INSERT INTO shelf VALUES (1)', 'INSERT INTO jar VALUES (2, 1)');
    const id = '<pk column="id"/><column name="id" type="integer" not-null="true"/>';
    const schemaFile = write(
      join(db.folder, 'schema.xml'),
      `<schemas><schema><table name="shelf">${id}</table><table name="jar">${id}<column name="shelf_id" type="integer"/>
        <fk to-table="shelf" column="shelf_id" delete-action="none"/></table></schema></schemas>`,
    );
    const { emf } = await (await reverseOf(db, { schemaFile })).open();
    const jars = await emf.transaction((em) =>
      em.createQuery('select j.id from Shelf s join s.jars j').getResultList(),
    );
    expect(jars).toEqual([2]);
  });
});
