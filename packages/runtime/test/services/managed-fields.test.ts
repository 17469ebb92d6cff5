import {
  Column,
  CreationTimestamp,
  defineEntity,
  Entity,
  GeneratedValue,
  Id,
  ManyToMany,
  ManyToOne,
  MappedSuperclass,
  OneToMany,
  OrderColumn,
  PostRemove,
  PostUpdate,
  SoftDelete,
  UpdateTimestamp,
  Version,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';

const events: string[] = [];

@MappedSuperclass()
class Stamped {
  @Id() @GeneratedValue() id!: number;
  @CreationTimestamp() createdAt!: Date;
  @UpdateTimestamp() updatedAt!: Date;
}

@Entity()
class Folder extends Stamped {
  @Column({ type: 'string' }) name = 'folder';
  @SoftDelete() deletedAt: Date | null = null;
  @OneToMany(() => Page, { mappedBy: 'folder', cascade: ['ALL'], orphanRemoval: true }) pages: Page[] = [];
  @ManyToMany(() => Page) @OrderColumn() pinned: Page[] = [];
  @Version() version!: number;
  @PostRemove() removed() {
    events.push('removed');
  }
  @PostUpdate() updated() {
    events.push('updated');
  }
}

@Entity()
class Page {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'boolean' }) @SoftDelete() deleted!: boolean;
  @ManyToOne(() => Folder) folder!: Folder;
}

const WITH_DELETED = { filters: { softDelete: false } };

onEachDatabase((db) => {
  let now: number;
  beforeEach(() => {
    now = 1_000_000;
    events.length = 0;
    jest.spyOn(Date, 'now').mockImplementation(() => now);
  });
  afterEach(() => jest.restoreAllMocks());

  const open = async () => {
    const emf = await db.open([Folder, Page]);
    const em = emf.createEntityManager();
    const folder = new Folder();
    folder.pages = [1, 2, 3].map(() => make(Page, { folder }));
    folder.pinned = [...folder.pages];
    await em.transaction(() => em.persist(folder));
    const stored = async () => (await emf.createEntityManager(WITH_DELETED).find(Folder, 1, { fetch: ['pinned'] }))!;
    return { emf, em, folder, stored };
  };
  const times = ({ createdAt, updatedAt }: Folder) => [createdAt.getTime(), updatedAt.getTime()];

  describe('timestamps', () => {
    test('are set at insert, and the update timestamp by each update and nothing else', async () => {
      const { emf, em, folder, stored } = await open();
      expect(times(folder)).toEqual([now, now]);
      now = 2_000_000;
      expect(await writesOf(emf, () => em.flush())).toEqual([]);
      await em.transaction(() => (folder.name = 'new'));
      expect([times(folder), times(await stored())]).toEqual(Array(2).fill([1_000_000, 2_000_000]));
      now = 3_000_000;
      await em.createQuery("update Folder f set f.name = 'bulk'").executeUpdate();
      expect(times(await stored())).toEqual([1_000_000, 3_000_000]);
    });

    test('an imported entity keeps its own, and a rollback takes back those that were set', async () => {
      const { em, folder } = await open();
      now = 2_000_000;
      const [imported, fresh] = [make(Folder, { createdAt: new Date(5) }), new Folder()];
      const work = async () => {
        [imported, fresh].forEach((each) => em.persist(each));
        folder.name = 'new';
        await em.flush();
        expect(times(imported)).toEqual([5, now]);
        throw new Error('no');
      };
      await expect(em.transaction(work)).rejects.toThrow('no');
      expect([fresh.createdAt, imported.createdAt.getTime(), times(folder)]).toEqual([
        undefined,
        5,
        [1_000_000, 1_000_000],
      ]);
    });
  });

  describe('soft delete', () => {
    test('remove marks the row and what it cascades to, and clearing the mark restores it', async () => {
      const { emf, em, folder, stored } = await open();
      now = 2_000_000;
      await em.transaction(() => em.remove(folder));
      expect([folder.deletedAt?.getTime(), folder.version, em.contains(folder), events]).toEqual([
        now,
        2,
        false,
        ['removed'],
      ]);
      expect(times(await stored())).toEqual([1_000_000, now]);
      expect(await db.column('SELECT deleted FROM page')).toEqual([1, 1, 1]);
      expect(await em.find(Folder, 1)).toBeNull();
      await emf.transaction((own) => own.merge(Folder, { id: 1, deletedAt: null }), WITH_DELETED);
      expect(await em.find(Folder, 1)).toMatchObject({ version: 3 });
    });

    test('a removed element leaves its collections, and keeps its links', async () => {
      const { em, folder, stored } = await open();
      const [first, second, third] = folder.pages;
      await em.transaction(() => em.remove(second));
      expect([folder.pages, folder.pinned, folder.version]).toEqual([[first, third], [first, third], 1]);
      await em.transaction(() => folder.pinned.reverse());
      await em.transaction(() => folder.pages.pop());
      expect(await db.rows('SELECT folder_id, deleted FROM page ORDER BY id')).toEqual([
        [1, 0],
        [1, 1],
        [1, 1],
      ]);
      expect((await stored()).pinned.map(({ id }) => id)).toEqual([3, 1, 2]);
    });

    test('a stale version is a conflict, and a rollback brings the entity back', async () => {
      const { em, folder } = await open();
      const failing = em.transaction(async () => {
        em.remove(folder);
        await em.flush();
        throw new Error('no');
      });
      await expect(failing).rejects.toThrow('no');
      expect([folder.deletedAt, folder.version, em.contains(folder), folder.pages[0].deleted]).toEqual([
        null,
        1,
        true,
        false,
      ]);
      await db.run('UPDATE folder SET version = 9');
      await expect(em.transaction(() => em.remove(folder))).rejects.toMatchObject({ code: 'OPTIMISTIC_LOCK' });
    });

    test('purge deletes rows for good, marked ones among them', async () => {
      const { emf, em, folder } = await open();
      await em.transaction(() => em.remove(folder.pages[0]));
      expect(() => em.purge(folder)).toThrow(/softDelete: false/);
      await emf.transaction((own) => own.purge(own.getReference(Folder, 1)), WITH_DELETED);
      expect([await db.count('folder'), await db.count('page')]).toEqual([0, 0]);
    });
  });

  test.each([
    [[SoftDelete(), { type: 'int' }], /must be a timestamp or a boolean/],
    [[SoftDelete(), { nullable: false }], /must be nullable/],
    [[UpdateTimestamp(), { type: 'string' }], /must be a timestamp, not/],
    [[UpdateTimestamp(), { updatable: false }], /cannot be read-only/],
    [[UpdateTimestamp(), CreationTimestamp()], /exclude each other/],
  ])('a field that cannot play its part is refused (%#)', async (field, message) => {
    const Thing = defineEntity(class Thing {}, { fields: { id: Id({ type: 'int' }), field: field as never } });
    expect(await db.refusal([Thing])).toMatch(message);
  });
});
