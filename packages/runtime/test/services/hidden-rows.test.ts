// Soft delete, tenancy by column and named filters are one mechanism, so each path is tried with all three.
import {
  ALL_TENANTS,
  Column,
  Entity,
  type EntityManager,
  EntityNotFoundError,
  eq,
  Filter,
  Id,
  Inheritance,
  JoinTable,
  type LargeCollection,
  LRS,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OrderBy,
  OrderColumn,
  SoftDelete,
  TenantId,
  Version,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { logTo } from './accounts';

@Entity()
class Shelf {
  @Id({ type: 'int' }) id!: number;
  @ManyToOne(() => Item, { optional: true }) best: Item | null = null;
  @OneToMany(() => Item, { mappedBy: 'shelf' }) @OrderBy('id') items: Item[] = [];
  @ManyToMany(() => Item) @JoinTable({ name: 'liked' }) @OrderBy('id') liked: Item[] = [];
  @ManyToMany(() => Item) @JoinTable({ name: 'ranked' }) @OrderColumn({ name: 'place' }) ranked: Item[] = [];
  @ManyToMany(() => Item) @JoinTable({ name: 'archive' }) @LRS() archive!: LargeCollection<Item>;
}

@Entity()
@Inheritance({ strategy: 'JOINED' })
@Filter({ name: 'cheap', condition: 'this.price <= :most' })
class Item {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) price = 1;
  @Column({ type: 'string' }) @TenantId() owner!: string;
  @SoftDelete() deletedAt: Date | null = null;
  @ManyToOne(() => Shelf, { optional: true }) shelf: Shelf | null = null;
  @Version() version!: number;
}

@Entity()
class Lamp extends Item {
  @Column({ type: 'int' }) watts = 40;
}

const MINE = { tenant: 'mine', filters: { cheap: { most: 5 } } };
const EVERYTHING = { tenant: ALL_TENANTS, filters: { softDelete: false } } as const;
/** 1 and 5 can be seen. 2 is deleted, 3 is another tenant's and 4 is dear. */
const [ALL, VISIBLE, HIDDEN] = [
  [1, 2, 3, 4, 5],
  [1, 5],
  [2, 3, 4],
];
const ids = (items: Iterable<{ id: number } | null>) => Array.from(items, (item) => item?.id ?? null);

