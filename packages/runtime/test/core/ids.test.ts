import {
  Column,
  ConstraintViolationError,
  defineEntity,
  Entity,
  EntityExistsError,
  GeneratedValue,
  Id,
  IdClass,
  InvalidValueError,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PersistenceError,
} from 'perdure';
import { Author, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { failureOf, range } from '../support/tasks';
import { stockedShop } from './stocked-shop';

class SeatId {
  hall!: string;
  place!: number;
}

@Entity()
@IdClass(() => SeatId)
class Seat {
  @Id({ type: 'string' }) hall!: string;
  @Id({ type: 'int' }) place!: number;
  @Column({ type: 'string' }) note = '';
  @OneToMany(() => Ticket, { mappedBy: 'seat', cascade: ['ALL'] }) tickets: Ticket[] = [];
}

@Entity()
class Ticket {
  @Id() @ManyToOne(() => Seat) seat!: Seat;
  @Id({ type: 'date' }) day!: string;
  @Column({ type: 'string' }) holder = '';
}

function keyedBy(type: string, generated = false) {
  class Parent {
    id: any;
    size = 0;
    children: Child[] = [];
  }
  class Child {
    id = 1;
    parent!: Parent;
    liked: Parent[] = [];
  }
  const children = OneToMany(() => Child, { mappedBy: 'parent', cascade: ['ALL'] });
  const id = generated ? [Id({ type }), GeneratedValue()] : Id({ type });
  defineEntity(Parent, { fields: { id, size: { type: 'int' }, children } });
  defineEntity(Child, {
    fields: { id: Id({ type: 'int' }), parent: ManyToOne(() => Parent), liked: ManyToMany(() => Parent) },
  });
  return { Parent, Child };
}

onEachDatabase((db) => {
  it.each<[string, unknown, unknown]>([
    ['int', 0, -1],
    ['string', '', ' '],
    ['string', 'a', 'A'],
    ['bigint', 2n ** 53n + 1n, 2n ** 53n],
    ['decimal', '123456789012345678901234567891', '123456789012345678901234567890'],
    ['uuid', '0b9f4c1e-8a2d-4c3b-9e5f-1a2b3c4d5e6f', '0b9f4c1e-8a2d-4c3b-9e5f-1a2b3c4d5e60'],
    ['timestamp', new Date(1001), new Date(1000)],
    ['binary', Buffer.from([0, 1]), Buffer.from([0])],
  ])('keeps an assigned %s id exact, directly and through relations', async (type, id, neighbour) => {
    const { Parent, Child } = keyedBy(type);
    const emf = await db.open([Parent, Child]);
    await emf.transaction((em) => {
      const parent = make(Parent, { id });
      parent.children.push(make(Child, { liked: [parent] }));
      em.persist(parent);
      em.persist(make(Parent, { id: neighbour, size: 7 }));
    });
    await emf.transaction(async (em) => {
      const child = (await em.find(Child, 1, { fetch: ['liked'] }))!;
      expect(child.parent.id).toEqual(id);
      expect(child.liked[0]).toBe(child.parent);
      expect(await em.find(Parent, id as string, { fetch: ['children'] })).toBe(child.parent);
      expect(child.parent.children).toEqual([child]);
      expect(em.getObjectId(child.parent)).toEqual(id);
      child.parent.size = 1;
    });
    expect(await db.column('SELECT size FROM parent ORDER BY size')).toEqual([1, 7]);
    await emf.transaction((em) => em.remove(em.getReference(Parent, id as string)));
    expect(await db.column('SELECT size FROM parent')).toEqual([7]);
  });

  it('refuses to round a key above 2^53 into a number, directly and through a relation', async () => {
    const { Parent, Child } = keyedBy('long');
    const em = (await db.open([Parent, Child])).createEntityManager();
    await db.run(
      'INSERT INTO parent (id, size) VALUES (9007199254740993, 0)',
      'INSERT INTO child (id, parent_id) VALUES (1, 9007199254740993)',
    );
    for (const read of [
      () => em.select(Parent).getResultList(),
      () => em.find(Child, 1),
      () => em.find(Parent, '9007199254740993'),
      () => em.find(Parent, 2 ** 53),
    ])
      await expect(read()).rejects.toThrow(InvalidValueError);
  });

  it.each([1, 2])('generates %d key(s) above 2^53 exactly as bigints, and refuses them as numbers', async (count) => {
    const [exact, rounded] = [keyedBy('bigint', true), keyedBy('long', true)];
    const insert = async ({ Parent, Child }: typeof exact) =>
      (await db.open([Parent, Child]))
        .transaction((em) => range(count).map(() => em.persist(new Parent())))
        .then((all) => all.map(({ id }) => id));
    await db.open([exact.Parent, exact.Child]);
    await db.run(
      db.postgres
        ? 'ALTER TABLE parent ALTER id RESTART WITH 9007199254740993'
        : 'INSERT INTO parent (id, size) VALUES (9007199254740992, 0)',
    );
    expect(await insert(exact)).toEqual([2n ** 53n + 1n, 2n ** 53n + 2n].slice(0, count));
    await expect(insert(rounded)).rejects.toThrow(InvalidValueError);
  });

  it('finds, relates, changes and removes by composite ids', async () => {
    const emf = await db.open([Seat, Ticket]);
    await emf.transaction((em) => {
      for (const [hall, place] of [
        ['a', 11],
        ['a1', 1],
        ['a', 1],
      ] as const) {
        const seat = make(Seat, { hall, place });
        seat.tickets.push(make(Ticket, { seat, day: '2024-01-01' }));
        em.persist(seat);
      }
    });
    await emf.transaction(async (em) => {
      const [seat, absent] = await em.findMultiple(
        Seat,
        [
          { place: 1, hall: 'a1' },
          { hall: 'a1', place: 11 },
        ],
        { fetch: ['tickets'] },
      );
      expect(absent).toBeNull();
      expect(em.getObjectId(seat!)).toStrictEqual(make(SeatId, { hall: 'a1', place: 1 }));
      const [ticket] = seat!.tickets;
      for (const id of [{ seat: seat!, day: '2024-01-01' }, em.getObjectId(ticket)!])
        expect(await em.find(Ticket, id)).toBe(ticket);
      ticket.holder = seat!.note = 'x';
      em.remove(em.getReference(Seat, { hall: 'a', place: 11 }));
      await em.merge(Ticket, { seat: { hall: 'a', place: 1 }, day: '2024-01-01', holder: 'y' });
    });
    expect(await db.rows('SELECT hall, place, note FROM seat ORDER BY note')).toEqual([
      ['a', 1, ''],
      ['a1', 1, 'x'],
    ]);
    expect(await db.rows('SELECT seat_hall, holder FROM ticket ORDER BY holder')).toEqual([
      ['a1', 'x'],
      ['a', 'y'],
    ]);
  });

  it('updates an entity whose id is a relation to one that has been detached', async () => {
    const em = (await db.open([Seat, Ticket])).createEntityManager();
    const seat = em.persist(make(Seat, { hall: 'a', place: 1 }));
    await em.flush();
    em.clear();
    const ticket = em.persist(make(Ticket, { seat, day: '2024-01-01' }));
    await em.flush();
    em.clear();
    const found = (await em.find(Ticket, em.getObjectId(ticket)!))!;
    em.detach(found.seat);
    found.holder = 'x';
    await em.flush();
    expect(await db.column('SELECT holder FROM ticket')).toEqual(['x']);
  });

  it('refuses undefined, NaN or an object as an id or condition, before any statement', async () => {
    const { emf, em } = await stockedShop(db);
    em.persist(make(Tag, { name: 'pending' }));
    const statements = await statementsOf(emf, async () => {
      for (const bad of [undefined, NaN, {}, { gt: 0 }, [1], () => 1] as any[]) {
        const calls = [
          () => em.find(Book, bad),
          () => em.find(Tag, bad),
          () => em.findMultiple(Book, [1, bad]),
          () => em.remove(em.getReference(Book, bad)),
          () => em.remove(bad),
          () => em.select(Book).where({ id: bad }).getResultList(),
          () => em.select(Book).where({ author: bad }).getResultList(),
          () => em.select(Tag).where({ name: bad }).count(),
        ];
        for (const call of calls) expect(await failureOf(call)).toBeInstanceOf(PersistenceError);
      }
      await expect(em.find(Book, null as any)).rejects.toThrow(/Book\.id is null/);
    });
    expect(statements).toEqual([]);
    expect((await em.find(Book, '2'))!.title).toBe('Lathe');
  });

  it('refuses a composite id with a part missing', async () => {
    const em = (await db.open([Seat, Ticket])).createEntityManager();
    await expect(em.find(Seat, { hall: 'a' })).rejects.toThrow(/Seat\.place is undefined/);
    await expect(em.find(Seat, 'a')).rejects.toThrow(/\{ hall, place \}/);
    em.persist(make(Seat, { hall: 'a' }));
    await expect(em.flush()).rejects.toThrow(/Seat\.place is required/);
  });

  it('refuses a second entity with one id, a preset generated id, and a changed id', async () => {
    const { emf, em } = await stockedShop(db);
    await expect(emf.transaction((em) => em.persist(make(Tag, { name: 'magic' })))).rejects.toThrow(
      ConstraintViolationError,
    );
    const tag = (await em.find(Tag, 'magic'))!;
    expect(() => em.persist(make(Tag, { name: 'magic' }))).toThrow(EntityExistsError);
    expect(() => em.persist(make(Author, { id: 9, name: 'x' }))).toThrow(/generated id "id".*em\.merge/);
    tag.name = 'other';
    await expect(em.flush()).rejects.toThrow(/Tag\.name.*an id never changes/);
    expect(await db.column('SELECT name FROM tag')).toEqual(['magic']);
  });

  it('takes an assigned id as it is at the flush, and 0 as a generated id still to come', async () => {
    const { em } = await stockedShop(db);
    const tag = Object.assign(em.persist(make(Tag, { name: 'early' })), { name: 'late' });
    const author = em.persist(make(Author, { id: 0, name: 'x' }));
    expect(em.getObjectId(author)).toBeUndefined();
    await em.flush();
    expect([await em.find(Tag, 'early'), await em.find(Tag, 'late'), author.id]).toEqual([null, tag, 3]);
  });
});
