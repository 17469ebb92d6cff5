import {
  Column,
  Entity,
  GeneratedValue,
  Id,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  OrderBy,
  Version,
} from 'perdure';
import { Author, Book, Tag } from '../support/bookshop';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { stockedShop } from './stocked-shop';

@Entity()
class Part {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) size = 0;
}

@Entity()
class Manual {
  @Id({ type: 'int' }) id!: number;
  @OneToOne(() => Machine) @JoinColumn({ name: 'about' }) machine!: Machine;
}

@Entity()
class Machine {
  @Id() @GeneratedValue() id!: number;
  @Version() version!: number;
  @ManyToOne(() => Part, { optional: true }) favourite: Part | null = null;
  @OneToOne(() => Part, { optional: true, cascade: ['PERSIST'], orphanRemoval: true }) motor: Part | null = null;
  @OneToOne(() => Manual, { mappedBy: 'machine', cascade: ['ALL'], orphanRemoval: true }) manual: Manual | null = null;
  @OneToMany(() => Part, { cascade: ['ALL'], orphanRemoval: true, collection: 'set' }) listed = new Set<Part>();
  @OneToMany(() => Part, { cascade: ['ALL'], orphanRemoval: true, collection: 'set' })
  @JoinColumn({ name: 'keeper', nullable: true })
  keyed = new Set<Part>();
  @ManyToMany(() => Part, { cascade: ['PERSIST'] })
  @JoinTable({ name: 'fits', joinColumns: [{ name: 'm' }], inverseJoinColumns: [{ name: 'p' }] })
  @OrderBy('size DESC, id')
  spares: Part[] = [];
}

@Entity()
class Member {
  @Id({ type: 'int' }) id!: number;
  @ManyToOne(() => Member, { optional: true }) boss: Member | null = null;
  @OneToMany(() => Member, { mappedBy: 'boss', cascade: ['ALL'] }) @OrderBy('id DESC') staff: Member[] = [];
  @ManyToMany(() => Member, { collection: 'set' }) follows = new Set<Member>();
  @ManyToMany(() => Member, { mappedBy: 'follows', collection: 'set' }) followers = new Set<Member>();
  @OneToOne(() => Member, { optional: true }) mentor: Member | null = null;
  @OneToOne(() => Member, { mappedBy: 'mentor' }) pupil: Member | null = null;
}

const part = (id: number, size = 0) => make(Part, { id, size });
const ids = (entities: Iterable<{ id: number }>) => Array.from(entities, ({ id }) => id);

