import { Column, ElementCollection, Embeddable, Embedded, Entity, type EntityManager, Id, ManyToMany } from 'perdure';
import { ManyToOne, MapKey, MapKeyClass, MapKeyColumn, OrderColumn } from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';

@Entity()
class Part {
  @Id({ type: 'int' }) id!: number;
}

@Embeddable()
class Slot {
  @Column({ type: 'int', nullable: true }) size: number | null = 1;
  @ManyToOne(() => Part, { optional: true }) part: Part | null = null;
}

@Entity()
class Machine {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'int' }) hours = 0;
  @ManyToOne(() => Part, { optional: true }) motor: Part | null = null;
  @Embedded(() => Slot) slot = new Slot();
  @ManyToMany(() => Part) @OrderColumn() line: Part[] = [];
  @ManyToMany(() => Part, { collection: 'set' }) spares = new Set<Part>();
  @ManyToMany(() => Part, { collection: 'map' }) @MapKeyColumn({ type: 'string' }) named = new Map<string, Part>();
  @ManyToMany(() => Part, { collection: 'map' }) @MapKey({ name: 'id' }) numbered = new Map<number, Part>();
  @ElementCollection({ type: 'int', collection: 'map' }) @MapKeyClass(() => Part) counts = new Map<Part, number>();
  @ElementCollection(() => Slot) slots: Slot[] = [];
}

const PLACES: Record<string, (machine: Machine, part: Part) => unknown> = {
  'a to-one': (machine, part) => (machine.motor = part),
  'an embeddable': (machine, part) => (machine.slot.part = part),
  'a list': (machine, part) => machine.line.push(part),
  'a set': (machine, part) => machine.spares.add(part),
  'a map': (machine, part) => machine.named.set('a', part),
  'a map by its id': (machine, part) => machine.numbered.set(part.id, part),
  "a map's key": (machine, part) => machine.counts.set(part, 1),
  'an embeddable in a collection': (machine, part) => machine.slots.push(make(Slot, { part })),
};

onEachDatabase((db) => {
  const open = async () => {
    const emf = await db.open([Machine, Part]);
    const parts = await emf.transaction((em) => [1, 2].map((id) => em.persist(make(Part, { id }))));
    const em = emf.createEntityManager();
    const machine = await em.transaction(() => em.persist(new Machine()));
    return { emf, em, machine, parts };
  };
  const hoursAfterBulkUpdate = async (em: EntityManager) => {
    await em.createQuery('UPDATE Machine m SET m.hours = m.hours + 10').executeUpdate();
    return (await em.find(Machine, 1))!.hours;
  };

  describe.each(['a detached entity', 'a copy with an id'])('once %s is flushed', (kind) => {
    test.each(Object.keys(PLACES))('in %s, its holder is read again after a bulk update', async (place) => {
      const { em, machine, parts } = await open();
      PLACES[place](machine, kind === 'a detached entity' ? parts[0] : make(Part, { id: 1 }));
      await em.flush();
      expect(await hoursAfterBulkUpdate(em)).toBe(10);
    });
  });

  test('a rollback leaves a flushed stand-in where it is', async () => {
    const { em, machine, parts } = await open();
    await em.transaction(() => Object.values(PLACES).forEach((put) => put(machine, parts[0])));
    await em.getTransaction().begin();
    machine.hours = 1;
    await em.getTransaction().rollback();
    expect(machine.hours).toBe(0);
    for (const held of [machine.motor, machine.slot.part, machine.named.get('a')]) expect(held).toBe(parts[0]);
  });

  test('edits beside a stand-in, and to it, are still written', async () => {
    const { emf, em, machine, parts } = await open();
    const copy = make(Part, { id: 1 });
    machine.motor = copy;
    machine.slot.part = parts[0];
    machine.line.push(parts[0], parts[1]);
    machine.slots.push(make(Slot, { part: parts[0] }));
    await em.flush();
    expect(await writesOf(emf, () => em.flush())).toEqual([]);

    const edits = [
      () => (copy.id = 2),
      () => (machine.slot.size = 2),
      () => machine.line.reverse(),
      () => (machine.slots[0].size = 2),
    ];
    for (const edit of edits) expect(await writesOf(emf, () => (edit(), em.flush()))).not.toEqual([]);
    const stored = await emf.transaction((own) => own.find(Machine, 1, { fetch: ['line', 'slots'] }));
    expect([stored!.slot.size, stored!.line.map(({ id }) => id), stored!.slots[0].size]).toEqual([2, [2, 1], 2]);
    expect(await db.column('SELECT motor_id FROM machine')).toEqual([2]);
  });
});
