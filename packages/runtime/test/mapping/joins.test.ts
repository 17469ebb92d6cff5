import {
  Basic,
  Column,
  Entity,
  GeneratedValue,
  Id,
  JoinColumn,
  type JoinColumnOptions,
  JoinColumns,
  ManyToOne,
  OneToMany,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { expectLifeCycle, failureOf, INT, MAYBE_STRING, OPTIONAL, save, STRING } from './life-cycle';

let lastNumber = 0;

/** Orders that point at customers, whose id is a region and a number, in the given way. */
function trade(...joinColumns: JoinColumnOptions[]) {
  @Entity()
  class Customer {
    @Id(STRING) region = 'north';
    @Id(INT) no = ++lastNumber;
    @Column({ ...MAYBE_STRING, unique: true }) code: string | null = `c${this.no}`;
    @Column(STRING) name = 'Ann';
    @Basic({ ...STRING, fetch: 'LAZY' }) history = '';
    @OneToMany(() => Purchase, { mappedBy: 'customer' }) purchases: any[] = [];
  }

  @Entity()
  class Purchase {
    @Id() @GeneratedValue() id!: number;
    @ManyToOne(() => Customer, OPTIONAL) @JoinColumns(joinColumns) customer: Customer | null = null;
  }
  const named = (name: string, n: number) => make(Customer, { name, no: n, code: `c${n}` });
  return { entities: [Customer, Purchase], Customer, Purchase, named };
}

const JOINS: [string, JoinColumnOptions[], Record<string, unknown>][] = [
  ['a composite key', [], { customer_region: 'north', customer_no: 7 }],
  [
    'a composite key in another order',
    [
      { name: 'n', referencedColumnName: 'no' },
      { name: 'r', referencedAttributeName: 'region' },
    ],
    { n: 7, r: 'north' },
  ],
  ['part of the key', [{ name: 'n', referencedColumnName: 'no' }], { n: 7 }],
  ['a column outside the key', [{ referencedAttributeName: 'code' }], { customer_code: 'c7' }],
  [
    "a constant on the target's side",
    [
      { name: 'n', referencedColumnName: 'no' },
      { name: 'customer.region', referencedColumnName: "'north'" },
    ],
    { n: 7 },
  ],
  ['a constant on its own side', [{ name: 'kind', referencedColumnName: '3' }], { kind: 3, customer_no: 7 }],
];

onEachDatabase((db) => {
  describe.each(JOINS)('a join on %s', (_, joinColumns, stored) => {
    const { entities, Customer, Purchase, named } = trade(...joinColumns);

    it('goes through the life cycle', () =>
      expectLifeCycle(db, {
        entities,
        type: Purchase,
        fetch: ['customer'],
        create: (n) => make(Purchase, { customer: n % 3 ? named('first', n * 10) : null }),
        edit: (purchase, round, n) => (purchase.customer = n % 2 && round === 1 ? null : named('next', n * 10 + round)),
      }));

    it('is written from a reference, and read lazily, from the other side and in queries', async () => {
      const emf = await db.open(entities);
      await save(emf, named('Ann', 7), named('Bo', 8));
      const id = { region: 'north', no: 7 };
      await emf.transaction((em) => em.persist(make(Purchase, { customer: em.getReference(Customer, id) })));
      await save(emf, new Purchase());
      expect(await db.rows(`SELECT ${Object.keys(stored)} FROM purchase WHERE id = 1`)).toEqual([
        Object.values(stored),
      ]);

      const em = emf.createEntityManager();
      const purchase = (await em.find(Purchase, 1))!;
      expect([em.getObjectId(purchase.customer!), em.isLoaded(purchase.customer!)]).toEqual([id, false]);
      expect(await em.select(Purchase).where({ customer: purchase.customer }).getResultList()).toEqual([purchase]);
      expect(await em.select(Purchase).where({ customer: null }).count()).toBe(1);
      const customers = await em.select(Customer).orderBy('no').fetch('purchases').getResultList();
      expect(customers.map(({ purchases }) => purchases.length)).toEqual([1, 0]);
    });
  });

  it('gives a foreign key only to a join on a unique key', async () => {
    await db.open(trade({ referencedColumnName: 'code' }).entities, { MappingDefaults: 'DeferConstraints=true' });
    expect(await failureOf(db, "INSERT INTO purchase (customer_code) VALUES ('x')")).toMatch(/foreign key/i);
    await db.open(trade({ referencedColumnName: 'no' }).entities);
    expect(await failureOf(db, 'INSERT INTO purchase (customer_no) VALUES (1)')).toBe('accepted');
  });

  it('refuses a target that the join could not find again', async () => {
    const byCode = trade({ referencedColumnName: 'code' });
    const uncoded = make(byCode.Purchase, { customer: make(byCode.Customer, { code: null }) });
    await expect(save(await db.open(byCode.entities), uncoded)).rejects.toThrow(
      /Purchase.customer.*code, which is null/,
    );
    const northern = trade(...JOINS[4][1]);
    const southern = make(northern.Purchase, { customer: make(northern.Customer, { region: 'south' }) });
    await expect(save(await db.open(northern.entities), southern)).rejects.toThrow(/reaches only a Customer whose/);
  });

  it('asks for a flush before joining on a column that the database fills', async () => {
    @Entity()
    class Batch {
      @Id(INT) id = 1;
      @Column({ ...STRING, unique: true, default: 'b1' }) code!: string;
    }
    @Entity()
    class Jar {
      @Id(INT) id = 1;
      @ManyToOne(() => Batch, OPTIONAL) @JoinColumn({ referencedColumnName: 'code' }) batch = new Batch();
    }
    const emf = await db.open([Batch, Jar]);
    await expect(save(emf, new Jar())).rejects.toThrow(/Jar.batch.*Flush the new Batch first/);
    await emf.transaction(async (em) => {
      const batch = em.persist(new Batch());
      await em.flush();
      em.persist(make(Jar, { batch }));
    });
    expect(await db.column('SELECT batch_code FROM jar')).toEqual(['b1']);
  });

  it('refuses join columns that do not add up', async () => {
    const refusal = (...columns: JoinColumnOptions[]) => db.refusal(trade(...columns).entities);
    expect(await refusal({ name: 'only' })).toMatch(/1 join column.*has 2/);
    expect(await refusal({ referencedColumnName: 'cod' })).toMatch(/no mapped column "cod".*code/);
    expect(await refusal({ referencedColumnName: 'history' })).toMatch(/always loaded/);
    expect(await refusal({ referencedAttributeName: 'history' })).toMatch(/always loaded/);
    expect(await refusal({ name: 'a', referencedColumnName: 'no' }, { name: 'b' })).toMatch(/Two of its join columns/);
    expect(await refusal({ name: 'customer.no', referencedColumnName: 'no' })).toMatch(/lies in the target's table/);
    expect(await refusal({ name: 'customer.no', referencedColumnName: "'x'" })).toMatch(/does not fit column "no"/);
  });
});
