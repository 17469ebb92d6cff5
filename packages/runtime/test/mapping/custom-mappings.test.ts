import {
  CollectionTable,
  Column,
  Columns,
  defineEntity,
  DiscriminatorStrategy,
  ElementCollection,
  ElementStrategy,
  Entity,
  GeneratedValue,
  Id,
  Inheritance,
  KeyStrategy,
  ManyToOne,
  type MemberDefinition,
  OneToMany,
  OptimisticLockError,
  Strategy,
  VersionColumn,
  VersionStrategy,
} from 'perdure';
import {
  BasicValue,
  type ClassMapping,
  type ClassStrategy,
  type Column as TableColumn,
  type ColumnOf,
  type DiscriminatorStrategy as Discriminating,
  type EntityWrite,
  type FieldLoad,
  type FieldMetaData,
  type FieldStrategy,
  FlatClassStrategy,
  FullClassStrategy,
  type Mapper,
  type OwnedTable,
  param,
  type ReadScope,
  refuse,
  registerPlugin,
  sql,
  type ValueHandler,
  type VersionStrategy as Versioning,
} from 'perdure/spi';
import { make, onEachDatabase } from '../support/databases';
import { expectLifeCycle, INT, OPTIONAL, save, STRING } from './life-cycle';

class Money {
  constructor(
    public cents: number,
    public currency = 'EUR',
  ) {}
}

class MoneyHandler implements ValueHandler<Money, [number, string]> {
  columns = () =>
    [
      { name: 'cents', type: 'long' },
      { name: 'currency', type: 'string', length: 3 },
    ] as const;
  toDataStoreValue = ({ cents, currency }: Money): [number, string] => [cents, currency];
  toObjectValue = ([cents, currency]: [number, string]) => new Money(cents, currency);
  fromJSON = (input: any) => new Money(input.cents, input.currency);
}

class FlagHandler implements ValueHandler<boolean, string> {
  yes = 'Y';
  no = 'N';
  columns = () => [{ type: 'string' }] as const;
  toDataStoreValue = (value: boolean) => (value ? this.yes : this.no);
  toObjectValue = (stored: string) => stored === this.yes;
}

type Texts = Record<string, string>;

/** A row for each language, in a table of its own. */
class Translations implements FieldStrategy {
  #rows!: OwnedTable<{ language: string; text: string }>;

  map(field: FieldMetaData, _owner: ClassMapping, mapper: Mapper) {
    this.#rows = mapper.ownedTable(field, { language: { type: 'string', length: 2 }, text: 'text' });
  }
  load(load: FieldLoad) {
    return this.#rows.load(load, (rows) => Object.fromEntries(rows.map(({ language, text }) => [language, text])));
  }
  insert(write: EntityWrite, texts: Texts) {
    for (const [language, text] of Object.entries(texts)) this.#rows.insert(write, { language, text });
  }
  update(write: EntityWrite, texts: Texts) {
    this.delete(write);
    this.insert(write, texts);
  }
  delete(write: EntityWrite) {
    this.#rows.delete(write);
  }
}

