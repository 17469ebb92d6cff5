import { SqlStore } from '@perdure/mapping';
import {
  Column,
  CommitOutcomeUnknownError,
  Entity,
  type EntityManager,
  ForeignKey,
  Id,
  JoinColumn,
  ManyToOne,
  OneToMany,
  OptimisticLockError,
  Strategy,
} from 'perdure';
import { type ClassMapping, type ColumnOf, FullClassStrategy, param, sql, type StoreManager } from 'perdure/spi';
import { make, onEachDatabase, statementsOf } from '../../runtime/test/support/databases';
import { BOTH, Jar, jarsOn, labelOf, openPantry, PANTRY, relabel, Shelf } from './support';

const INT = { type: 'int' } as const;

/** The real store's managers, below the cache. */
const realManagers = (): StoreManager =>
  Object.getPrototypeOf(SqlStore.prototype.open.call({ database: { session() {} }, readersFor() {} }));

afterEach(() => jest.restoreAllMocks());

onEachDatabase((db) => {
  it.each(['nothing', 'evict', 'clear'])("refuses a slow reader's late put, with %s in between", async (between) => {
    const emf = await openPantry(db);
    const managers = realManagers();
    const { find } = managers;
    jest.spyOn(managers, 'find').mockImplementationOnce(async function (this: StoreManager, ...args) {
      const rows = await find.apply(this, args);
      await relabel(emf, 'new');
      if (between === 'evict') await emf.getCache().evict(Shelf, 1);
      if (between === 'clear') await emf.getCache().clear();
      return rows;
    });
    expect([await labelOf(emf), await labelOf(emf)]).toEqual(['old', 'new']);
  });

  it.each([
    ['a flush', async (em: EntityManager) => void ((await em.find(Shelf, 1))!.label = 'new')],
    ['a bulk update', (em: EntityManager) => em.createQuery("UPDATE Shelf s SET s.label = 'new'").executeUpdate()],
    ['a native update', (em: EntityManager) => em.createNativeQuery("UPDATE shelf SET label = 'new'").executeUpdate()],
  ])('shows %s to its transaction at once, and to others only after the commit', async (_, write) => {
    const emf = await openPantry(db);
    const seenBy = async (em = emf.createEntityManager()) => [
      (await em.find(Shelf, 1))!.label,
      await em.createQuery('SELECT s.label FROM Shelf s WHERE s.id = 1').getSingleResult(),
    ];
    for (const end of ['rollback', 'commit'] as const) {
      await seenBy();
      const em = emf.createEntityManager();
      await em.getTransaction().begin();
      await write(em);
      await em.flush();
      em.clear();
      expect([await seenBy(em), await seenBy()].flat()).toEqual(['new', 'new', 'old', 'old']);
      await em.getTransaction()[end]();
      expect(await seenBy()).toEqual(end === 'commit' ? ['new', 'new'] : ['old', 'old']);
    }
  });

  it('keeps entities after a bulk update only when EvictOnBulkUpdate says so', async () => {
    const emf = await openPantry(db, { DataCache: 'true(EvictOnBulkUpdate=false)' });
    await labelOf(emf);
    await emf.transaction(async (em) => {
      await em.createQuery("UPDATE Shelf s SET s.label = 'new'").executeUpdate();
      expect((await em.find(Shelf, 1))!.label).toBe('new');
    });
    expect(await labelOf(emf)).toBe('old');
  });

  it('never serves state that was not written', async () => {
    @Entity()
    class Stamp {
      @Id(INT) id = 1;
      @Column({ type: 'string', updatable: false }) fixed = 'stored';
      @Column(INT) uses = 0;
      draft?: string;
    }
    const emf = await db.open([Stamp], BOTH);
    await emf.transaction((em) => em.persist(new Stamp()));
    await emf.transaction(async (em) =>
      Object.assign((await em.find(Stamp, 1))!, { fixed: 'no', uses: 1, draft: 'no' }),
    );
    for (let round = 0; round < 2; round++)
      expect(await emf.createEntityManager().find(Stamp, 1)).toEqual({ id: 1, fixed: 'stored', uses: 1 });
  });

  it('updates an inverse collection when only the owning side is written', async () => {
    const emf = await openPantry(db, { ...BOTH, InverseManager: 'false' });
    const both = async () => [await jarsOn(emf, 1), await jarsOn(emf, 2)];
    await both();
    await emf.transaction(async (em) => void ((await em.find(Jar, 1))!.shelf = em.getReference(Shelf, 2)));
    expect(await both()).toEqual([[2], [1, 3]]);
  });

  it('follows database cascades, and writes to a table that another class maps', async () => {
    @Entity()
    class Part {
      @Id(INT) id = 1;
      @Column({ type: 'int', name: 'box_id', nullable: true, insertable: false, updatable: false }) boxId!: number;
    }
    @Entity()
    class Box {
      @Id(INT) id = 1;
      @OneToMany(() => Part) @JoinColumn({ name: 'box_id' }) parts: Part[] = [];
    }
    @Entity()
    class Lid {
      @Id(INT) id = 1;
      @ManyToOne(() => Box) @ForeignKey({ deleteAction: 'CASCADE' }) box!: Box;
    }
    const emf = await db.open([Part, Box, Lid], BOTH);
    await emf.transaction((em) => [em.persist(new Part()), em.persist(make(Lid, { box: em.persist(new Box()) }))]);
    const read = async (em = emf.createEntityManager()) => [(await em.find(Part, 1))!.boxId, !!(await em.find(Lid, 1))];
    expect(await read()).toEqual([null, true]);
    await emf.transaction(async (em) =>
      (await em.find(Box, 1, { fetch: ['parts'] }))!.parts.push(em.getReference(Part, 1)),
    );
    expect(await read()).toEqual([1, true]);
    await emf.transaction(async (em) => em.remove((await em.find(Box, 1))!));
    expect(await read()).toEqual([null, false]);
  });

  it("hides another tenant's rows on every path", async () => {
    let tenant = 1;
    class PerTenant extends FullClassStrategy {
      #mapping!: ClassMapping;
      mapColumns = (mapping: ClassMapping) => void (this.#mapping = mapping);
      condition = (column: ColumnOf) => sql`${column(this.#mapping.columnOf('tenant'))} = ${param(() => tenant)}`;
    }
    @Entity()
    class Folder {
      @Id(INT) id = 1;
      @OneToMany(() => Secret, { mappedBy: 'folder' }) secrets: object[] = [];
    }
    @Entity()
    @Strategy(PerTenant)
    class Secret {
      @Id(INT) id = 1;
      @Column(INT) tenant = 1;
      @ManyToOne(() => Folder) folder!: Folder;
    }
    const emf = await db.open([Folder, Secret], BOTH);
    await emf.transaction((em) => em.persist(make(Secret, { folder: em.persist(new Folder()) })));
    const seen = async () => [
      (await emf.createEntityManager().find(Secret, 1)) ? 1 : 0,
      (await emf.createEntityManager().find(Folder, 1, { fetch: ['secrets'] }))!.secrets.length,
      await emf.createEntityManager().select(Secret).count(),
    ];
    expect(await seen()).toEqual([1, 1, 1]);
    tenant = 2;
    expect(await seen()).toEqual([0, 0, 0]);
  });

  it('reads the database under a lock, after one, and at stricter isolation levels', async () => {
    const emf = await openPantry(db);
    await Promise.all([labelOf(emf, 1), labelOf(emf, 2)]);
    await db.run("UPDATE shelf SET label = 'direct'");
    const label = async (em: EntityManager, id: number, options = {}) => (await em.find(Shelf, id, options))!.label;
    expect(await emf.transaction((em) => label(em, 1))).toBe('old');
    expect(await emf.transaction((em) => label(em, 1), { isolation: 'REPEATABLE_READ' })).toBe('direct');
    const locked = emf.transaction(async (em) => [
      await label(em, 1, { lock: 'PESSIMISTIC_WRITE' }),
      await label(em, 2),
    ]);
    expect(await locked).toEqual(['direct', 'direct']);
  });

  it('evicts the entry that caused an optimistic conflict', async () => {
    const emf = await openPantry(db);
    await labelOf(emf);
    await db.run('UPDATE shelf SET version = version + 1');
    await expect(relabel(emf, 'new')).rejects.toThrow(OptimisticLockError);
    await relabel(emf, 'new');
    expect(await db.column('SELECT label FROM shelf WHERE id = 1')).toEqual(['new']);
  });

  it('invalidates after a commit whose outcome is unknown', async () => {
    const emf = await openPantry(db);
    await labelOf(emf);
    const managers = realManagers();
    const { commit } = managers;
    jest.spyOn(managers, 'commit').mockImplementationOnce(async function (this: StoreManager) {
      await commit.call(this);
      throw new CommitOutcomeUnknownError('The answer was lost.');
    });
    await expect(relabel(emf, 'new')).rejects.toThrow(CommitOutcomeUnknownError);
    expect(await labelOf(emf)).toBe('new');
  });

  it('keeps factories in one process in step, even one that has no cache', async () => {
    const reader = await openPantry(db, { ...BOTH, RemoteCommitProvider: 'local' });
    const writer = await db.open(PANTRY, { DataCache: 'false', RemoteCommitProvider: 'local' });
    await labelOf(reader);
    expect(await statementsOf(reader, () => labelOf(reader))).toEqual([]);
    await relabel(writer, 'new');
    expect(await labelOf(reader)).toBe('new');
  });
});
