import {
  AttributeOverride,
  Column,
  DataStoreId,
  DataStoreIdColumn,
  defineEntity,
  ElementCollection,
  Embeddable,
  Embedded,
  EmbeddedId,
  Entity,
  type EntityClass,
  EntityExistsError,
  GeneratedValue,
  Id,
  IdClass,
  Inheritance,
  JoinColumn,
  ManyToMany,
  ManyToOne,
  MapsId,
  type MemberDefinition,
  OneToMany,
  OneToOne,
  Version,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { ALL, expectLifeCycle, INT, OPTIONAL, save, STRING } from './life-cycle';

@Embeddable()
class FlightId {
  @Column(STRING) carrier = 'LA';
  @Column(INT) number = 0;
}

@Entity()
@Inheritance({ strategy: 'JOINED' })
class Flight {
  @EmbeddedId(() => FlightId) @AttributeOverride({ name: 'number', column: { name: 'no' } }) id = new FlightId();
  @Column(STRING) gate = 'A';
  @OneToMany(() => Seat, { mappedBy: 'flight', ...ALL, orphanRemoval: true }) seats: Seat[] = [];
  @ElementCollection(STRING) stops: string[] = [];
}

@Entity()
class Charter extends Flight {
  @Column(STRING) client = 'club';
}

@Embeddable()
class SeatId {
  @Embedded(() => FlightId) flight!: FlightId;
  @Column(STRING) place!: string;
}

@Entity()
class Seat {
  @EmbeddedId(() => SeatId) id!: SeatId;
  @MapsId('flight') @ManyToOne(() => Flight) flight!: Flight;
  @Column(INT) price = 1;
}

const seat = (flight: Flight, place: string) => make(Seat, { id: make(SeatId, { place }), flight });
const FLIGHTS = [Flight, Charter, Seat];

@Entity()
class Photo {
  @Id() id!: number;
  @MapsId() @OneToOne(() => Profile) profile: any;
  @Column(STRING) file = 'me.png';
}

@Entity()
class Profile {
  @Id() id!: number;
  @MapsId() @OneToOne(() => Account) account: any;
  @Column(STRING) bio = '';
  @OneToOne(() => Photo, { mappedBy: 'profile', ...ALL, orphanRemoval: true }) photo: Photo | null = null;
}

@Entity()
class Account {
  @Id() @GeneratedValue() id!: number;
  @OneToOne(() => Profile, { mappedBy: 'account', ...ALL, orphanRemoval: true }) profile: Profile | null = null;
  @OneToMany(() => Line, { mappedBy: 'account', ...ALL, orphanRemoval: true }) lines: Line[] = [];
}

class LineId {
  account!: number;
  position!: number;
}

@Entity()
@IdClass(() => LineId)
class Line {
  @Id() @ManyToOne(() => Account) account!: Account;
  @Id(INT) position!: number;
  @Column(STRING) text = 'line';
  @OneToOne(() => Remark, { mappedBy: 'line', ...ALL }) remark: any = null;
}

@Entity()
class Remark {
  @Id() @OneToOne(() => Line) line!: Line;
  @Column(STRING) text = 'remark';
}

const ACCOUNTS = [Photo, Profile, Account, Line, Remark];

function accountWithAll(): Account {
  const account = new Account();
  account.profile = make(Profile, { account });
  account.profile.photo = make(Photo, { profile: account.profile });
  account.lines = [make(Line, { account, position: 1 }), make(Line, { account, position: 2 })];
  account.lines[0].remark = make(Remark, { line: account.lines[0] });
  return account;
}

@Entity()
@DataStoreId()
@Inheritance({ strategy: 'JOINED' })
class Entry {
  @Column(STRING) text = 'entry';
  @Version() version!: number;
  @ManyToOne(() => Entry, OPTIONAL) cause: Entry | null = null;
  @ManyToMany(() => Label, ALL) labels: Label[] = [];
}

@Entity()
class Alarm extends Entry {
  @Column(INT) level = 1;
}

@Entity()
@DataStoreId({ strategy: 'UUID' })
@DataStoreIdColumn({ name: 'oid' })
class Label {
  @Column(STRING) id = 'not the id';
}

onEachDatabase((db) => {
  describe('embedded ids', () => {
    it('go through the life cycle, with ids that derive from them', () =>
      expectLifeCycle<Flight>(db, {
        entities: FLIGHTS,
        type: Flight,
        fetch: ['seats', 'stops'],
        create(n) {
          const flight = make(n % 2 ? Charter : Flight, { id: make(FlightId, { number: n }), stops: ['CUZ'] });
          flight.seats = [seat(flight, 'r0'), seat(flight, 'z')];
          return flight;
        },
        edit(flight, round) {
          flight.gate += round;
          flight.seats = flight.seats.filter(({ id }) => id.place !== `r${round - 1}`);
          flight.seats[0].price++;
          flight.seats.push(seat(flight, `r${round}`));
        },
      }));

    it('are found by a plain object, given back as their class, and never change', async () => {
      const emf = await db.open(FLIGHTS);
      const flight = make(Flight, { id: make(FlightId, { number: 7 }) });
      flight.seats = [seat(flight, '1A')];
      await save(emf, flight);
      expect(flight.seats[0].id).toEqual({ flight: { carrier: 'LA', number: 7 }, place: '1A' });
      expect(await db.rows('SELECT flight_carrier, flight_no, place FROM seat')).toEqual([['LA', 7, '1A']]);
      const em = emf.createEntityManager();
      const found = (await em.find(Seat, { flight: { carrier: 'LA', number: 7 }, place: '1A' }))!;
      expect(em.getObjectId(found.flight)).toStrictEqual(flight.id);
      await expect(em.find(Flight, { carrier: 'LA' })).rejects.toThrow('Flight.id.number is undefined');
      found.id.place = '2B';
      await expect(em.flush()).rejects.toThrow('an id never changes');
    });
  });

  describe('derived ids', () => {
    it('go through the life cycle, in chains from a generated id', () =>
      expectLifeCycle(db, {
        entities: ACCOUNTS,
        type: Account,
        fetch: ['profile.photo', 'lines.remark'],
        create: accountWithAll,
        edit(account, round) {
          const profile = account.profile!;
          profile.bio += round;
          profile.photo = profile.photo ? null : make(Photo, { profile, file: `${round}.png` });
          account.lines.find(({ position }) => position === 1)!.remark.text += round;
          account.lines.push(make(Line, { account, position: 2 + round }));
        },
      }));

    it('take a generated id in the flush that generates it, and share its column', async () => {
      const emf = await db.open(ACCOUNTS);
      await save(emf, new Account());
      const account = accountWithAll();
      await save(emf, account);
      expect([account.profile!.id, account.profile!.photo!.id]).toEqual([2, 2]);
      expect(await db.columnsOf('profile')).toEqual(['account_id', 'bio']);
      expect(await db.rows('SELECT line_account_id, line_position FROM remark')).toEqual([[2, 1]]);
      const em = emf.createEntityManager();
      const remark = (await em.find(Remark, { account: 2, position: 1 }))!;
      expect(em.getObjectId(remark)).toStrictEqual(make(LineId, { account: 2, position: 1 }));
      expect(await em.find(Line, { account: remark.line.account, position: 1 })).toBe(remark.line);
    });

    it('are taken back by a rollback, and issued again by a retry', async () => {
      const em = (await db.open(ACCOUNTS)).createEntityManager();
      const account = accountWithAll();
      const failing = em.transaction(async () => {
        em.persist(account);
        await em.flush();
        throw new Error('stop');
      });
      await expect(failing).rejects.toThrow('stop');
      expect([account.id ?? null, account.profile!.id ?? null]).toEqual([null, null]);
      await em.transaction(() => em.persist(account));
      expect(await db.column('SELECT profile_account_id FROM photo')).toEqual([account.id]);
    });

    it('are refused where they cannot be filled', async () => {
      const refusal = (fields: Record<string, MemberDefinition>) =>
        db.refusal([...ACCOUNTS, ...FLIGHTS, defineEntity(class Child {}, { fields })]);
      const parent = [MapsId(), OneToOne(() => Account)];
      expect(await refusal({ id: [Id(), GeneratedValue()], parent })).toMatch(/not generated/);
      expect(await refusal({ id: Id(STRING), parent })).toMatch(/'string', but the id that @MapsId gives it is 'long'/);
      expect(await refusal({ id: Id(), parent: [MapsId(), OneToOne(() => Flight)] })).toMatch(
        /fills 1 id field.*has 2/,
      );
      expect(await refusal({ id: Id(), parent, other: parent })).toMatch(/parent fills the same id field/);
      expect(await refusal({ id: [Id(), { name: 'a' }], parent: [...parent, JoinColumn({ name: 'b' })] })).toMatch(
        /not in "a"/,
      );
      expect(await refusal({ parent: [Id(), ManyToOne(() => Account, { optional: true })] })).toMatch(
        /cannot be optional/,
      );
      const Loop: EntityClass = defineEntity(class Loop {}, {
        fields: { id: Id(INT), self: [MapsId(), OneToOne(() => Loop)] },
      });
      expect(await db.refusal([Loop])).toMatch(/derives from itself/);
    });
  });

  describe('datastore ids', () => {
    it('go through the life cycle', () =>
      expectLifeCycle<Entry>(db, {
        entities: [Entry, Alarm, Label],
        type: Alarm,
        fetch: ['cause', 'labels'],
        create: (n) => make(Alarm, { text: `e${n}`, cause: n % 2 ? new Entry() : null, labels: [new Label()] }),
        edit(entry, round) {
          entry.cause = make(Entry, { text: `r${round}` });
          entry.labels.push(make(Label, { id: `r${round}` }));
        },
      }));

    it('are in a column and in getObjectId, but not on the entity', async () => {
      const emf = await db.open([Entry, Label]);
      const em = emf.createEntityManager();
      const entry = em.persist(make(Entry, { labels: [new Label()] }));
      expect(em.getObjectId(entry)).toBeUndefined();
      await em.flush();
      expect(em.getObjectId(entry)).toBe(1);
      expect(await db.rows('SELECT oid, id FROM label')).toEqual([[em.getObjectId(entry.labels[0]), 'not the id']]);
      expect(await db.columnsOf('entry_labels')).toEqual(['entry_id', 'label_oid']);
      const found = await emf.transaction((other) => other.find(Entry, 1));
      expect(JSON.stringify(found)).toBe('{"text":"entry","version":1,"cause":null}');
      expect(() => emf.createEntityManager().persist(found!)).toThrow(EntityExistsError);
    });

    it('are given as the entity in an id that derives from them, as an embedded id is by its fields', async () => {
      class TicketId {
        clerk!: number;
        desk!: FlightId;
      }
      @Entity()
      class Desk {
        @EmbeddedId(() => FlightId) id = new FlightId();
      }
      @Entity()
      @DataStoreId()
      class Clerk {}
      @Entity()
      @IdClass(() => TicketId)
      class Ticket {
        @Id() @ManyToOne(() => Clerk) clerk!: Clerk;
        @Id() @ManyToOne(() => Desk) desk!: Desk;
        @Column(STRING) note = 'first';
      }
      const emf = await db.open([FlightId, Desk, Clerk, Ticket]);
      const [clerk, desk] = [new Clerk(), new Desk()];
      await save(emf, clerk, desk, make(Ticket, { clerk, desk }));
      expect((await emf.transaction((em) => em.find(Ticket, { clerk, desk } as any)))!.note).toBe('first');
      await emf.transaction((em) => em.merge(Ticket, { clerk, desk: { ...desk.id }, note: 'second' } as any));
      expect(await db.column('SELECT note FROM ticket')).toEqual(['second']);
    });

    it('are refused beside an id field, and on a subclass', async () => {
      const twice = defineEntity(class Twice {}, { annotations: [DataStoreId()], fields: { no: Id(INT) } });
      expect(await db.refusal([twice])).toMatch(/cannot be combined with another id/);
      const below = defineEntity(class Below extends Entry {}, { annotations: [DataStoreId()], fields: {} });
      expect(await db.refusal([below, Label])).toMatch(/Below.*@DataStoreId does not apply/);
    });
  });
});
