import { Column, Entity, GeneratedValue, Id, ManyToOne, OneToMany } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { range } from '../support/tasks';

@Entity()
class Link {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'int' }) place = 0;
  @ManyToOne(() => Link, { optional: true, cascade: ['ALL'] }) next: Link | null = null;
}

@Entity()
class Folder {
  @Id() @GeneratedValue() id!: number;
  @OneToMany(() => Item, { mappedBy: 'folder', cascade: ['ALL'], orphanRemoval: true }) items: Item[] = [];
}

@Entity()
class Item {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) size = 0;
  @ManyToOne(() => Folder, { cascade: ['PERSIST'] }) folder!: Folder;
}

@Entity()
class Ticket {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'int', unique: true }) seat = 0;
}

// At these sizes, recursion overflows the stack and quadratic work does not end.
const TIME_LIMIT = 180_000;

onEachDatabase((db) => {
  it('gives each of 5,000 new rows its own generated id, and stores none if a late one fails', async () => {
    const em = (await db.open([Ticket])).createEntityManager();
    const tickets = range(5000).map((seat) => em.persist(make(Ticket, { seat })));
    tickets[3000].seat = tickets[0].seat;
    await expect(em.flush()).rejects.toMatchObject({ kind: 'unique' });
    expect(await db.count('ticket')).toBe(0);
    tickets[3000].seat = tickets[2999].seat + 1;
    await em.flush();
    expect(await db.column('SELECT id FROM ticket ORDER BY seat')).toEqual(tickets.map(({ id }) => id));
  });

  // SQLite inserts far fewer rows in a statement.
  if (db.postgres) {
    it('puts back 2,500 removed rows that refer forward through a key that the mapping does not know', async () => {
      const em = (await db.open([Ticket])).createEntityManager();
      const tickets = await em.transaction(() => range(2500).map((seat) => em.persist(make(Ticket, { seat }))));
      await em.transaction(() => tickets.forEach((ticket) => em.remove(ticket)));
      await db.run('ALTER TABLE ticket ADD FOREIGN KEY (seat) REFERENCES ticket (id)');
      tickets.forEach((ticket, at) => (em.persist(ticket).seat = tickets.at(-1 - at)!.id));
      await em.flush();
      expect(await db.count('ticket')).toBe(2500);
    });
  }

  it(
    'cascades along a chain of 100,000',
    async () => {
      const emf = await db.open([Link]);
      const em = emf.createEntityManager();
      const head = range(100_000).reduce<Link | null>((next, place) => make(Link, { place, next }), null)!;
      const statements = await statementsOf(emf, async () => {
        await em.transaction(() => em.persist(head));
        expect(await db.count('link a JOIN link b ON b.id = a.next_id AND b.place = a.place - 1')).toBe(99_999);
        em.detach(head);
        const managed = await em.merge(head);
        await em.refresh(managed);
        await em.transaction(() => em.remove(managed));
      });
      expect(statements.length).toBeLessThan(2000);
      expect(await db.count('link')).toBe(0);
    },
    TIME_LIMIT,
  );

  it(
    'inserts, finds, updates and orphans 70,000 rows at once, atomically',
    async () => {
      const emf = await db.open([Folder, Item]);
      const em = emf.createEntityManager();
      const folder = await em.transaction(() => em.persist(new Folder()));
      const ids = range(70_000);
      for (const id of ids) folder.items.push(em.persist(make(Item, { id, folder })));
      await db.run('INSERT INTO item (id, size, folder_id) VALUES (69999, 0, 1)');
      await expect(em.flush()).rejects.toMatchObject({ kind: 'unique' });
      expect(await db.count('item')).toBe(1);
      await db.run('DELETE FROM item');
      await em.flush();
      em.clear();

      await em.transaction(async () =>
        (await em.findMultiple(Item, ids)).forEach((item, index) => (item!.size = index)),
      );
      expect(await db.count('item WHERE size = id')).toBe(70_000);
      await em.transaction(() => (em.getReference(Folder, 1).items = []));
      expect(await db.count('item')).toBe(0);
    },
    TIME_LIMIT,
  );
});
