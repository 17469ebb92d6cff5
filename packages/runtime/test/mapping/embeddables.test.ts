import {
  AssociationOverride,
  AttributeOverride,
  Basic,
  Column,
  defineEntity,
  ElementCollection,
  Embeddable,
  Embedded,
  EmbeddedMapping,
  type EmbeddedMappingOptions,
  Entity,
  GeneratedValue,
  Id,
  ManyToMany,
  ManyToOne,
  MappingOverride,
  OneToMany,
  OrderColumn,
  Version,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { ALL, expectLifeCycle, INT, MAYBE_STRING, OPTIONAL, save, STRING } from './life-cycle';

@Entity()
class Country {
  @Id() @GeneratedValue() id!: number;
  @Column(STRING) name = 'Peru';
}

@Embeddable()
class Point {
  @Column(INT) x = 0;
  @Column(INT) y = 0;
}

@Embeddable()
class Address {
  @Column(STRING) city = 'Lima';
  @Embedded(() => Point, { optional: true }) point: Point | null = null;
  @ManyToOne(() => Country, OPTIONAL) country: Country | null = null;
  @ElementCollection(STRING) @OrderColumn() lines: string[] = [];
  @ManyToMany(() => Country, ALL) neighbours: Country[] = [];
  @Basic({ ...STRING, fetch: 'LAZY' }) directions = 'left';
}

@Entity()
class Person {
  @Id() @GeneratedValue() id!: number;
  @Version() version!: number;
  @Embedded(() => Address) home = new Address();
  @Embedded(() => Address, { optional: true })
  @AttributeOverride({ name: 'point.x', column: { name: 'east' } })
  @AssociationOverride({ name: 'country', joinColumns: { name: 'works_in' } })
  @AssociationOverride({ name: 'neighbours', joinTable: { name: 'borders' } })
  @MappingOverride({ name: 'lines', containerTable: { name: 'office_lines' }, columns: { name: 'line' } })
  work: Address | null = null;
}

const PEOPLE = [Country, Person];
const address = (n: number): Address =>
  make(Address, {
    city: `c${n}`,
    point: n % 3 ? make(Point, { x: n }) : null,
    country: new Country(),
    lines: ['b', 'a'],
    neighbours: [make(Country, { name: `n${n}` })],
  });

@Embeddable()
class Note {
  @Column(MAYBE_STRING) title: string | null = null;
  @Column(MAYBE_STRING) body: string | null = null;
}

function noted(mapping?: EmbeddedMappingOptions) {
  class Card {
    id!: number;
    note: Note | null = null;
  }
  const note = [Embedded(() => Note, { optional: true }), ...(mapping ? [EmbeddedMapping(mapping)] : [])];
  return defineEntity(Card, { fields: { id: Id(INT), note } });
}

onEachDatabase((db) => {
  it('takes nested embeddables with relations and collections through the life cycle', () =>
    expectLifeCycle(db, {
      entities: PEOPLE,
      type: Person,
      fetch: ['country', 'lines', 'neighbours', 'directions'].flatMap((name) => [`home.${name}`, `work.${name}`]),
      create: (n) => make(Person, { home: address(n), work: n % 2 ? address(n + 1) : null }),
      edit(person, round, n) {
        person.home.point = person.home.point ? null : make(Point, { y: round });
        person.home.lines.push(`r${round}`);
        person.home.directions += round;
        person.home.country!.name += round;
        person.work = person.work && n % 3 ? null : address(n + round);
      },
    }));

  it('stores fields under their path, or where an override says', async () => {
    await save(await db.open(PEOPLE), make(Person, { home: address(1), work: address(2) }));
    expect(
      await db.rows('SELECT home_city, home_point_x, home_country_id, work_city, east, work_point_y FROM person'),
    ).toEqual([['c1', 1, 1, 'c2', 2, 0]]);
    expect(await db.columnsOf('person')).toContain('works_in');
    expect(await db.tables()).toEqual([
      'borders',
      'country',
      'office_lines',
      'person',
      'person_home_lines',
      'person_home_neighbours',
    ]);
    expect(await db.column('SELECT line FROM office_lines ORDER BY work_lines_order')).toEqual(['b', 'a']);
  });

  it('writes only the column that changed, and nothing for an equal replacement', async () => {
    const emf = await db.open(PEOPLE);
    await save(emf, make(Person, { home: address(1) }));
    const change = (edit: (person: Person) => unknown) =>
      writesOf(emf, () => emf.transaction(async (em) => void edit((await em.find(Person, 1))!)));
    expect(await change(({ home }) => (home.point = make(Point, { x: 1 })))).toEqual([]);
    const [update] = await change(({ home }) => home.point!.y++);
    expect(update.match(/home_\w+/g)).toEqual(['home_point_y']);
  });

  it('deletes the collections of an embeddable that is cleared without loading them', async () => {
    const emf = await db.open(PEOPLE);
    await save(emf, make(Person, { work: address(1) }));
    await emf.transaction(async (em) => {
      const person = (await em.find(Person, 1))!;
      expect(() => person.work!.lines).toThrow(/Person.work.lines is not loaded/);
      person.work = null;
    });
    expect([await db.count('office_lines'), await db.count('borders')]).toEqual([0, 0]);
  });

  it('selects by an embedded field and by absence, and merges part of one from JSON', async () => {
    const emf = await db.open(PEOPLE);
    await save(emf, make(Person, { home: address(1) }), make(Person, { home: address(2), work: address(3) }));
    const ids = async (where: object) =>
      (await emf.transaction((em) => em.select(Person).where(where).getResultList())).map(({ id }) => id);
    expect([await ids({ home: { point: { x: 2 } } }), await ids({ work: null })]).toEqual([[2], [1]]);
    await emf.transaction((em) => em.merge(Person, { id: 1, home: { point: { y: 9 } } }));
    expect(await db.rows('SELECT home_city, home_point_x, home_point_y FROM person WHERE id = 1')).toEqual([
      ['c1', 1, 9],
    ]);
  });

  it('requires an embeddable and its fields unless they say otherwise', async () => {
    const emf = await db.open(PEOPLE);
    await expect(save(emf, make(Person, { home: null as any }))).rejects.toThrow('Person.home is required');
    const work = make(Address, { city: null as any });
    await expect(save(emf, make(Person, { work }))).rejects.toThrow('Person.work.city is required');
  });

  it('mirrors a relation that lies in an embeddable', async () => {
    @Embeddable()
    class Job {
      @ManyToOne(() => Firm) firm: any;
    }
    @Entity()
    class Worker {
      @Id(INT) id = 1;
      @Embedded(() => Job, { optional: true }) job: Job | null = null;
    }
    @Entity()
    class Firm {
      @Id(INT) id = 5;
      @OneToMany(() => Worker, { mappedBy: 'job.firm', ...ALL }) staff: Worker[] = [];
    }
    const emf = await db.open([Worker, Firm]);
    await save(emf, make(Firm, { staff: [new Worker()] }));
    expect(await db.column('SELECT job_firm_id FROM worker')).toEqual([5]);
    const firm = (await emf.transaction((em) => em.find(Firm, 5, { fetch: ['staff'] })))!;
    expect(firm.staff[0].job!.firm).toBe(firm);
  });

  describe('null indicators', () => {
    async function readBack(Card: ReturnType<typeof noted>, ...notes: (Note | null)[]) {
      const emf = await db.open([Card]);
      await save(emf, ...notes.map((note, id) => make(Card, { id, note })));
      return (await emf.transaction((em) => em.select(Card).orderBy('id').getResultList())).map(({ note }) => note);
    }

    it('without one, reads an embeddable whose columns are all null as null', async () => {
      const half = make(Note, { body: 'b' });
      expect(await readBack(noted(), null, new Note(), half)).toEqual([null, null, half]);
    });

    it.each([
      [true, 'note_present'],
      ['has_note', 'has_note'],
    ])('tells empty from null by a column of its own (%s)', async (nullIndicatorColumnName, column) => {
      expect(await readBack(noted({ nullIndicatorColumnName }), null, new Note())).toEqual([null, new Note()]);
      expect(await db.column(`SELECT ${column} FROM card ORDER BY id`)).toEqual([null, 1]);
    });

    it.each([{ nullIndicatorFieldName: 'title' }, { nullIndicatorColumnName: 'note_title' }])(
      'goes by one of its own fields, and refuses a value that it would lose (%j)',
      async (mapping) => {
        const Card = noted(mapping);
        const titled = make(Note, { title: 't' });
        expect(await readBack(Card, null, titled)).toEqual([null, titled]);
        await db.run("UPDATE card SET note_body = 'stray'");
        const em = (await db.open([Card])).createEntityManager();
        expect((await em.find(Card, 0))!.note).toBeNull();
        (await em.find(Card, 1))!.note!.title = null;
        await expect(em.flush()).rejects.toThrow(/null indicator note.title is null/);
        em.clear();
        em.persist(make(Card, { id: 2, note: make(Note, { body: 'lost' }) }));
        await expect(em.flush()).rejects.toThrow(/null indicator note.title is null/);
      },
    );

    it('never hides a collection behind columns that are all null', async () => {
      @Embeddable()
      class Labels {
        @Embedded(() => Note) note = new Note();
        @ElementCollection(STRING) words = ['w'];
      }
      @Entity()
      class Box {
        @Id(INT) id = 1;
        @Embedded(() => Labels, { optional: true }) labels = new Labels();
      }
      const emf = await db.open([Box]);
      await save(emf, new Box());
      expect(await emf.transaction((em) => em.find(Box, 1, { fetch: ['labels.words'] }))).toEqual(new Box());
    });
  });

  it('refuses what cannot be embedded, with the reason', async () => {
    @Embeddable()
    class Chain {
      @Embedded(() => Chain) next: any;
    }
    @Entity()
    class Broken {
      @Id(INT) id!: number;
      @Embedded(() => Chain) chain!: Chain;
      @Embedded(() => Country) country!: Country;
      @Embedded(() => Point) @AttributeOverride({ name: 'z', column: { name: 'z' } }) point!: Point;
      @Embedded(() => Point, { prefix: 'at_' }) from!: Point;
      @Embedded(() => Point, { prefix: 'at_' }) to!: Point;
    }
    const message = await db.refusal([Country, Broken]);
    expect(message).toMatch(/Chain cannot be embedded in itself/);
    expect(message).toMatch(/Country needs @Embeddable/);
    expect(message).toMatch(/@AttributeOverride names "z"/);
    expect(message).toMatch(/to.x.*"at_x" is also written for Broken.from.x/);
  });
});
