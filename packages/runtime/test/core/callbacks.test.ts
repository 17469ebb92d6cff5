import {
  Column,
  Entity,
  EntityListeners,
  type EntityManager,
  ExcludeSuperclassListeners,
  GeneratedValue,
  Id,
  ManyToOne,
  MappedSuperclass,
  OneToMany,
  PostLoad,
  PostPersist,
  PostRemove,
  PostUpdate,
  PrePersist,
  PreRemove,
  PreUpdate,
  RollbackError,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { pause } from '../support/tasks';

const EVENTS = ['prePersist', 'postPersist', 'preUpdate', 'postUpdate', 'preRemove', 'postRemove', 'postLoad'] as const;
let hooks: Partial<Record<(typeof EVENTS)[number], (page: Page) => unknown>>;
beforeEach(() => void (hooks = {}));

@Entity()
class Page {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string' }) body = '';
  @Column({ type: 'int' }) edits = 0;
  @ManyToOne(() => Page, { optional: true }) parent: Page | null = null;
  @OneToMany(() => Page, { mappedBy: 'parent', cascade: ['ALL'], orphanRemoval: true }) children: Page[] = [];

  @PrePersist() a() {
    return hooks.prePersist?.(this);
  }
  @PostPersist() b() {
    return hooks.postPersist?.(this);
  }
  @PreUpdate() c() {
    return hooks.preUpdate?.(this);
  }
  @PostUpdate() d() {
    return hooks.postUpdate?.(this);
  }
  @PreRemove() e() {
    return hooks.preRemove?.(this);
  }
  @PostRemove() f() {
    return hooks.postRemove?.(this);
  }
  @PostLoad() g() {
    return hooks.postLoad?.(this);
  }
}

@Entity()
class Audit {
  @Id({ type: 'string' }) what!: string;
}

const TIMINGS: [string, <T>(hook: (page: Page) => T) => (page: Page) => unknown][] = [
  ['synchronous', (hook) => hook],
  ['asynchronous', (hook) => (page) => pause().then(() => hook(page))],
];

onEachDatabase((db) => {
  const open = () => db.open([Page, Audit]);

  describe('PostLoad after a read that fails', () => {
    const withPages = async () => {
      const emf = await open();
      await emf.transaction((em) => [1, 2, 3].map(() => em.persist(new Page())));
      return emf.createEntityManager();
    };

    it('runs for the entities that it left out, once, when they are next read', async () => {
      const em = await withPages();
      const loaded: number[] = [];
      hooks.postLoad = ({ id }) => {
        if (id === 2) throw new Error('No key');
        loaded.push(id);
      };
      await expect(em.select(Page).orderBy('id').getResultList()).rejects.toThrow('No key');
      await expect(em.find(Page, 2)).rejects.toThrow('No key');
      hooks.postLoad = ({ id }) => loaded.push(id);
      await em.find(Page, 3);
      await em.select(Page).getResultList();
      expect(loaded).toEqual([1, 3, 2]);
    });

    it('has run for what a flush read before it met a missing row', async () => {
      const em = await withPages();
      const loaded: number[] = [];
      hooks.postLoad = ({ id }) => loaded.push(id);
      for (const id of [9, 1]) em.getReference(Page, id).body = 'new';
      await expect(em.flush()).rejects.toThrow('Page 9 does not exist');
      expect(loaded).toEqual([1]);
    });
  });
  const pages = () => db.rows('SELECT body, edits FROM page ORDER BY id');

  describe.each(TIMINGS)('%s callbacks', (_, timed) => {
    it('run once around each statement, also for cascades and orphans that were not loaded', async () => {
      const emf = await open();
      const seen: string[] = [];
      for (const event of EVENTS) hooks[event] = timed(({ id }) => seen.push(`${event} ${id}`));
      emf.on('statement', ({ sql }) => void (/^(INSERT|UPDATE|DELETE)/.test(sql) && seen.push(sql.slice(0, 6))));
      const during = async (work: (em: EntityManager) => unknown) => (await emf.transaction(work), seen.splice(0));

      expect(await during((em) => em.persist(make(Page, { children: [new Page()] })))).toEqual([
        'prePersist undefined',
        'prePersist undefined',
        'INSERT',
        'postPersist 1',
        'postPersist 2',
      ]);
      expect(
        await during(async (em) => [await em.find(Page, 1), await em.select(Page).where({ id: 1 }).getResultList()]),
      ).toEqual(['postLoad 1']);
      expect(await during(async (em) => em.refresh((await em.find(Page, 2))!))).toEqual(['postLoad 2', 'postLoad 2']);
      expect(await during((em) => em.merge(Page, { id: 1, body: 'x' }))).toEqual([
        'postLoad 1',
        'preUpdate 1',
        'UPDATE',
        'postUpdate 1',
      ]);
      expect(await during((em) => em.merge(Page, { id: 1, children: [{}] }))).toEqual([
        'postLoad 1',
        'postLoad 2',
        'prePersist undefined',
        'preRemove 2',
        'DELETE',
        'INSERT',
        'postRemove 2',
        'postPersist 3',
      ]);
      expect(await during((em) => em.remove(em.getReference(Page, 1)))).toEqual([
        'postLoad 1',
        'preRemove 1',
        'postLoad 3',
        'preRemove 3',
        'DELETE',
        'postRemove 1',
        'postRemove 3',
      ]);
    });

    it('have their edits saved, in the same statement where they come before it', async () => {
      const emf = await open();
      hooks = { prePersist: timed((page) => (page.body = 'born')), preUpdate: timed((page) => page.edits++) };
      expect(await writesOf(emf, () => emf.transaction((em) => em.persist(new Page())))).toHaveLength(1);
      expect(await writesOf(emf, () => emf.transaction((em) => em.merge(Page, { id: 1, body: 'x' })))).toHaveLength(1);
      hooks.postPersist = timed((page) => (page.body += page.id));
      hooks.postUpdate = timed((page) => (page.body += '!'));
      await emf.transaction((em) => em.persist(new Page()));
      expect(await pages()).toEqual([
        ['x', 1],
        ['born2!', 1],
      ]);
    });

    it.each(EVENTS)('roll everything back when %s throws', async (event) => {
      const emf = await open();
      await emf.transaction((em) => [em.persist(new Page()), em.persist(new Page())]);
      const error = new Error('refused');
      hooks[event] = timed(() => {
        throw error;
      });
      const work = emf.transaction(async (em) => {
        const [first, second] = await em.select(Page).getResultList();
        first.body = 'x';
        em.remove(second);
        em.persist(new Page());
      });
      await expect(work).rejects.toBe(error);
      expect(await db.rows('SELECT id, body FROM page ORDER BY id')).toEqual([
        [1, ''],
        [2, ''],
      ]);
    });
  });

  it('dooms the transaction even when the error of a callback is caught', async () => {
    const emf = await open();
    hooks.prePersist = () => {
      throw new Error('refused');
    };
    const work = emf.transaction((em) => {
      const page = new Page();
      expect(() => em.persist(page)).toThrow('refused');
      expect(em.contains(page)).toBe(false);
    });
    await expect(work).rejects.toThrow(RollbackError);
  });

  it('lets callbacks read, persist and join the transaction, but not flush', async () => {
    const emf = await open();
    hooks.postPersist = ({ id }) =>
      emf.transaction(async (em) => em.persist(make(Audit, { what: `${id} of ${await em.select(Page).count()}` })));
    await emf.transaction((em) => em.persist(new Page()));
    expect(await db.column('SELECT what FROM audit')).toEqual(['1 of 1']);
    const em = emf.createEntityManager();
    hooks.postPersist = () => em.flush();
    await expect(em.transaction(() => em.persist(new Page()))).rejects.toThrow(/callback cannot flush/);
  });

  it('runs PostLoad once the fetched relations are there', async () => {
    const emf = await open();
    await emf.transaction((em) => em.persist(make(Page, { children: [new Page()] })));
    const sizes: number[] = [];
    hooks.postLoad = (page) => page.id === 1 && sizes.push(page.children.length);
    await emf.transaction((em) => em.find(Page, 1, { fetch: ['children'] }));
    expect(sizes).toEqual([1]);
  });

  it('stops callbacks that never stop making work', async () => {
    const em = (await open()).createEntityManager();
    hooks.postPersist = () => em.persist(new Page());
    await expect(em.transaction(() => em.persist(new Page()))).rejects.toThrow(/still making new changes/);
    expect(await pages()).toEqual([]);
  });

  it('calls listeners before methods and superclasses first, waiting for each', async () => {
    class Outer {
      @PrePersist() async mark(entity: Base) {
        await pause();
        entity.trail += 'outer ';
      }
    }
    const inner = { prePersist: (entity: Base) => (entity.trail += 'inner ') };
    @MappedSuperclass()
    @EntityListeners(Outer)
    class Base {
      @Id({ type: 'string' }) trail = '';
      @PrePersist() first() {
        this.trail += 'base ';
      }
    }
    @Entity()
    @EntityListeners(inner)
    class Heir extends Base {
      @PrePersist() second() {
        this.trail += 'heir';
      }
    }
    @Entity()
    @ExcludeSuperclassListeners()
    class Rebel extends Base {
      @PrePersist() override first() {
        this.trail += 'rebel';
      }
    }
    await (await db.open([Heir, Rebel])).transaction((em) => [em.persist(new Heir()), em.persist(new Rebel())]);
    expect(await db.column('SELECT trail FROM heir')).toEqual(['outer inner base heir']);
    expect(await db.column('SELECT trail FROM rebel')).toEqual(['rebel']);
  });
});