/** A whole collection in one column of its owner. */
class Delimited implements FieldStrategy {
  separator = ',';
  #column!: TableColumn;

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper) {
    if (!field.container) refuse('Delimited stores only collections.');
    this.#column = mapper.fieldColumn(field, owner, 'text');
  }
  select(scope: ReadScope) {
    return scope.combine([this.#column], (text: string) => (text ? text.split(this.separator) : []));
  }
  insert(write: EntityWrite, words: string[]) {
    write.set(this.#column, words.join(this.separator));
  }
  update = this.insert;
}

/** The value, and beside it a lower-case copy for other programs. Queries use the first. */
class WithFoldedCopy implements FieldStrategy {
  value!: BasicValue;
  #folded!: TableColumn;

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper) {
    this.value = new BasicValue([mapper.fieldColumn(field, owner, 'string')]);
    this.#folded = mapper.fieldColumn(field, owner, 'string', 'folded');
  }
  select(scope: ReadScope) {
    return this.value.read(scope);
  }
  insert(write: EntityWrite, text: string) {
    this.value.write(text, write);
    write.set(this.#folded, text.toLowerCase());
  }
  update = this.insert;
}

let tenant = 'a';

class PerTenant extends FullClassStrategy implements ClassStrategy {
  #column!: TableColumn;

  mapColumns(mapping: ClassMapping, mapper: Mapper) {
    this.#column = mapper.classColumn(mapping, 'tenant', 'string');
  }
  condition(column: ColumnOf) {
    return sql`${column(this.#column)} = ${param(() => tenant)}`;
  }
  write(write: EntityWrite) {
    if (write.change.kind === 'insert') write.set(this.#column, tenant);
  }
}

class RandomVersion implements Versioning {
  map = (mapping: ClassMapping, mapper: Mapper) => mapper.versionColumns(mapping, 'uuid');
  next = () => [crypto.randomUUID()];
}

/** No column: the number of wheels tells the class. */
class ByWheels implements Discriminating {
  expression = (column: ColumnOf, [{ base }]: readonly ClassMapping[]) =>
    `CASE WHEN ${column(base.columnOf('wheels'))} > 2 THEN 'Car' ELSE 'Bike' END`;
  valueFor = ({ type }: ClassMapping) => type.name;
}

registerPlugin('ValueHandler', 'money', MoneyHandler);
registerPlugin('ValueHandler', 'flag', FlagHandler);
registerPlugin('FieldStrategy', 'translations', Translations);
registerPlugin('FieldStrategy', 'delimited', Delimited);
registerPlugin('ClassStrategy', 'per-tenant', PerTenant);
registerPlugin('VersionStrategy', 'random', RandomVersion);
registerPlugin('DiscriminatorStrategy', 'by-wheels', ByWheels);

onEachDatabase((db) => {
  describe('a ValueHandler', () => {
    @Entity()
    class Wallet {
      @Id(INT) id = 1;
      @Strategy(() => MoneyHandler) @Columns([{ name: 'amount' }, { name: 'unit' }]) cash = new Money(5);
      @Column({ type: () => Money, nullable: true }) debt: Money | null = null;
      @Column({ type: 'boolean' }) @Strategy('flag(Yes=oui, No=non)') open = true;
      @ElementCollection() @ElementStrategy(new MoneyHandler()) coins: Money[] = [];
      @ElementCollection(() => Money, { collection: 'map' }) @KeyStrategy('money') rates = new Map<Money, Money>();
    }
    const properties = { MappingDefaults: "FieldStrategies='Money=money'" };

    it('serves fields, elements, map keys and map values through the life cycle', () =>
      expectLifeCycle(db, {
        entities: [Wallet],
        properties,
        type: Wallet,
        fetch: ['coins', 'rates'],
        create: (id) =>
          make(Wallet, {
            id,
            coins: [new Money(1), new Money(2)],
            rates: new Map([[new Money(1), new Money(2, 'USD')]]),
          }),
        edit(wallet, round) {
          wallet.cash.cents += round;
          wallet.debt = wallet.debt ? null : new Money(round, 'PEN');
          wallet.open = !wallet.open;
          wallet.coins = [...wallet.coins.filter(({ cents }) => cents !== round), new Money(round + 2)];
          wallet.rates.set(new Money(round + 1), new Money(round));
        },
      }));

    it('names its columns, takes keys from a plugin string, and converts for queries and JSON', async () => {
      const emf = await db.open([Wallet], properties);
      await save(emf, new Wallet());
      await emf.transaction((em) => em.merge(Wallet, { id: 1, debt: { cents: 9, currency: 'PEN' } }));
      expect(await db.rows('SELECT amount, unit, debt_cents, debt_currency, open FROM wallet')).toEqual([
        [5, 'EUR', 9, 'PEN', 'oui'],
      ]);
      const count = (cash: Money) => emf.transaction((em) => em.select(Wallet).where({ cash, open: true }).count());
      expect([await count(new Money(5)), await count(new Money(5, 'USD'))]).toEqual([1, 0]);
      await expect(save(emf, make(Wallet, { id: 2, cash: new Money(1, 'EURO') }))).rejects.toThrow(/Wallet.cash/);
    });
  });

  describe.each(['SINGLE_TABLE', 'TABLE_PER_CLASS'] as const)('a FieldStrategy in a %s hierarchy', (strategy) => {
    @Entity()
    @Inheritance({ strategy })
    class Page {
      @Id() @GeneratedValue() id!: number;
      @Column({ type: 'Texts' }) @CollectionTable({ name: 'titles' }) title: Texts = { en: 'Home' };
      @ElementCollection(STRING) @Strategy("delimited(Separator='|')") @Column({ name: 'csv' }) words = ['a', 'b'];
      @Column(STRING) @Strategy(() => WithFoldedCopy) author = 'Ann';
    }
    @Entity()
    class Cover extends Page {}
    const properties = { MappingDefaults: "FieldStrategies='Texts=translations'" };

    it('goes through the life cycle, in its own table or its owner’s', () =>
      expectLifeCycle(db, {
        entities: [Page, Cover],
        properties,
        type: Page,
        fetch: ['words'],
        create: (n) => make(n % 2 ? Cover : Page, n % 3 ? {} : { title: {}, words: [] }),
        edit(page, round) {
          page.title[`l${round}`] = `text ${round}`;
          page.words.push(`w${round}`);
          page.author += round;
        },
      }));

    it('stores what it says, checks values against its columns, and serves queries if it has a value', async () => {
      const emf = await db.open([Page, Cover], properties);
      await save(emf, new Page());
      expect(await db.rows('SELECT csv, author, author_folded FROM page')).toEqual([['a|b', 'Ann', 'ann']]);
      expect(await db.rows('SELECT page_id, language, text FROM titles')).toEqual([[1, 'en', 'Home']]);
      await expect(save(emf, make(Page, { title: { english: 'x' } }))).rejects.toThrow(/Page.title/);
      const em = emf.createEntityManager();
      expect(await em.select(Page).where({ author: 'Ann' }).count()).toBe(1);
      await expect(async () => em.select(Page).where({ title: {} }).count()).rejects.toThrow(/Page.title/);
    });
  });

  describe('a ClassStrategy', () => {
    @Entity()
    @Strategy('per-tenant')
    @Inheritance({ strategy: 'JOINED' })
    class Invoice {
      @Id(INT) id!: number;
      @Column(INT) total = 0;
      @OneToMany(() => Invoice, { mappedBy: 'corrects' }) corrections!: Invoice[];
      @ManyToOne(() => Invoice, OPTIONAL) corrects: Invoice | null = null;
    }
    @Entity()
    class Refund extends Invoice {}
    afterEach(() => void (tenant = 'a'));

    it('goes through the life cycle', () =>
      expectLifeCycle(db, {
        entities: [Invoice, Refund],
        type: Invoice,
        create: (id) => make(id % 2 ? Refund : Invoice, { id }),
        edit: (invoice, round) => (invoice.total = round),
      }));

    it('hides the rows that fail its condition from finds, queries, relations and subclasses', async () => {
      const emf = await db.open([Invoice, Refund], { OrphanedKeyAction: 'none' });
      await save(emf, make(Invoice, { id: 1 }));
      tenant = 'b';
      await save(emf, make(Refund, { id: 2 }));
      await db.run('UPDATE invoice SET corrects_id = 3 - id');
      expect(await db.column('SELECT tenant FROM invoice ORDER BY id')).toEqual(['a', 'b']);
      for (const [own, other] of [
        [1, 2],
        [2, 1],
      ]) {
        tenant = own === 1 ? 'a' : 'b';
        const em = emf.createEntityManager();
        expect([await em.find(Invoice, other), await em.select(Refund).count()]).toEqual([null, own - 1]);
        const all = await em.select(Invoice).fetch('corrects').fetch('corrections').getResultList();
        expect(all).toEqual([{ id: own, total: 0, corrects: null, corrections: [] }]);
      }
    });

    it('on a subclass, hides its rows from queries on the superclass too', async () => {
      class Published extends FlatClassStrategy {
        #mapping!: ClassMapping;
        mapColumns = (mapping: ClassMapping) => void (this.#mapping = mapping);
        condition = (column: ColumnOf) => `${column(this.#mapping.columnOf('rank'))} > 0`;
      }
      @Entity()
      class Text {
        @Id(INT) id!: number;
      }
      @Entity()
      @Strategy(Published)
      class Story extends Text {
        @Column(INT) rank = 0;
      }
      const emf = await db.open([Story]);
      await save(emf, make(Text, { id: 1 }), make(Story, { id: 2 }), make(Story, { id: 3, rank: 1 }));
      expect(await emf.transaction((em) => em.select(Text).orderBy('id').getResultList())).toEqual([
        { id: 1 },
        { id: 3, rank: 1 },
      ]);
    });

    it('is refused above a table that it would not reach', async () => {
      @Entity()
      @Inheritance({ strategy: 'TABLE_PER_CLASS' })
      class Quote extends Invoice {}
      expect(await db.refusal([Quote])).toMatch(/Quote.*class strategy of Invoice does not reach/);
    });
  });

  describe('a VersionStrategy and a DiscriminatorStrategy', () => {
    @Entity({ abstract: true })
    @VersionStrategy('random')
    @VersionColumn({ name: 'etag' })
    @DiscriminatorStrategy('by-wheels')
    class Vehicle {
      @Id(INT) id!: number;
      @Column(INT) wheels!: number;
      @Column(STRING) colour = 'red';
    }
    @Entity()
    class Car extends Vehicle {}
    @Entity()
    class Bike extends Vehicle {}

    it('go through the life cycle', () =>
      expectLifeCycle<Vehicle>(db, {
        entities: [Car, Bike],
        type: Vehicle,
        create: (id) => (id % 2 ? make(Car, { id, wheels: 4 }) : make(Bike, { id, wheels: 2 })),
        edit: (vehicle, round) => (vehicle.colour += round),
      }));

    it('tell classes apart without a column, and catch a stale write', async () => {
      const emf = await db.open([Car, Bike]);
      await save(emf, make(Car, { id: 1, wheels: 4 }), make(Bike, { id: 2, wheels: 2 }));
      expect(await db.columnsOf('vehicle')).toEqual(['colour', 'etag', 'id', 'wheels']);
      const em = emf.createEntityManager();
      const [bike, ...others] = await em.select(Bike).getResultList();
      expect([bike.id, others]).toEqual([2, []]);
      await emf.transaction(async (other) => void ((await other.find(Bike, 2))!.colour = 'blue'));
      bike.colour = 'green';
      await expect(em.flush()).rejects.toBeInstanceOf(OptimisticLockError);
    });
  });

  it('refuses a plugin that is unknown, incomplete or misplaced, and reports a plugin’s own refusal', async () => {
    const refusal = (value: MemberDefinition) =>
      db.refusal([defineEntity(class Odd {}, { fields: { id: Id(INT), value } })]);
    expect(await refusal(Strategy('mony'))).toMatch(/Odd.value.*mony.*money/);
    expect(await refusal(Strategy('flag(Maybe=m)'))).toMatch(/Maybe/);
    expect(await refusal(Strategy({ map: () => undefined }))).toMatch(/lacks insert\(\), update\(\), select\(\)/);
    expect(await refusal([Strategy('money'), Column({ name: 'one' })])).toMatch(/names 1 column.*takes 2/);
    expect(await refusal([ElementCollection(), ElementStrategy('translations')])).toMatch(/take a ValueHandler/);
    expect(await refusal([Strategy('translations'), { default: 'x' }])).toMatch(
      /"default" and "generated" do not apply/,
    );
    expect(await refusal(Strategy('delimited'))).toBe('Odd.value: Delimited stores only collections.');
  });
});