onEachDatabase((db) => {
  describe.each([
    ['without caches', { DataCache: 'false' }],
    ['with both caches', { DataCache: 'true', QueryCache: 'true' }],
  ])('%s', (_, caches) => {
    const lines: string[] = [];
    const open = async () => {
      const emf = await db.open([Shelf, Item, Lamp], { ...caches, ...logTo(lines) });
      await emf.transaction(async (em) => {
        const shelves = ALL.map((id) => em.persist(make(Shelf, { id })));
        const special = [{}, { deletedAt: new Date() }, { owner: 'theirs' }, { price: 9 }, {}];
        const items = ALL.map((id) =>
          em.persist(make(Lamp, { id, owner: 'mine', shelf: shelves[0], ...special[id - 1] })),
        );
        shelves.forEach((shelf, at) => (shelf.best = items[at]));
        Object.assign(shelves[0], { liked: [...items], ranked: [...items] });
        shelves[1].liked = [items[1], items[2], items[3]];
        await em.flush();
        for (const item of items) shelves[0].archive.add(item);
      }, EVERYTHING);
      return emf;
    };
    const list = (jpql: string) => (em: EntityManager) => em.createQuery(jpql).getResultList();
    const shelfWith = async (
      em: EntityManager,
      field: 'items' | 'liked' | 'ranked',
      eagerFetchMode: 'JOIN' | 'PARALLEL',
    ) => ids((await em.find(Shelf, 1, { fetch: [field], eagerFetchMode }))![field]);
    const present = (found: (number | null)[]) => found.filter((id) => id !== null);

    const READS: Record<string, (em: EntityManager) => Promise<unknown>> = {
      find: async (em) => present(ids(await Promise.all(ALL.map((id) => em.find(Item, id))))),
      'find, one at a time': async (em) => {
        const found = [];
        for (const id of ALL) found.push(await em.find(Lamp, id));
        return present(ids(found));
      },
      'a locking find': (em) =>
        em.transaction(async () => present(ids(await em.findMultiple(Item, ALL, { lock: 'PESSIMISTIC_WRITE' })))),
      'the builder': async (em) =>
        ids(
          await em
            .select(Item)
            .orderBy((item) => item.id)
            .getResultList(),
        ),
      'a stream': async (em) => {
        const found = [];
        for await (const { id } of em
          .select(Lamp)
          .orderBy((lamp) => lamp.id)
          .getResultStream())
          found.push(id);
        return found;
      },
      'a condition with OR': list('select i.id from Item i where i.id > 0 or i.price > 0 order by i.id'),
      'a join of a collection': list('select i.id from Shelf s join s.items i order by i.id'),
      'a join of a join table': list('select i.id from Shelf s join s.liked i where s.id = 1 order by i.id'),
      'an outer join of a join table': list(
        'select i.id from Shelf s left join s.liked i where s.id = 1 order by i.id',
      ),
      'a path': list('select s.id from Shelf s where s.best.price > 0 order by s.id'),
      'a path inside ON': list(
        'select s.id from Shelf t left join Shelf s on s.best.price > 0 where t.id = 1 order by s.id',
      ),
      'a subquery': list('select s.id from Shelf s where s.id in (select i.id from Item i) order by s.id'),
      'MEMBER OF': list('select t.id from Shelf s, Shelf t where s.id = 1 and t.best member of s.liked order by t.id'),
      'a union': list('select i.id from Item i union select l.id from Lamp l order by 1'),
      'a joined to-one': async (em) =>
        present(ids((await em.findMultiple(Shelf, ALL, { fetch: ['best'] })).map((shelf) => shelf!.best))),
      'a lazy to-one': async (em) => {
        const shelves = await em.findMultiple(Shelf, ALL);
        return present(ids(await Promise.all(shelves.map((shelf) => em.load(shelf!, 'best')))));
      },
      'a reference': async (em) => {
        const loaded = await Promise.allSettled(ALL.map((id) => em.load(em.getReference(Item, id))));
        return ALL.filter((_, at) => loaded[at].status === 'fulfilled');
      },
      'a lazy collection': async (em) => ids(await em.load((await em.find(Shelf, 1))!, 'items')),
      'a joined collection': (em) => shelfWith(em, 'items', 'JOIN'),
      'a joined join table': (em) => shelfWith(em, 'liked', 'JOIN'),
      'a join table': (em) => shelfWith(em, 'liked', 'PARALLEL'),
      'an ordered join table': (em) => shelfWith(em, 'ranked', 'PARALLEL'),
      'a large collection': async (em) => {
        const found = [];
        for await (const { id } of (await em.find(Shelf, 1))!.archive) found.push(id);
        return found.sort();
      },
    };

    test("a soft-deleted, filtered or other tenant's row is hidden on every path", async () => {
      const emf = await open();
      // Twice each way, so that every read meets entries that another view has stored.
      for (const [path, read] of Object.entries(READS)) {
        for (const [options, expected] of [
          [EVERYTHING, ALL],
          [MINE, VISIBLE],
          [MINE, VISIBLE],
          [EVERYTHING, ALL],
          [{ tenant: 'theirs' }, [3]],
        ] as const)
          expect([path, await read(emf.createEntityManager(options))]).toEqual([path, expected]);
      }
      const em = emf.createEntityManager(MINE);
      expect(await em.select(Item).count()).toBe(2);
      expect(await list('select size(s.items), size(s.liked) from Shelf s where s.id = 1')(em)).toEqual([[2, 2]]);
      expect(await list('select s.id from Shelf s where s.liked is not empty')(em)).toEqual([1]);
      expect(await (await em.find(Shelf, 1))!.archive.size()).toBe(2);
      expect(lines).toEqual([]);
    });

    test('bulk statements leave hidden rows alone', async () => {
      const em = (await open()).createEntityManager(MINE);
      expect(await em.createQuery('update Item i set i.price = 2').executeUpdate()).toBe(2);
      expect(await em.createQuery('update Lamp l set l.watts = 60').executeUpdate()).toBe(2);
      expect(await em.createQuery('update Shelf s set s.best = null where s.best.price > 0').executeUpdate()).toBe(2);
      expect(await db.column('SELECT id FROM item WHERE version = 1 ORDER BY id')).toEqual(HIDDEN);
      expect(await db.column('SELECT id FROM shelf WHERE best_id IS NOT NULL ORDER BY id')).toEqual(HIDDEN);
      expect(await em.createQuery('delete from Item i').executeUpdate()).toBe(2);
      expect(await db.column('SELECT id FROM item WHERE deleted_at IS NULL ORDER BY id')).toEqual([3, 4]);
      expect(await em.select(Item).count()).toBe(0);
    });

    test('a hidden row cannot be merged into, edited, removed or linked to', async () => {
      const emf = await open();
      for (const id of HIDDEN) {
        await emf.createEntityManager(EVERYTHING).find(Item, id);
        const attempt = (work: (em: EntityManager) => unknown) => expect(emf.transaction(work, MINE)).rejects;
        await attempt((em) => em.merge(Item, { id, price: 0, version: 1 })).toThrow(/does not exist/);
        await attempt((em) => (em.getReference(Item, id).price = 0)).toThrow(EntityNotFoundError);
        await attempt((em) => em.remove(em.getReference(Item, id))).toThrow(EntityNotFoundError);
        await attempt((em) => em.merge(Shelf, { id: 1, best: id })).toThrow(EntityNotFoundError);
        await attempt((em) => em.merge(Shelf, { id: 5, liked: [id] })).toThrow(EntityNotFoundError);
      }
      expect(await db.column('SELECT max(version) FROM item')).toEqual([1]);
    });

    test('editing an entity keeps its links to hidden rows', async () => {
      const emf = await open();
      await emf.transaction(async (em) => {
        const [first, second] = (await em.findMultiple(Shelf, [1, 2], {
          fetch: ['liked', 'ranked', 'best'],
        })) as Shelf[];
        second.liked.push(first.liked.pop()!);
        first.ranked.reverse();
        await em.flush();
        first.ranked.pop();
      }, MINE);
      const [first, second] = (await emf
        .createEntityManager(EVERYTHING)
        .findMultiple(Shelf, [1, 2], { fetch: ['liked', 'ranked'] })) as Shelf[];
      expect([first.liked, first.ranked, second.liked, [second.best]].map(ids)).toEqual([
        [1, 2, 3, 4],
        [5, 2, 3, 4],
        [2, 3, 4, 5],
        [2],
      ]);
    });

    test('a row that a commit hides is hidden from the next read', async () => {
      const emf = await open();
      const reads = ['find', 'a lazy collection', 'the builder', 'a join table'].map((path) => READS[path]);
      for (const read of reads) await read(emf.createEntityManager(MINE));
      await emf.transaction(async (em) => em.remove((await em.find(Item, 1))!), MINE);
      for (const read of reads) expect(await read(emf.createEntityManager(MINE))).toEqual([5]);
    });

    if (caches.DataCache === 'true') {
      test('the caches serve the view that filled them, and a manager without a tenant gets nothing', async () => {
        const emf = await open();
        const read = async (em: EntityManager) => [
          await em.find(Item, 1),
          await em
            .select(Item)
            .where((item) => eq(item.price, 1))
            .getResultList(),
        ];
        await read(emf.createEntityManager(MINE));
        expect(await statementsOf(emf, () => read(emf.createEntityManager(MINE)))).toEqual([]);
        expect(await emf.getCache().contains(Item, 1)).toBe(true);
        await expect(emf.createEntityManager().find(Item, 1)).rejects.toThrow(/belongs to a tenant/);
        await expect(emf.createEntityManager().select(Item).getResultList()).rejects.toThrow(/belongs to a tenant/);
      });
    }
  });
});
