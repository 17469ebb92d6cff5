import {
  Column,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  GeneratedValue,
  Id,
  ManyToOne,
  NotLoadedError,
  OneToMany,
  Version,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { ALL, expectLifeCycle, INT, OPTIONAL, save, STRING } from './life-cycle';

@Entity()
class Gauge {
  private _id!: number;
  private tenths = 0;
  private _notes: string[] = [];

  @Id() @GeneratedValue() get id() {
    return this._id;
  }
  set id(id) {
    this._id = id;
  }

  @Column({ type: 'double' }) get level() {
    return this.tenths / 10;
  }
  set level(level) {
    this.tenths = level * 10;
  }

  @ElementCollection(STRING) get notes() {
    return this._notes;
  }
  set notes(notes) {
    this._notes = notes;
  }

  @ManyToOne(() => Safe, OPTIONAL) safe: any = null;
}

@Embeddable({ construct: true })
class Dial {
  @Column(INT) accessor position = 0;
}

@Entity({ construct: true })
class Safe {
  @Id() @GeneratedValue() accessor id!: number;
  @Version() accessor version!: number;
  @Embedded(() => Dial) accessor dial = new Dial();
  @OneToMany(() => Gauge, { mappedBy: 'safe', ...ALL }) accessor gauges: Gauge[] = [];
  @ElementCollection(STRING) contents = ['deed'];
  #secret = 'unset';
  attempts: string[] = [];

  @Column(STRING) get secret() {
    return this.#secret;
  }
  set secret(secret) {
    this.#secret = secret;
  }
}

@Entity()
class Box {
  static made = 0;
  @Id(INT) id!: number;
  @ManyToOne(() => Box, OPTIONAL) inner: Box | null = null;
  cache = Box.made++;
}

@Entity({ construct: true })
class LockedBox extends Box {
  @Column(STRING) accessor code = '0000';
}

const ENTITIES = [Gauge, Safe];

onEachDatabase((db) => {
  it('takes getters and setters through the life cycle', () =>
    expectLifeCycle(db, {
      entities: ENTITIES,
      type: Gauge,
      fetch: ['notes', 'safe'],
      create: (n) => make(Gauge, { level: n / 2, notes: ['a'], safe: new Safe() }),
      edit(gauge, round) {
        gauge.level += round;
        gauge.notes.push(`r${round}`);
        gauge.safe.secret += round;
      },
    }));

  it('takes #private state through the life cycle', () =>
    expectLifeCycle(db, {
      entities: ENTITIES,
      type: Safe,
      fetch: ['gauges', 'contents'],
      create: (n) => make(Safe, { secret: `s${n}`, gauges: [new Gauge()] }),
      edit(safe, round) {
        safe.secret += round;
        safe.dial.position = round;
        safe.gauges.push(make(Gauge, { level: round }));
      },
    }));

  it('skips the constructor unless the class asks for it', async () => {
    const emf = await db.open([Box, ...ENTITIES]);
    await save(emf, make(Box, { id: 1 }), new Safe());
    const made = Box.made;
    const em = emf.createEntityManager();
    expect([(await em.find(Box, 1))!.cache, Box.made]).toEqual([undefined, made]);
    expect((await em.find(Safe, 1))!.attempts).toEqual([]);
  });

  it('never takes what the constructor put in a field for its stored value', async () => {
    const emf = await db.open(ENTITIES);
    await save(emf, make(Safe, { secret: 's', contents: ['gold'], gauges: [make(Gauge, { notes: ['n'] })] }));
    const em = emf.createEntityManager();
    const gauge = (await em.find(Gauge, 1))!;
    const safe: Safe = gauge.safe;
    for (const read of [() => gauge.notes, () => safe.secret, () => safe.contents])
      expect(read).toThrow(NotLoadedError);
    await em.load(safe);
    for (const read of [() => safe.gauges, () => safe.contents]) expect(read).toThrow(NotLoadedError);
    expect([safe.secret, await writesOf(emf, () => em.flush())]).toEqual(['s', []]);
    await emf.transaction((other) => other.merge(safe));
    expect([
      await db.column('SELECT contents FROM safe_contents'),
      await db.column('SELECT safe_id FROM gauge'),
    ]).toEqual([['gold'], [1]]);
  });

  it('makes a reference of the right class at once where a subclass has #private state', async () => {
    const emf = await db.open([Box, LockedBox]);
    await save(emf, make(Box, { id: 1, inner: make(LockedBox, { id: 2, code: '1234' }) }));
    const em = emf.createEntityManager();
    const { inner } = (await em.find(Box, 1))!;
    expect(inner).toBeInstanceOf(LockedBox);
    expect(((await em.load(inner!)) as LockedBox).code).toBe('1234');
  });

  it('refuses members that it could not read and write', async () => {
    @Entity()
    class Hidden {
      @Id(INT) id!: number;
      @Column(STRING) accessor code = '';
      @Column(STRING) get label() {
        return '';
      }
      @Column(STRING) static shared = '';
    }
    const message = await db.refusal([Hidden]);
    expect(message).toMatch(/code.*construct: true/);
    expect(message).toMatch(/label.*both a getter and a setter/);
    expect(message).toMatch(/shared cannot be mapped/);
  });
});
