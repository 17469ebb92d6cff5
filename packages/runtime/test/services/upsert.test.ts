import {
  Column,
  CreationTimestamp,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  EntityExistsError,
  GeneratedValue,
  Id,
  ManyToOne,
  SoftDelete,
  TenantId,
  UpdateTimestamp,
  Version,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';

@Entity()
class Country {
  @Id({ type: 'string' }) code!: string;
  @Column({ type: 'string' }) name!: string;
}

@Embeddable()
class Size {
  @Column({ type: 'int', nullable: true }) width: number | null = null;
}

@Entity()
class Product {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) sku!: string;
  @Column({ type: 'decimal', precision: 8, scale: 2 }) price = '1.00';
  @Column({ type: 'string', nullable: true }) note: string | null = null;
  @Embedded(() => Size, { optional: true }) size: Size | null = null;
  @ManyToOne(() => Country, { optional: true }) origin: Country | null = null;
  @ElementCollection({ type: 'string' }) tags: string[] = [];
  @Column({ type: 'string' }) @TenantId() shop!: string;
  @SoftDelete() deletedAt: Date | null = null;
  @CreationTimestamp() createdAt!: Date;
  @UpdateTimestamp() updatedAt!: Date;
  @Version() version!: number;
}

const BY_SKU = { on: ['sku'] } as const;

onEachDatabase((db) => {
  const open = async (properties?: Record<string, unknown>) => {
    const emf = await db.open([Country, Product], properties);
    const old = new Date(0);
    await emf.transaction(
      (em) =>
        em.persist(
          make(Product, { sku: 'a', note: 'kept', size: make(Size, { width: 2 }), createdAt: old, updatedAt: old }),
        ),
      { tenant: 'x' },
    );
    return { emf, em: emf.createEntityManager({ tenant: 'x' }) };
  };
  const stored = () => db.rows('SELECT sku, note, version FROM product ORDER BY sku');

  test('inserts new rows, sets the given fields of the others, and gives the ids in order', async () => {
    const { emf, em } = await open({ DataCache: 'true' });
    const before = (await em.find(Product, 1))!;
    em.persist(make(Country, { code: 'fr', name: 'France' }));
    const rows = [{ sku: 'c' }, { sku: 'a', price: '2.5', origin: 'fr', size: null }, { sku: 'b', note: "it's ?" }];
    const ids = await em.upsert(Product, rows, BY_SKU);
    expect(
      (await emf.createEntityManager({ tenant: 'x' }).findMultiple(Product, ids)).map((each) => each!.sku),
    ).toEqual(['c', 'a', 'b']);
    expect(await stored()).toEqual([
      ['a', 'kept', 2],
      ['b', "it's ?", 1],
      ['c', null, 1],
    ]);
    expect(await em.find(Product, 1)).toBe(before);
    expect(before).toMatchObject({ price: '2.50', size: null, origin: { code: 'fr' }, createdAt: new Date(0) });
    expect(before.updatedAt.getTime()).toBeGreaterThan(0);
  });

  test('"update" narrows what is set, down to nothing', async () => {
    const { em } = await open();
    expect(await em.upsert(Product, [{ sku: 'a', note: 'lost' }], { ...BY_SKU, update: [] })).toEqual([1]);
    expect(await stored()).toEqual([['a', 'kept', 1]]);
    await em.upsert(Product, [{ sku: 'a', note: 'lost', price: 3 }], { ...BY_SKU, update: ['price'] });
    expect(await stored()).toEqual([['a', 'kept', 2]]);
  });

  test('goes by an assigned id unless told otherwise, and takes a few statements for many rows', async () => {
    const { emf, em } = await open();
    const countries = (name: string) => Array.from({ length: 1000 }, (_, index) => ({ code: `c${index}`, name }));
    await em.upsert(Country, countries('old').slice(500));
    const statements = await statementsOf(emf, () => em.upsert(Country, countries('new')));
    expect(statements).toHaveLength(db.postgres ? 2 : 3);
    expect(await db.rows('SELECT name, count(*) FROM country GROUP BY name')).toEqual([['new', 1000]]);
  });

  test('concurrent upserts of the same rows all succeed, and none is lost', async () => {
    const { emf } = await open({ Sequence: 'table' });
    const rows = (turn: number) => (turn % 2 ? ['p', 'q', 'r'] : ['r', 'q', 'p']).map((sku) => ({ sku, note: 'n' }));
    await Promise.all(
      [1, 2, 3, 4, 5, 6].map((turn) => emf.createEntityManager({ tenant: 'x' }).upsert(Product, rows(turn), BY_SKU)),
    );
    expect(await db.column("SELECT version FROM product WHERE sku > 'a'")).toEqual([6, 6, 6]);
  });

  test("another tenant's or a soft-deleted row is not touched, and the whole call fails", async () => {
    const { emf, em } = await open();
    const rows = [{ sku: 'b' }, { sku: 'a', note: 'taken', deletedAt: null }];
    await expect(emf.createEntityManager({ tenant: 'y' }).upsert(Product, rows, BY_SKU)).rejects.toThrow(
      EntityExistsError,
    );
    await em.createQuery('delete from Product p').executeUpdate();
    await expect(em.upsert(Product, rows, BY_SKU)).rejects.toThrow(/index 1/);
    expect(await stored()).toEqual([['a', 'kept', 2]]);
    await emf.createEntityManager({ tenant: 'x', filters: { softDelete: false } }).upsert(Product, rows, BY_SKU);
    expect(await em.select(Product).count()).toBe(2);
  });

  test.each([
    [[{ sku: 'b' }], undefined, /needs "on"/],
    [[{ sku: 'b' }, { sku: 'b' }], BY_SKU, /index 0 and 1 stand for the same one/],
    [[{ sku: 'b' }], { on: ['note'] }, /has no .*note/],
    [[{ sku: 'b', version: 3 }], BY_SKU, /cannot test or set Product.version/],
    [[{ sku: 'b', id: 7 }], BY_SKU, /cannot test or set Product.id/],
    [[{ sku: 'b', tags: ['t'] }], BY_SKU, /Product.tags is not in it/],
    [[{ sku: 'b', shop: 'y' }], BY_SKU, /another tenant/],
    [[{ sku: 'b', colour: 1 }], BY_SKU, /no persistent field "colour"/],
    [[{ sku: 'b' }], { ...BY_SKU, update: ['createdAt'] }, /cannot update Product.createdAt/],
    [[{ note: 'b' }], BY_SKU, /Product.sku is required/],
  ])('refuses %j with %j', async (rows, options, message) => {
    const { em } = await open();
    await expect(em.upsert(Product, rows, options as never)).rejects.toThrow(message);
    expect(await db.count('product')).toBe(1);
  });
});
