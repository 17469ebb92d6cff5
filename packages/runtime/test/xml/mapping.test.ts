import { Column, Entity, EntityListeners, Id, ManyToOne, NamedQuery, OneToMany, PrePersist } from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { orm, XmlUnits } from './mapping-files';

const calls: string[] = [];
beforeEach(() => (calls.length = 0));

class Audit {
  note(entity: object): void {
    calls.push(`default ${entity.constructor.name}`);
  }
}
class Own {
  prePersist(): void {
    calls.push('own');
  }
}

@Entity({ name: 'Rack' })
@NamedQuery({ name: 'pick', query: 'select r from Rack r' })
class Shelf {
  @Id({ type: 'int' }) id = 1;
  @OneToMany(() => Item, { mappedBy: 'shelf', collection: 'set' }) items = new Set<Item>();
}

@Entity()
@EntityListeners(Own)
class Item {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'string', name: 'caption' }) label = 'a';
  @Column({ type: 'int' }) stock = 2;
  @ManyToOne(() => Shelf, { optional: true }) shelf: Shelf | null = null;
  @PrePersist() decorated(): void {
    calls.push('decorated');
  }
  named(): void {
    calls.push('named');
  }
}

const unitDefaults = (body: string): string =>
  `<persistence-unit-metadata><persistence-unit-defaults>${body}</persistence-unit-defaults></persistence-unit-metadata>`;