onEachDatabase((db) => {
  const parts = () => db.column('SELECT id FROM part ORDER BY id');

  async function workshop(...machines: Partial<Machine>[]) {
    const emf = await db.open([Machine, Manual, Part]);
    await emf.transaction((em) => machines.map((fields) => em.persist(make(Machine, fields))));
    return { emf, em: emf.createEntityManager() };
  }

  it('sets and clears a to-one relation, and refuses a target that is not stored', async () => {
    const { em } = await workshop({ spares: [part(1)] });
    const machine = (await em.find(Machine, 1))!;
    const stored = async (favourite: unknown) => {
      await em.transaction(() => (machine.favourite = favourite as Part));
      return (await db.column('SELECT favourite_id FROM machine'))[0];
    };
    expect([await stored(em.getReference(Part, 1)), await stored(null), await stored(part(1))]).toEqual([1, null, 1]);
    await expect(stored(part(2))).rejects.toThrow(/Machine\.favourite.*never persisted.*cascade/);
    await expect(stored(1)).rejects.toThrow(/em\.getReference/);
    await expect(stored({ id: 1 })).rejects.toThrow(/where a Part belongs/);
  });

  it('refuses to relate a removed entity, or to remove one that is still referred to', async () => {
    const { em } = await workshop({ spares: [part(1)], motor: part(2) });
    const machine = (await em.find(Machine, 1, { fetch: ['spares'] }))!;
    await expect(em.transaction(() => em.remove((machine.favourite = machine.spares[0])))).rejects.toThrow(
      /was removed/,
    );
    await expect(em.transaction(() => em.remove(machine.motor!))).rejects.toThrow(/Could not delete Part.*relink/);
    expect(await parts()).toEqual([1, 2]);
  });

  it('removes the orphan of a one-to-one from either side, loaded or not', async () => {
    const { emf } = await workshop({ motor: part(1), manual: make(Manual, { id: 1 }) });
    const change = (fields: Partial<Machine>) =>
      emf.transaction(async (em) => Object.assign((await em.find(Machine, 1))!, fields));
    await change({ motor: part(2), manual: make(Manual, { id: 2 }) });
    expect([await parts(), await db.rows('SELECT id, about FROM manual')]).toEqual([[2], [[2, 1]]]);
    await change({ motor: null, manual: null });
    expect([await parts(), await db.count('manual')]).toEqual([[], 0]);
  });

  it('swaps the targets of two one-to-ones without taking them for orphans', async () => {
    const { em } = await workshop(
      { motor: part(1), manual: make(Manual, { id: 1 }) },
      { motor: part(2), manual: make(Manual, { id: 2 }) },
    );
    const [a, b] = await em.select(Machine).orderBy('id').fetch('manual').getResultList();
    [a.motor, b.motor] = [b.motor, a.motor];
    await em.flush();
    expect(await db.column('SELECT motor_id FROM machine ORDER BY id')).toEqual([2, 1]);
    [a.manual, b.manual] = [b.manual, a.manual];
    await expect(em.flush()).rejects.toMatchObject({ kind: 'unique', entity: 'Manual' });
    expect(await db.column('SELECT about FROM manual ORDER BY id')).toEqual([1, 2]);
  });

  it('swaps required one-to-ones under a deferred foreign key', async () => {
    @Entity()
    class Mount {
      @Id() @GeneratedValue() id!: number;
      @OneToOne(() => Part, { cascade: ['PERSIST'] }) @JoinColumn({ foreignKey: { deferred: true } }) part!: Part;
    }
    const em = (await db.open([Mount, Part])).createEntityManager();
    const [a, b] = await em.transaction(() => [1, 2].map((id) => em.persist(make(Mount, { part: part(id) }))));
    await em.transaction(() => ([a.part, b.part] = [b.part, a.part]));
    expect(await db.column('SELECT part_id FROM mount ORDER BY id')).toEqual([2, 1]);
  });

  it.each(['listed', 'keyed'] as const)('adds, moves and orphans the elements of a one-way set (%s)', async (name) => {
    const { emf, em } = await workshop({ [name]: new Set([part(1), part(2), part(3)]) }, {});
    const [a, b] = await em.select(Machine).orderBy('id').fetch(name).getResultList();
    const [first, second] = (await em.findMultiple(Part, [1, 2])) as Part[];
    a[name].delete(first);
    a[name].delete(second);
    b[name].add(second).add(part(4));
    await em.flush();
    const stored = await emf.createEntityManager().select(Machine).orderBy('id').fetch(name).getResultList();
    expect(stored.map((machine) => [machine.version, ...ids(machine[name]).sort()])).toEqual([
      [2, 3],
      [2, 2, 4],
    ]);
    expect(await parts()).toEqual([2, 3, 4]);
  });

  it('cascades a removal through every kind of relation that is not loaded, and no further', async () => {
    const owned = {
      motor: part(1),
      listed: new Set([part(2)]),
      keyed: new Set([part(3)]),
      manual: make(Manual, { id: 1 }),
    };
    const { em } = await workshop({ ...owned, spares: [part(4)] });
    await em.transaction(() => em.remove(em.getReference(Machine, 1)));
    expect([await parts(), await db.count('manual'), await db.count('fits')]).toEqual([[4], 0, 0]);
  });

  it('loads in the order of @OrderBy, and writes only the links that changed', async () => {
    const { emf, em } = await workshop({ spares: [part(3, 1), part(1, 1), part(2, 9), part(4, 0)] });
    const machine = (await em.find(Machine, 1))!;
    expect(ids(await em.load(machine, 'spares'))).toEqual([2, 1, 3, 4]);
    machine.spares.reverse();
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
    machine.spares = [...machine.spares.slice(1), part(5, 5)];
    const links = (await writesOf(emf, () => em.flush())).filter((sql) => sql.includes('fits'));
    expect(links.map((sql) => sql.split(' ')[0])).toEqual(['DELETE', 'INSERT']);
    expect(await db.column('SELECT p FROM fits WHERE m = 1 ORDER BY p')).toEqual([1, 2, 3, 5]);
    expect(ids((await emf.createEntityManager().find(Machine, 1, { fetch: ['spares'] }))!.spares)).toEqual([
      2, 5, 1, 3,
    ]);
  });

  it('refuses a collection of the wrong kind, or with a hole in it', async () => {
    const { em } = await workshop({});
    const assign = (fields: object) => em.transaction(() => em.persist(make(Machine, fields)));
    await expect(assign({ spares: new Set() })).rejects.toThrow(/Machine\.spares.*collection: 'set'/);
    await expect(assign({ spares: [null] })).rejects.toThrow(/Machine\.spares/);
  });

  it('relates a class to itself in every way', async () => {
    const emf = await db.open([Member]);
    await emf.transaction((em) => {
      const [a, b, c] = [1, 2, 3].map((id) => make(Member, { id }));
      a.staff.push(b, c);
      a.follows.add(a).add(b);
      c.followers.add(b);
      b.mentor = c;
      b.pupil = a;
      em.persist(a);
    });
    expect(await db.rows('SELECT id, boss_id, mentor_id FROM member ORDER BY id')).toEqual([
      [1, null, 2],
      [2, 1, 3],
      [3, 1, null],
    ]);
    await emf.transaction(async (em) => {
      const all = await em.select(Member).orderBy('id').fetch('staff', 'follows', 'followers', 'pupil').getResultList();
      expect(
        all.map((each) => [ids(each.staff), ids(each.follows).sort(), ids(each.followers), each.pupil?.id]),
      ).toEqual([
        [[3, 2], [1, 2], [1], undefined],
        [[], [3], [1], 1],
        [[], [], [2], 2],
      ]);
    });
    await emf.transaction((em) => em.remove(em.getReference(Member, 1)));
    expect([await db.count('member'), await db.count('member_follows')]).toEqual([0, 0]);
  });

  it('spares a child that moves to another parent while the old one is removed', async () => {
    const { em } = await stockedShop(db);
    const [ursula, iain] = await em.select(Author).orderBy('id').fetch('books').getResultList();
    iain.books.push((await em.find(Book, 1))!);
    em.remove(ursula);
    await em.flush();
    expect(await db.rows('SELECT id, author_id FROM book ORDER BY id')).toEqual([
      [1, 2],
      [3, 2],
    ]);
  });

  it('takes a removed entity out of the loaded collections that hold it', async () => {
    const { em } = await stockedShop(db);
    const book = (await em.find(Book, 1, { fetch: ['tags'] }))!;
    await em.transaction(() => em.remove(em.getReference(Tag, 'magic')));
    expect([book.tags.size, await db.count('book_tags'), await db.count('tag')]).toEqual([0, 0, 0]);
  });
});
