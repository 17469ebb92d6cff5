import {
  AttributeOverride,
  Basic,
  Column,
  type ColumnOptions,
  defineEntity,
  Embeddable,
  Embedded,
  Entity,
  GeneratedValue,
  Id,
  Inheritance,
  JoinColumn,
  type JoinColumnOptions,
  ManyToOne,
  OneToMany,
  SecondaryTable,
  Version,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { expectLifeCycle, INT, MAYBE_STRING, OPTIONAL, save, STRING } from './life-cycle';

@Embeddable()
class Size {
  @Column(INT) width = 1;
}

@Entity()
class Maker {
  @Id() @GeneratedValue() id!: number;
  @Column(STRING) name = 'Acme';
  @OneToMany(() => Product, { mappedBy: 'maker' }) products!: Product[];
}

@Entity()
@SecondaryTable({ name: 'detail', pkJoinColumns: [{ name: 'product_id' }] })
@SecondaryTable({ name: 'stock', optional: false })
class Product {
  @Id() @GeneratedValue() id!: number;
  @Version() version!: number;
  @Column(STRING) name = 'lamp';
  @Column({ ...MAYBE_STRING, table: 'detail' }) blurb: string | null = null;
  @Basic({ fetch: 'LAZY' }) @Column({ ...MAYBE_STRING, table: 'detail' }) manual: string | null = null;
  @ManyToOne(() => Maker, OPTIONAL) @JoinColumn({ table: 'detail' }) maker: Maker | null = null;
  @Embedded(() => Size, { optional: true })
  @AttributeOverride({ name: 'width', column: { table: 'detail' } })
  size: Size | null = null;
  @Column({ ...INT, table: 'stock' }) units = 0;
}

@Entity()
@SecondaryTable({ name: 'licence', optional: false })
class Software extends Product {
  @Column({ ...STRING, table: 'licence' }) terms = 'MIT';
}

@Entity()
@Inheritance({ strategy: 'JOINED' })
@SecondaryTable({ name: 'warranty' })
class Hardware extends Product {
  @Column({ ...MAYBE_STRING, table: 'warranty' }) cover: string | null = null;
}

@Entity()
@Inheritance({ strategy: 'TABLE_PER_CLASS' })
class Sample extends Product {}

const ENTITIES = [Maker, Product, Software, Hardware];

onEachDatabase((db) => {
  it('takes inner and outer joined tables, also of subclasses, through the life cycle', () =>
    expectLifeCycle<Product>(db, {
      entities: [...ENTITIES, Sample],
      type: Product,
      fetch: ['maker', 'manual'],
      create: (n) =>
        make(
          [Product, Software, Hardware, Product, Sample, Hardware][n % 6],
          n % 2 ? {} : { blurb: `b${n}`, maker: new Maker(), size: new Size() },
        ),
      edit(product, round, n) {
        product.units = round;
        product.blurb = round === 2 ? null : `r${round}`;
        product.manual = `m${n}`;
        product.maker = round === 2 ? null : make(Maker, { name: `m${round}` });
        product.size = product.size ? null : make(Size, { width: round });
        if (product instanceof Software) product.terms += round;
        if (product instanceof Hardware) product.cover = `${round} years`;
      },
    }));

  it('gives an outer-joined table a row only once there is something to put in it', async () => {
    const emf = await db.open(ENTITIES);
    await save(emf, new Product());
    expect([await db.rows('SELECT id, units FROM stock'), await db.count('detail')]).toEqual([[[1, 0]], 0]);
    await emf.transaction(async (em) => void ((await em.find(Product, 1))!.blurb = 'bright'));
    expect(await db.rows('SELECT product_id, blurb, maker_id FROM detail')).toEqual([[1, 'bright', null]]);
    expect(await db.column('SELECT version FROM product')).toEqual([2]);
  });

  it('leaves alone the tables whose fields did not change', async () => {
    const emf = await db.open(ENTITIES);
    await save(emf, make(Product, { blurb: 'b' }));
    const writes = await writesOf(emf, () =>
      emf.transaction(async (em) => void ((await em.find(Product, 1))!.name = 'x')),
    );
    expect(writes).toEqual([expect.stringMatching(/^UPDATE "product"/)]);
  });

  it('sees no entity where an inner-joined row is missing, whichever class is asked for', async () => {
    const emf = await db.open(ENTITIES);
    const products = [new Product(), new Product(), new Software(), new Software()];
    for (const product of products) await save(emf, product);
    await db.run('DELETE FROM stock WHERE id = 2', 'DELETE FROM licence WHERE id = 4');
    const em = emf.createEntityManager();
    expect((await em.select(Product).orderBy('id').getResultList()).map(({ id }) => id)).toEqual([1, 3]);
    expect([await em.select(Product).count(), await em.select(Software).count()]).toEqual([2, 1]);
    expect(await em.findMultiple(Product, [2, 4])).toEqual([null, null]);
  });

  it('filters, sorts and loads an inverse side by columns of a secondary table', async () => {
    const emf = await db.open(ENTITIES);
    const maker = new Maker();
    await save(
      emf,
      make(Product, { name: 'b', blurb: 'z', maker }),
      make(Product, { name: 'c' }),
      make(Software, { name: 'a', blurb: 'y', maker }),
    );
    const em = emf.createEntityManager();
    const names = (products: Product[]) => products.map(({ name }) => name).join('');
    expect(names(await em.select(Product).orderBy('blurb').getResultList())).toBe('abc');
    expect(names(await em.select(Product).where({ blurb: null }).getResultList())).toBe('c');
    expect(names((await emf.transaction((other) => other.find(Maker, 1, { fetch: ['products'] })))!.products)).toMatch(
      /^(ab|ba)$/,
    );
  });

  it('joins on a composite id by the referenced columns', async () => {
    @Entity()
    @SecondaryTable({
      name: 'extra',
      pkJoinColumns: [
        { name: 'b', referencedColumnName: 'no' },
        { name: 'a', referencedColumnName: 'region' },
      ],
    })
    class Depot {
      @Id(STRING) region = 'north';
      @Id(INT) no = 4;
      @Column({ ...STRING, table: 'extra' }) note = 'n';
    }
    const emf = await db.open([Depot]);
    await save(emf, new Depot());
    expect(await db.rows('SELECT a, b, note FROM extra')).toEqual([['north', 4, 'n']]);
    expect(await emf.transaction((em) => em.find(Depot, { region: 'north', no: 4 }))).toEqual(new Depot());
  });

  it('refuses an undeclared table, an id in a secondary table, and a join on other columns', async () => {
    const define = (id: ColumnOptions, code: ColumnOptions, pkJoinColumns?: JoinColumnOptions) =>
      defineEntity(class Part {}, {
        annotations: [SecondaryTable({ name: 'extra', pkJoinColumns })],
        fields: { id: [Id(INT), id], code: { ...STRING, ...code } },
      });
    expect(await db.refusal([define({}, { table: 'extar' })])).toMatch(/no table "extar".*extra/);
    expect(await db.refusal([define({ table: 'extra' }, {})])).toMatch(/must lie in its primary table/);
    expect(await db.refusal([define({}, {}, { referencedColumnName: 'code' })])).toMatch(/whole id/);
  });
});