onEachDatabase((db) => {
  const units = new XmlUnits(db);

  test('maps plain classes, with types that are stated or follow from the column', async () => {
    class Author {
      id!: number;
      name = 'Ursula';
      version!: number;
      books: Book[] = [];
      notes = new Map([['a', 1]]);
    }
    class Book {
      id = 7;
      price = '9.50';
      published = '2020-02-29';
      state = 'out';
      author!: Author;
    }
    class Novel extends Book {
      blurb = 'long';
    }
    const emf = await units.open(
      [Author, Book, Novel],
      orm(`<package>shop</package>
      <named-query name="all"><query><![CDATA[select b from Book b where b.id < 9]]></query></named-query>
      <entity class="Author" access="FIELD"><attributes>
        <id name="id"><generated-value/></id>
        <basic name="name"><column length="40"/></basic>
        <version name="version"/>
        <one-to-many name="books" target-entity="shop.Book" mapped-by="author"><cascade><cascade-all/></cascade></one-to-many>
        <element-collection name="notes" target-class="java.lang.Integer"><map-key-class class="java.lang.String"/></element-collection>
      </attributes></entity>
      <entity class="shop.Book"><discriminator-value>1</discriminator-value><discriminator-column discriminator-type="INTEGER"/><attributes>
        <id name="id" perdure:type="int"/>
        <basic name="price"><column precision="6" scale="2"/></basic>
        <basic name="published"><temporal>DATE</temporal></basic>
        <basic name="state"><perdure:enum><perdure:member name="In" value="in"/><perdure:member name="Out" value="out"/></perdure:enum><enumerated>STRING</enumerated></basic>
        <many-to-one name="author" target-entity="Author"><join-column name="written_by"/></many-to-one>
      </attributes></entity>
      <entity class="shop.Outer$Novel"><discriminator-value>2</discriminator-value><attributes><basic name="blurb"><lob/></basic></attributes></entity>`),
    );
    await emf.transaction((em) => em.persist(make(Author, { books: [new Novel()] })));
    expect(await db.rows('SELECT id, dtype, state, written_by, blurb FROM book')).toEqual([[7, 2, 'Out', 1, 'long']]);
    const em = emf.createEntityManager();
    const [book] = (await em.createNamedQuery('all').getResultList()) as Book[];
    expect(book).toBeInstanceOf(Novel);
    expect(book).toMatchObject({ price: '9.50', published: '2020-02-29', state: 'out' });
    expect([...(await em.load(await em.load(book, 'author'), 'notes'))]).toEqual([['a', 1]]);
  });

  test('overrides decorators for one factory only, and keeps their types', async () => {
    const xml = orm(`<entity class="Item"><table name="article"/><pre-persist method-name="named"/>
      <named-query name="pick"><query>select i.label from Item i</query></named-query>
      <attributes><basic name="label"/><transient name="stock"/><many-to-one name="shelf"><join-column name="place"/></many-to-one></attributes></entity>
      <entity class="Shelf"><attributes><one-to-many name="items" mapped-by="shelf" fetch="EAGER"/></attributes></entity>`);
    const overridden = await units.open([Shelf, Item], xml);
    const decorated = await db.open([Shelf, Item]);
    await overridden.transaction((em) => em.persist(make(Item, { shelf: em.persist(new Shelf()) })));
    await decorated.transaction((em) => em.persist(new Item()));

    expect(await db.tables()).toEqual(['article', 'item', 'rack']);
    expect(await db.columnsOf('article')).toEqual(['id', 'label', 'place']);
    expect(await db.columnsOf('item')).toEqual(['caption', 'id', 'shelf_id', 'stock']);
    expect(calls).toEqual(['own', 'named', 'own', 'decorated']);
    const em = overridden.createEntityManager();
    expect(await em.createNamedQuery('pick').getResultList()).toEqual(['a']);
    expect((await em.find(Shelf, 1))!.items).toBeInstanceOf(Set);
  });

  test.each([
    ['', 'metadata-complete="true"'],
    ['<persistence-unit-metadata><xml-mapping-metadata-complete/></persistence-unit-metadata>', ''],
  ])('complete metadata leaves the decorators only their types: %s%s', async (unit, attribute) => {
    const xml = `${unit}<entity class="Item" ${attribute}><attributes><id name="id"/><basic name="label"/></attributes></entity>`;
    const emf = await units.open([Item], orm(xml));
    await emf.transaction((em) => em.persist(new Item()));
    expect(await db.columnsOf('item')).toEqual(['id', 'label']);
    expect(calls).toEqual([]);
  });

  test('unit defaults reach classes that XML does not mention', async () => {
    const listener = '<entity-listener class="Audit"><pre-persist method-name="note"/></entity-listener>';
    const emf = await units.open(
      [Shelf, Item, Audit],
      [
        orm(unitDefaults(`<cascade-persist/><entity-listeners>${listener}</entity-listeners>`)),
        orm('<entity class="Shelf"><exclude-default-listeners/></entity>'),
      ],
    );
    await emf.transaction((em) => em.persist(make(Item, { shelf: new Shelf() })));
    expect(await db.count('rack')).toBe(1);
    expect(calls).toEqual(['default Item', 'own', 'decorated']);
  });

  test("a file's schema wins over the unit's, and a subclass without a table takes neither", async () => {
    class Crate extends Shelf {}
    const other = `${db.schema}_other`;
    await units.open(
      [Shelf, Item, Crate],
      [
        orm(`${unitDefaults(`<schema>${other}</schema>`)}<entity class="Crate"/>`),
        orm(`<schema>${db.schema}</schema><entity class="Item"/>`),
      ],
    );
    const tables = db.postgres
      ? await db.column(`SELECT schemaname || '.' || tablename FROM pg_tables WHERE schemaname LIKE '${db.schema}%'`)
      : await db.tables();
    expect(tables.sort()).toEqual([`${db.schema}.item`, `${other}.rack`]);
  });

  test('delimited identifiers keep their case under the jpa defaults', async () => {
    const xml = orm(
      `${unitDefaults('<delimited-identifiers/>')}<entity class="Item"><table name="My Items"/></entity>`,
    );
    await units.open([Shelf, Item], xml, { MappingDefaults: 'jpa' });
    expect(await db.tables()).toEqual(['My Items', 'Rack']);
  });

  test('finds classes, converters and enums in modules', async () => {
    units.write(
      'model.js',
      `exports.Tag = class Tag {}; exports.Size = { Small: 's' };
       exports.reversed = { convertToDatabaseColumn: (v) => -v, convertToEntityAttribute: (v) => -v };`,
    );
    const emf = await units.open(
      [],
      orm(`<entity class="./model.js#Tag"><attributes><id name="id" perdure:enum="./model.js#Size"/>
        <basic name="rank" perdure:type="int"><column name="place"/><convert converter="./model.js#reversed"/></basic></attributes></entity>`),
    );
    await emf.transaction((em) => em.merge(emf.getMetamodel().entity('Tag').describedType, { id: 's', rank: 3 }));
    expect(await db.rows('SELECT id, place FROM tag')).toEqual([['s', -3]]);
  });

  test("reads OpenJPA's extensions", async () => {
    const emf = await units.open(
      [Shelf, Item],
      `<entity-mappings xmlns="http://openjpa.apache.org/ns/orm/extendable" xmlns:x="http://openjpa.apache.org/ns/orm"
          xmlns:orm="http://java.sun.com/xml/ns/persistence/orm" version="2.0">
        <x:openjpa-version version="1.0"/>
        <entity class="Item"><attributes>
          <many-to-one name="shelf"><orm:join-column nullable="true"/>
            <x:many-to-one dependent="false"><x:foreign-key delete-action="NULL"/></x:many-to-one></many-to-one>
        </attributes><x:entity version-strategy="version-numbers">
          <x:version-columns><x:version-column name="v"/></x:version-columns></x:entity></entity>
      </entity-mappings>`,
    );
    await emf.transaction((em) => em.persist(make(Item, { shelf: em.persist(new Shelf()) })));
    await emf.transaction((em) => em.createNativeQuery('DELETE FROM rack').executeUpdate());
    expect(await db.rows('SELECT shelf_id, v FROM item')).toEqual([[null, 1]]);
  });
});
