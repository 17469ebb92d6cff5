import {
  Column,
  defineEntity,
  Entity,
  GeneratedValue,
  Id,
  ManyToOne,
  MapsId,
  type MemberDefinition,
  OneToOne,
  PrimaryKeyJoinColumn,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { ALL, expectLifeCycle, failureOf, INT, OPTIONAL, save, STRING } from './life-cycle';

@Entity()
class Passport {
  @Id(INT) id!: number;
  @Column(STRING) country = 'PE';
  @OneToOne(() => Citizen, { mappedBy: 'passport' }) holder: any;
}

@Entity()
class Licence {
  @Id(INT) id!: number;
  @Column(STRING) kind = 'B';
}

@Entity()
class Citizen {
  @Id(INT) id!: number;
  @OneToOne(() => Passport, ALL) @PrimaryKeyJoinColumn() passport!: Passport;
  @OneToOne(() => Licence, { ...OPTIONAL, orphanRemoval: true })
  @PrimaryKeyJoinColumn({ name: 'id', referencedColumnName: 'id' })
  licence: Licence | null = null;
}

const ENTITIES = [Passport, Licence, Citizen];
const citizen = (id: number, licensed = false) =>
  make(Citizen, { id, passport: make(Passport, { id }), licence: licensed ? make(Licence, { id }) : null });

onEachDatabase((db) => {
  it('goes through the life cycle', () =>
    expectLifeCycle(db, {
      entities: ENTITIES,
      type: Citizen,
      fetch: ['passport', 'licence'],
      create: (n) => citizen(n, n % 2 === 0),
      edit(each, round) {
        each.passport.country += round;
        each.licence = each.licence ? null : make(Licence, { id: each.id, kind: `k${round}` });
      },
    }));

  it('adds no column, and a foreign key only where the target is required', async () => {
    await save(await db.open(ENTITIES), citizen(1));
    expect(await db.columnsOf('citizen')).toEqual(['id']);
    expect(await failureOf(db, 'INSERT INTO citizen (id) VALUES (2)')).toMatch(/foreign key/i);
  });

  it('reads an optional target without a row as null, which is no orphan', async () => {
    const emf = await db.open(ENTITIES, { OrphanedKeyAction: 'exception' });
    await save(emf, citizen(1, true), citizen(2));
    const em = emf.createEntityManager();
    expect((await em.findMultiple(Citizen, [1, 2])).map((each) => each!.licence?.id)).toEqual([1, undefined]);
    expect((await em.select(Citizen).where({ licence: null }).getResultList()).map(({ id }) => id)).toEqual([2]);
    expect((await em.find(Passport, 2, { fetch: ['holder'] }))!.holder.id).toBe(2);
  });

  it('shows a new owner the target that was stored before it', async () => {
    const emf = await db.open(ENTITIES);
    await save(emf, make(Licence, { id: 1 }));
    const late = citizen(1);
    await save(emf, late);
    expect(late.licence?.id).toBe(1);
  });

  it('refuses a target with another id, and clearing one that stays', async () => {
    const Driver = defineEntity(
      class Driver {
        id = 1;
        licence: Licence | null = make(Licence, { id: 1 });
      },
      { fields: { id: Id(INT), licence: [OneToOne(() => Licence, OPTIONAL), PrimaryKeyJoinColumn()] } },
    );
    const emf = await db.open([Driver, Licence]);
    await expect(save(emf, make(Driver, { id: 2 }))).rejects.toThrow(/Driver.licence.*same id as its owner/);
    await save(emf, new Driver());
    const em = emf.createEntityManager();
    const driver = (await em.find(Driver, 1))!;
    const { licence } = driver;
    driver.licence = null;
    await expect(em.flush()).rejects.toThrow(/Driver.licence.*cannot be cleared while its Licence exists/);
    em.remove(licence!);
    await em.flush();
    expect(await db.count('licence')).toBe(0);
  });

  it.each([true, false])(
    'follows a generated id that the target derives from its owner (optional: %s)',
    async (optional) => {
      @Entity()
      class User {
        @Id() @GeneratedValue() id!: number;
        @OneToOne(() => Home, { ...ALL, optional }) @PrimaryKeyJoinColumn() home: any;
      }
      @Entity()
      class Home {
        @Id() id!: number;
        @MapsId() @OneToOne(() => User) user!: User;
      }
      const emf = await db.open([User, Home]);
      const user = () => {
        const each = new User();
        each.home = make(Home, { user: each });
        return each;
      };
      await save(emf, user());
      await save(emf, user(), user());
      expect(await db.column('SELECT user_id FROM home ORDER BY 1')).toEqual([1, 2, 3]);
      await emf.transaction((em) => em.remove(em.getReference(User, 2)));
      expect(await db.column('SELECT user_id FROM home ORDER BY 1')).toEqual([1, 3]);
    },
  );

  it('is refused unless it is one-to-one between ids of one shape', async () => {
    const refusal = (fields: Record<string, MemberDefinition>) =>
      db.refusal([Licence, defineEntity(class Odd {}, { fields })]);
    const licence = [OneToOne(() => Licence), PrimaryKeyJoinColumn()];
    expect(await refusal({ id: Id(INT), licence: [ManyToOne(() => Licence), licence[1]] })).toMatch(
      /only a one-to-one/,
    );
    expect(await refusal({ a: Id(INT), b: Id(INT), licence })).toMatch(/must pair the whole id/);
    expect(await refusal({ id: Id(STRING), licence })).toMatch(/as 'string' where this is 'int'/);
  });
});
