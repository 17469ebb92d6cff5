import {
  type ClassMetaData,
  Column,
  type ColumnOptions,
  DataStoreId,
  defineEntity,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  Id,
  ManyToMany,
  ManyToOne,
  Table,
} from 'perdure';
import { MappingDefaults } from 'perdure/spi';
import { make, onEachDatabase } from '../support/databases';
import { foreignKeysOf, indexesOf } from './catalog';
import { failureOf, INT, save, STRING } from './life-cycle';

@Embeddable()
class Tag {
  @Column(STRING) strLabel = 'l';
}

@Entity()
@DataStoreId()
class Shop {
  @ManyToOne(() => Shop, { optional: true }) parent: Shop | null = null;
  @Embedded(() => Tag, { optional: true }) tag: Tag | null = null;
  @ElementCollection(STRING) hours = ['b', 'a'];
  @Column({ enum: ['OPEN', 'SHUT'] }) state = 'SHUT';
  @Column({ ...STRING, nullable: true, unique: true }) mCode: string | null = null;
}

@Entity()
class Kiosk extends Shop {}

onEachDatabase((db) => {
  const open = (MappingDefaults: unknown) => db.open([Shop, Kiosk], { MappingDefaults });
  const COLUMNS = ['dtype', 'id', 'm_code', 'parent_id', 'state', 'tag_str_label'];

  it('with no keys: one table, real and indexed foreign keys, and no version, indicator or order', async () => {
    await save(await open(undefined), new Kiosk());
    expect(await db.tables()).toEqual(['shop', 'shop_hours']);
    expect([await db.columnsOf('shop'), await db.columnsOf('shop_hours')]).toEqual([COLUMNS, ['hours', 'shop_id']]);
    expect(await indexesOf(db, 'shop')).toEqual(['dtype', 'parent_id', 'unique m_code']);
    expect(await foreignKeysOf(db, 'shop')).toEqual(['parent_id > shop']);
    expect(await db.column('SELECT state FROM shop')).toEqual(['SHUT']);
  });

  it.each<[keys: string, added: string[], removed: string[]]>([
    ['RemoveHungarianNotation=true', ['code', 'tag_label'], ['m_code', 'tag_str_label']],
    ['SubclassStrategy=vertical', [], ['dtype']],
    ['SubclassStrategy=vertical, DiscriminatorStrategy=value-map', [], []],
    ['VersionStrategy=version-number', ['version'], []],
    ['VersionStrategy=timestamp, VersionColumnName=stamp', ['stamp'], []],
    ['DataStoreIdColumnName=oid', ['oid', 'parent_oid'], ['id', 'parent_id']],
    ['DiscriminatorColumnName=Kind', ['Kind'], ['dtype']],
    ['AddNullIndicator=true', ['tag_present'], []],
    ['AddNullIndicator=true, NullIndicatorColumnName=tagged', ['tagged'], []],
  ])('%s changes the columns', async (keys, added, removed) => {
    const emf = await open(keys);
    await save(emf, make(Kiosk, { tag: new Tag() }));
    expect(await db.columnsOf('shop')).toEqual([...COLUMNS.filter((name) => !removed.includes(name)), ...added].sort());
    expect(await emf.transaction((em) => em.find(Shop, 1, { fetch: ['hours'] }))).toMatchObject({ tag: new Tag() });
  });

  it.each([
    ['IndexDiscriminator=false', ['parent_id']],
    ['IndexPhysicalForeignKeys=false', ['dtype']],
    ['ForeignKeyDeleteAction=none, IndexPhysicalForeignKeys=false', ['dtype', 'parent_id']],
    ['ForeignKeyDeleteAction=none, IndexLogicalForeignKeys=false', ['dtype']],
    ['VersionStrategy=version-number, IndexVersion=true', ['dtype', 'parent_id', 'version']],
  ])('%s changes the indexes', async (keys, indexes) => {
    await open(keys);
    expect(await indexesOf(db, 'shop')).toEqual([...indexes, 'unique m_code'].sort());
  });

  it.each([
    ['ForeignKeyDeleteAction=null', ['parent_id > shop SET NULL', 'shop_id > shop']],
    ['ForeignKeyDeleteAction=default', ['parent_id > shop SET DEFAULT', 'shop_id > shop']],
    [
      'ForeignKeyDeleteAction=restrict, JoinForeignKeyDeleteAction=cascade',
      ['parent_id > shop RESTRICT', 'shop_id > shop CASCADE'],
    ],
    ['ForeignKeyDeleteAction=none, JoinForeignKeyDeleteAction=none', []],
  ])('%s changes the foreign keys', async (keys, foreignKeys) => {
    const emf = await open(keys);
    expect([...(await foreignKeysOf(db, 'shop')), ...(await foreignKeysOf(db, 'shop_hours'))]).toEqual(foreignKeys);
    await save(emf, make(Shop, { parent: null }));
    await emf.transaction((em) => em.remove(em.getReference(Shop, 1)));
    expect(await db.count('shop_hours')).toBe(0);
  });

  it('DeferConstraints lets a transaction break a key until it commits', async () => {
    await open('DeferConstraints=true');
    const insert = (id: number, parent: number) =>
      `INSERT INTO shop (id, dtype, state, parent_id) VALUES (${id}, 'Shop', 'OPEN', ${parent})`;
    expect(await failureOf(db, `BEGIN; ${insert(1, 2)}; ${insert(2, 1)}; COMMIT`)).toBe('accepted');
  });

  it.each([
    ['OrderLists=true', 'hours_order'],
    ['OrderLists=true, OrderColumnName=pos', 'pos'],
  ])('%s stores the order of arrays', async (keys, column) => {
    await save(await open(keys), new Shop());
    expect(await db.rows(`SELECT ${column}, hours FROM shop_hours ORDER BY 1`)).toEqual([
      [0, 'b'],
      [1, 'a'],
    ]);
  });

  it('StoreEnumOrdinal stores positions', async () => {
    await save(await open('StoreEnumOrdinal=true'), new Shop());
    expect(await db.column('SELECT state FROM shop')).toEqual([1]);
  });

  it('SubclassStrategy=full gives each class a whole table', async () => {
    await save(await open('SubclassStrategy=full'), new Kiosk());
    expect([await db.count('shop'), await db.count('kiosk')]).toEqual([0, 1]);
  });

  it('BaseClassStrategy chooses for root classes', async () => {
    expect(await db.refusal([Shop], { MappingDefaults: 'BaseClassStrategy=flat' })).toMatch(/Shop.*no superclass/);
  });

  it('DefaultMissingInfo=false asks for every name', async () => {
    const properties = { MappingDefaults: 'DefaultMissingInfo=false' };
    const named = (column: ColumnOptions) =>
      defineEntity(class Row {}, {
        table: 'r',
        fields: { id: [Id(INT), { name: 'i' }], firstName: { ...STRING, ...column } },
      });
    expect(await db.refusal([named({})], properties)).toMatch(/Row.firstName.*must name what would be "first_name"/);
    await db.open([named({ name: 'n' })], properties);
    expect(await db.columnsOf('r')).toEqual(['i', 'n']);
  });

  it('refuses an unknown key, and suggests the nearest', async () => {
    await expect(open('OrderList=true')).rejects.toThrow(/OrderList.*OrderLists/);
  });

  it('takes names from a subclass of the user’s', async () => {
    class Plural extends MappingDefaults {
      override tableName(type: ClassMetaData) {
        return `${super.tableName(type)}s`;
      }
      override databaseName(name: string) {
        return name.toUpperCase();
      }
    }
    await save(await open(Plural), new Kiosk());
    expect(await db.tables()).toEqual(['SHOPs', 'SHOPs_HOURS']);
    expect(await db.columnsOf('SHOPs')).toContain('TAG_STRLABEL');
  });

  describe('jpa', () => {
    @Entity()
    class Maker {
      @Id(INT) id = 1;
      @Column(STRING) name = 'Acme';
    }
    @Entity()
    @Table({ name: 'ORDER' })
    class Purchase {
      @Id(INT) id!: number;
      @Column({ ...STRING, name: '"MixedCase"' }) note!: string | null;
      @ManyToOne(() => Maker, { cascade: 'PERSIST' }) maker!: Maker | null;
      @ManyToMany(() => Maker) others!: Maker[];
    }

    it('allows nulls, fetches to-one relations eagerly, and folds names unless they are quoted', async () => {
      const emf = await db.open([Maker, Purchase], { MappingDefaults: 'jpa' });
      await save(emf, make(Purchase, { id: 1 }), make(Purchase, { id: 2, maker: new Maker() }));
      expect(await emf.transaction((em) => em.findMultiple(Purchase, [1, 2]))).toEqual([
        { id: 1, note: null, maker: null },
        { id: 2, note: null, maker: { id: 1, name: 'Acme' } },
      ]);
      expect(await db.rows('SELECT "MixedCase", MAKER_ID FROM "order" WHERE ID = 2')).toEqual([[null, 1]]);
    });

    it('can leave the field name out of a join table’s second column', async () => {
      const MappingDefaults = 'jpa(PrependFieldNameToJoinTableInverseJoinColumns=false)';
      await db.open([Maker, Purchase], { MappingDefaults });
      expect(await db.rows('SELECT Purchase_id, id FROM ORDER_Maker')).toEqual([]);
    });
  });
});
