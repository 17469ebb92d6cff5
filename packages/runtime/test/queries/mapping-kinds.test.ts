import * as q from 'perdure';
import {
  Column,
  Convert,
  DataStoreId,
  ElementCollection,
  Embeddable,
  EmbeddedId,
  Entity,
  Enumerated,
  eq,
  Id,
  Inheritance,
  type InheritanceType,
  ManyToMany,
  ManyToOne,
  MapKey,
  OneToMany,
  OneToOne,
  SecondaryTable,
  Table,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { expectAnswers, expectJpql, listOf } from './answers';

function zoo(strategy: InheritanceType) {
  @Entity()
  @Inheritance({ strategy })
  class Animal {
    @Id() @Column({ type: 'int' }) id!: number;
    @Column({ type: 'string' }) name!: string;
    @ElementCollection({ type: 'string' }) foods: string[] = [];
  }
  @Entity()
  class Dog extends Animal {
    @Column({ type: 'int' }) tricks!: number;
  }
  @Entity()
  class Puppy extends Dog {
    @Column({ type: 'int' }) weeks!: number;
  }
  @Entity()
  class Keeper {
    @Id() @Column({ type: 'int' }) id!: number;
    @ManyToOne(() => Animal, { optional: true }) favourite: Animal | null = null;
    @ManyToMany(() => Animal) animals: Animal[] = [];
  }
  return { Animal, Dog, Puppy, Keeper };
}

@Embeddable()
class SeatId {
  @Column({ type: 'string' }) line!: string;
  @Column({ type: 'int' }) place!: number;
}

@Embeddable()
class Repair {
  @Column({ type: 'string' }) part!: string;
  @Column({ type: 'int' }) cost!: number;
}

enum Comfort {
  Soft = 'soft',
  Hard = 'hard',
}

@Entity()
@SecondaryTable({ name: 'seat_note' })
class Seat {
  @EmbeddedId(() => SeatId) key!: SeatId;
  @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', table: 'seat_note', nullable: true }) note: string | null = null;
  @Column({ type: 'enum', enum: Comfort }) @Enumerated('ORDINAL') comfort = Comfort.Soft;
  @Column({ type: 'string' })
  @Convert({
    converter: {
      convertToDatabaseColumn: (free: boolean) => (free ? 'Y' : 'N'),
      convertToEntityAttribute: (text: string) => text === 'Y',
    },
  })
  free = true;
  @Column({ type: 'xml', nullable: true }) plan: { side: string } | null = null;
  @ElementCollection(() => Repair) repairs: Repair[] = [];
  @OneToOne(() => Ticket, { mappedBy: 'seat', optional: true }) ticket: Ticket | null = null;
}

@Entity()
@DataStoreId()
class Ticket {
  @Column({ type: 'bigint' }) serial!: bigint;
  @OneToOne(() => Seat) seat!: Seat;
}

@Entity()
class Hall {
  @Id() @Column({ type: 'int' }) id!: number;
  @OneToMany(() => Seat, { collection: 'map' }) @MapKey({ name: 'id' }) seats = new Map<number, Seat>();
}

const LONG = 'a_name_that_goes_on_for_so_long_that_only_its_end_tells_it';

@Entity()
@Table({ name: `${LONG}_all` })
class Link {
  @Column({ type: 'string', nullable: true, name: `${LONG}_one` }) first: string | null = null;
  @Column({ type: 'string', name: `${LONG}_two` }) second!: string;
  @Id() @Column({ type: 'int' }) id!: number;
  @ManyToOne(() => Link, { optional: true })
  theLinkThatComesAfterThisOneInTheChainOfLinksWithVeryLongNamesIndeed: Link | null = null;
}

onEachDatabase((db) => {
  it.each(['SINGLE_TABLE', 'JOINED', 'TABLE_PER_CLASS'] as const)('queries a %s hierarchy', async (strategy) => {
    const { Animal, Dog, Puppy, Keeper } = zoo(strategy);
    const emf = await db.open([Animal, Dog, Puppy, Keeper]);
    const animals = [
      make(Animal, { id: 1, name: 'Eel' }),
      make(Dog, { id: 2, name: 'Rex', tricks: 5, foods: ['meat'] }),
      make(Puppy, { id: 3, name: 'Pip', tricks: 1, weeks: 9, foods: ['milk'] }),
    ];
    const keepers = [
      make(Keeper, { id: 1, favourite: animals[0], animals }),
      make(Keeper, { id: 2, favourite: animals[1] }),
      make(Keeper, { id: 3 }),
    ];
    await emf.transaction((em) => [...animals, ...keepers].forEach((entity) => em.persist(entity)));
    const em = emf.createEntityManager();
    const [all, staff] = [em.select(Animal), em.select(Keeper)];

    expect((await all.orderBy('name').getResultList()).map((animal) => animal.constructor)).toEqual([
      Animal,
      Puppy,
      Dog,
    ]);
    await expectJpql(em, {
      'FROM Dog': [2, 3],
      'SELECT f FROM Puppy p JOIN p.foods f': ['milk'],
      'SELECT k FROM Keeper k, Puppy p WHERE p MEMBER OF k.animals': [1],
      'SELECT k, TREAT(k.favourite AS Dog) FROM Keeper k WHERE k.id < 3': [
        [1, null],
        [2, 2],
      ],
      'SELECT a FROM Animal a WHERE TREAT(a AS Dog).name IS NULL OR TREAT(a AS Puppy).foods IS NOT EMPTY': [3],
      'SELECT a, f FROM Animal a JOIN TREAT(a AS Puppy).foods f': [[3, 'milk']],
      'SELECT COUNT(TREAT(a AS Dog)), MIN(TREAT(a AS Dog).name), MIN(TREAT(a AS Puppy).id) FROM Animal a': [
        [2, 'Pip', 3],
      ],
      'SELECT TYPE(a), COUNT(a) FROM Animal a WHERE a.id > 2 GROUP BY TYPE(a)': [[Puppy, 1]],
      'FROM Puppy UNION FROM Animal WHERE id = 1': [1, 3],
      'SELECT a FROM Animal a WHERE TYPE(a) IN (Animal, Puppy)': [1, 3],
      'SELECT a FROM Animal a WHERE TREAT(a AS Dog).tricks > 2 OR a.id = 1': [1, 2],
      'SELECT d.tricks FROM Keeper k JOIN TREAT(k.animals AS Dog) d': [1, 5],
      'SELECT TYPE(k.favourite) FROM Keeper k WHERE k.id = 2': [Dog],
    });
    await expectAnswers({
      typeOf: [all.where((a) => eq(q.typeOf(a), Dog)), [2]],
      'typeOf in a list': [all.where((a) => q.isIn(q.typeOf(a), [Animal, Puppy])), [1, 3]],
      instanceOf: [all.where((a) => q.instanceOf(a, Dog)), [2, 3]],
      treat: [
        staff.project((k) => [k, q.treat(k.favourite, Dog).tricks]),
        [
          [1, null],
          [2, 5],
          [3, null],
        ],
      ],
      'a treated entity': [all.where((a) => q.isNull(q.treat(a, Dog))), [1]],
      'a treated field that is null': [all.where((a) => q.isNull(q.treat(a, Puppy).weeks)), [1, 2]],
      'a treated join': [staff.join((k) => q.treat(k.animals, Puppy)).project((_, puppy) => puppy.weeks), [9]],
      'an example of a subclass': [all.example(make(Dog, { tricks: 1 })), [3]],
      'a filter with a cast': [staff.filter('favourite instanceof Dog && ((Dog) favourite).tricks == 5'), [2]],
    });

    await em.transaction(async () => {
      expect(
        await em
          .select(Dog)
          .where({ tricks: 1 })
          .update((d) => ({ name: q.upper(d.name), tricks: 2 }))
          .executeUpdate(),
      ).toBe(1);
      expect(await listOf(em.select(Puppy).project((p) => [p.name, p.tricks]))).toEqual([['PIP', 2]]);
      await staff.delete().executeUpdate();
      expect(
        await all
          .where((a) => q.memberOf('milk', a.foods))
          .delete()
          .executeUpdate(),
      ).toBe(1);
    });
    expect(await listOf(all.orderBy('id'))).toEqual([1, 2]);
    expect([await db.count('animal_foods'), await db.count('keeper_animals')]).toEqual([1, 0]);
  });

  it('queries composite and datastore ids, secondary tables, converted values and keyed maps', async () => {
    const emf = await db.open([Seat, Ticket, Hall]);
    const seat = (id: number, line: string, place: number, fields: Partial<Seat> = {}) =>
      make(Seat, { id, key: make(SeatId, { line, place }), ...fields });
    const stored = [
      seat(1, 'B', 1, { note: 'creaks', free: false, repairs: [make(Repair, { part: 'leg', cost: 5 })] }),
      seat(2, 'A', 2, { comfort: Comfort.Hard, plan: { side: 'left' } }),
      seat(3, 'A', 1),
    ];
    const tickets = [
      make(Ticket, { serial: 9007199254740993n, seat: stored[0] }),
      make(Ticket, { serial: 2n, seat: stored[2] }),
    ];
    const hall = make(Hall, { id: 1, seats: new Map([[2, stored[1]]]) });
    await emf.transaction((em) => [...stored, ...tickets, hall].forEach((entity) => em.persist(entity)));
    const em = emf.createEntityManager();
    const seats = em.select(Seat);
    const [first, second] = await seats.orderBy('id').getResultList();

    await expectAnswers({
      'part of an id': [seats.where((s) => eq(s.key.line, 'A')), [2, 3]],
      'a list of entities': [seats.where((s) => q.isIn(s, [first, second])), [1, 2]],
      'a relation with two columns': [
        em
          .select(Ticket)
          .where({ seat: first })
          .project((t) => t.serial),
        [9007199254740993n],
      ],
      'distinct entities counted': [em.select(Ticket).project((t) => q.count(t.seat, { distinct: true })), [2]],
      'an inverse one-to-one': [
        seats.where((s) => q.or(q.isNull(s.ticket), q.gt(s.ticket.serial, 9007199254740992n))),
        [1, 2],
      ],
      'a secondary table': [seats.where({ note: null }), [2, 3]],
      'an ordinal enum': [seats.where({ comfort: Comfort.Hard }), [2]],
      'a converter': [seats.example({ free: false }).project((s) => [s, s.free]), [[1, false]]],
      'embeddable elements': [seats.filter("repairs.contains(r) && r.part == 'leg' && r.cost > 1"), [1]],
      'a map keyed by a field': [
        em
          .select(Hall)
          .join((h) => h.seats)
          .project((_, s) => [q.mapKeyOf(s), s.key.place]),
        [[2, 2]],
      ],
      'a path into XML': [() => em.createQuery("SELECT s FROM Seat s WHERE s.plan.side = 'left'"), [2]],
    });

    const walk = async <T extends object, R>(query: q.SelectBuilder<T, R>, cursor?: string): Promise<unknown[]> => {
      const { items, next } = await query.limit(1).getKeysetPage(cursor);
      return next ? [...items, ...(await walk(query, next))] : items;
    };
    expect(await walk(seats.orderBy('comfort').project((s) => s.id))).toEqual([3, 1, 2]);
    expect(await walk(em.select(Ticket).project((t) => t.serial))).toEqual([9007199254740993n, 2n]);
  });

  it('fills every field under very long names, and keeps a joined row whose first column is null', async () => {
    const emf = await db.open([Link]);
    const next = 'theLinkThatComesAfterThisOneInTheChainOfLinksWithVeryLongNamesIndeed';
    const last = make(Link, { id: 3, second: 'c' });
    const middle = make(Link, { id: 2, second: 'b', [next]: last });
    await emf.transaction((em) =>
      [last, middle, make(Link, { id: 1, first: 'x', second: 'a', [next]: middle })].forEach((link) =>
        em.persist(link),
      ),
    );
    const links = () => emf.createEntityManager().select(Link);
    const found = await links()
      .where((l) => eq(l[next][next].second, 'c'))
      .fetch(`${next}.${next}`)
      .getSingleResult();
    expect(found).toEqual({
      id: 1,
      first: 'x',
      second: 'a',
      [next]: { id: 2, first: null, second: 'b', [next]: { id: 3, first: null, second: 'c', [next]: null } },
    });
    expect(
      await listOf(
        links()
          .leftJoin((l) => l[next])
          .orderBy('id')
          .project((_, after) => after),
      ),
    ).toEqual([2, 3, null]);
  });
});
