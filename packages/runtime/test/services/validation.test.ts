import {
  Basic,
  Column,
  defineEntity,
  ElementCollection,
  Embeddable,
  Entity,
  type EntityManager,
  GeneratedValue,
  Id,
  PreUpdate,
  Validate,
  ValidationError,
} from 'perdure';
import { z } from 'zod';
import { make, onEachDatabase, writesOf } from '../support/databases';

let shared: EntityManager;
const isFree = async (name: string) => name !== 'ask' || (await shared.select(Member).count()) === 0;

@Embeddable()
class Phone {
  @Column({ type: 'string' }) @Validate(z.string().regex(/^\d+$/, 'digits only')) digits = '1';
}

@Entity()
@Validate(z.object({ id: z.number(), age: z.number().min(0, 'not born'), bio: z.string() }))
class Member {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) @Validate(z.string().regex(/^[a-z]+$/, 'lower case')) name = 'a';
  @Column({ type: 'string', nullable: true }) @Validate(z.string().refine(isFree, 'taken')) nickname: string | null =
    null;
  @Column({ type: 'int' }) age = 1;
  @Basic({ type: 'string', fetch: 'LAZY' }) bio = '';
  @ElementCollection(() => Phone) phones: Phone[] = [];
  @PreUpdate() tidy() {
    this.name = this.name.trim();
  }
}

onEachDatabase((db) => {
  const open = async () => {
    const emf = await db.open([Member]);
    shared = emf.entityManager;
    await emf.transaction((em) => em.persist(new Member()));
    return emf;
  };

  test('every fault of an entity is named, and nothing is written', async () => {
    const emf = await open();
    const bad = make(Member, { name: 'B', age: -1, phones: [new Phone(), make(Phone, { digits: 'x' })] });
    let error: any;
    const writes = await writesOf(emf, async () => {
      error = await emf
        .transaction((em) => [em.persist(make(Member, { name: 'b' })), em.persist(bad)])
        .catch((each) => each);
    });
    expect(writes).toEqual([]);
    expect(error).toBeInstanceOf(ValidationError);
    expect(error.message).toBe(
      'A new Member is not valid. name: lower case; phones.1.digits: digits only; age: not born',
    );
    expect(error.issues[1]).toEqual({ path: ['phones', 1, 'digits'], message: 'digits only' });
  });

  test('an update is checked after its callbacks, without the fields that are not loaded', async () => {
    const emf = await open();
    await emf.transaction((em) => em.merge(Member, { id: 1, name: ' b ' }));
    await expect(emf.transaction((em) => em.merge(Member, { id: 1, age: -1 }))).rejects.toThrow(
      /Member 1 is not valid/,
    );
    expect(await db.rows('SELECT name, age FROM member')).toEqual([['b', 1]]);
  });

  test('a validator may be asynchronous, and query', async () => {
    const emf = await open();
    await emf.transaction((em) => em.persist(make(Member, { name: 'b', nickname: 'free' })));
    await expect(emf.transaction((em) => em.merge(Member, { id: 1, nickname: 'ask' }))).rejects.toThrow(
      /nickname: taken/,
    );
    expect(await db.column('SELECT nickname FROM member ORDER BY id')).toEqual([null, 'free']);
  });

  test('a flush that it refused can be repeated once the value is mended', async () => {
    const em = (await open()).createEntityManager();
    const member = em.persist(make(Member, { name: 'B' }));
    await expect(em.flush()).rejects.toThrow(ValidationError);
    member.name = 'b';
    await em.flush();
    await expect(em.upsert(Member, [{ name: 'C' }], { on: ['name'] })).rejects.toThrow(ValidationError);
    expect(await db.count('member')).toBe(2);
  });

  test('anything but a Standard Schema is refused at start-up', async () => {
    const Thing = defineEntity(class Thing {}, { fields: { id: [Id({ type: 'int' }), Validate({} as never)] } });
    expect(await db.refusal([Thing])).toMatch(/takes a Standard Schema/);
  });
});
