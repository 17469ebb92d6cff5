import {
  Basic,
  Column,
  EagerFetchMode,
  ElementCollection,
  Entity,
  type EntityManagerFactory,
  EntityNotFoundError,
  FetchGroup,
  type FetchOptions,
  Id,
  Inheritance,
  LoadFetchGroup,
  ManyToOne,
  NamedEntityGraph,
  NotLoadedError,
  OneToMany,
  SubclassFetchMode,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { change, range, reload, store } from './support';

@Entity()
class Office {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) city = 'Oslo';
}

@Entity()
@FetchGroup({ name: 'profile', attributes: ['biography', 'skills'] })
@FetchGroup({ name: 'card', attributes: ['office'], fetchGroups: ['profile'] })
@FetchGroup({ name: 'boss', attributes: ['boss'] })
@FetchGroup({ name: 'two up', attributes: [{ name: 'boss', recursionDepth: 2 }] })
@FetchGroup({ name: 'chain', attributes: [{ name: 'boss', recursionDepth: -1 }] })
@FetchGroup({ name: 'tree', attributes: [{ name: 'staff', recursionDepth: -1 }] })
@NamedEntityGraph({
  name: 'team',
  attributeNodes: [{ value: 'staff', subgraph: 'placed' }],
  subgraphs: [{ name: 'placed', attributeNodes: ['office', 'biography'] }],
})
class Clerk {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) name = 'clerk';
  @Basic({ type: 'text', fetch: 'LAZY' }) biography = 'born';
  @Basic({ type: 'text', fetch: 'LAZY' }) @LoadFetchGroup('profile') photo = 'smile';
  @ManyToOne(() => Office, { cascade: 'PERSIST' }) office!: Office;
  @ManyToOne(() => Clerk, { optional: true }) boss: Clerk | null = null;
  @OneToMany(() => Clerk, { mappedBy: 'boss' }) staff!: Clerk[];
  @ElementCollection({ type: 'string' }) skills = ['typing', 'filing', 'typing'];
}

/** How many bosses can be read, going up. */
function loadedBosses(clerk: Clerk): number {
  return clerk.boss && 'name' in { ...clerk.boss } ? 1 + loadedBosses(clerk.boss) : 0;
}

onEachDatabase((db) => {
  /** Clerks 1 to `count`, each with an office. `bossOf` gives a lower id, or 0 for none. */
  async function open(count: number, bossOf: (id: number) => number, properties = {}): Promise<EntityManagerFactory> {
    const emf = await db.open([Clerk, Office], properties);
    const clerks = range(count).map((at) => make(Clerk, { id: at + 1, office: make(Office, { id: at + 1 }) }));
    for (const clerk of clerks) clerk.boss = clerks[bossOf(clerk.id) - 1] ?? null;
    await store(emf, ...clerks);
    return emf;
  }
  const find = async (emf: EntityManagerFactory, id: number, options: FetchOptions) =>
    (await emf.createEntityManager().find(Clerk, id, options))!;

  it('leaves a lazy basic field out of the SELECT, and loads it for a whole result in bounded batches', async () => {
    const emf = await open(25, () => 0, { FetchBatchSize: 10 });
    const em = emf.createEntityManager();
    const query = em.select(Clerk);
    expect(query.toSQL().sql).not.toContain('biography');
    const clerks = await query.getResultList();
    expect(() => clerks[0].biography).toThrow(NotLoadedError);
    const statements = await statementsOf(emf, async () => {
      for (const clerk of clerks) expect(await em.load(clerk, 'biography')).toBe('born');
    });
    expect(statements).toHaveLength(3);
  });

  it('keeps a lazy field that was not loaded, and writes one that was assigned without loading', async () => {
    const emf = await open(1, () => 0);
    await emf.transaction(async (em) => em.merge(Object.assign(await reload(emf, Clerk), { name: 'merged' })));
    expect(await change(emf, Clerk, [], (clerk) => (clerk.photo = 'frown'))).toEqual(['UPDATE clerk']);
    expect(await db.rows('SELECT name, biography, photo FROM clerk')).toEqual([['merged', 'born', 'frown']]);
  });

  it('does not make up a null for the lazy field of a row that has been deleted', async () => {
    const em = (await open(2, () => 0)).createEntityManager();
    const [kept, deleted] = await em.select(Clerk).orderBy('id').getResultList();
    await db.run('DELETE FROM clerk_skills', 'DELETE FROM clerk WHERE id = 2');
    expect(await em.load(kept, 'biography')).toBe('born');
    await expect(em.load(deleted, 'biography')).rejects.toThrow(EntityNotFoundError);
  });

  it('loads a fetch group with those that it includes, also into an entity that is managed already', async () => {
    const em = (await open(1, () => 0)).createEntityManager();
    const clerk = (await em.find(Clerk, 1))!;
    await em.find(Clerk, 1, { fetchGroups: ['card'] });
    expect([clerk.biography, clerk.skills.length, clerk.office.city]).toEqual(['born', 3, 'Oslo']);
    expect([em.isLoaded(clerk, 'photo'), em.isLoaded(clerk, 'staff')]).toEqual([false, false]);
  });

  it("loads a field's @LoadFetchGroup along with it", async () => {
    const em = (await open(1, () => 0)).createEntityManager();
    const clerk = (await em.find(Clerk, 1))!;
    await em.load(clerk, 'photo');
    expect([clerk.biography, clerk.skills.length, em.isLoaded(clerk, 'office')]).toEqual(['born', 3, false]);
  });

  it('loads an entity graph with its subgraphs', async () => {
    const head = await find(await open(3, (id) => (id > 1 ? 1 : 0)), 1, { graph: 'team' });
    expect(head.staff.map(({ office, biography }) => office.city + biography)).toEqual(['Osloborn', 'Osloborn']);
    expect(() => head.biography).toThrow(NotLoadedError);
  });

  describe.each(['JOIN', 'PARALLEL', 'NONE'] as const)('in mode %s', (eagerFetchMode) => {
    it('follows a field as often as its recursion depth and maxFetchDepth allow', async () => {
      const emf = await open(8, (id) => id - 1);
      const depth = async (options: FetchOptions) => loadedBosses(await find(emf, 8, { ...options, eagerFetchMode }));
      expect(await depth({})).toBe(0);
      expect(await depth({ fetchGroups: ['boss'] })).toBe(1);
      expect(await depth({ fetchGroups: ['boss', 'two up'] })).toBe(2);
      expect(await depth({ fetchGroups: ['chain'] })).toBe(7);
      expect(await depth({ fetchGroups: ['chain'], maxFetchDepth: 4 })).toBe(4);
      const far = { fetchGroups: ['chain'], maxFetchDepth: 2 ** 31 - 1 };
      expect(await emf.transaction((em) => em.select(Clerk).fetchPlan(far).getResultList())).not.toEqual([]);
      expect(await depth({ fetch: ['boss.boss'], maxFetchDepth: 0 })).toBe(2);
      await db.run('UPDATE clerk SET boss_id = 2 WHERE id = 1');
      const { boss } = await find(emf, 1, { fetchGroups: ['chain', 'tree'], eagerFetchMode });
      expect(boss!.boss!.boss).toBe(boss);
    });

    it('pages whole owners while it fetches two collections', async () => {
      const emf = await open(15, (id) => id >> 1);
      const query = emf.createEntityManager().select(Clerk).fetch('staff', 'skills').fetchPlan({ eagerFetchMode });
      const page = await query.orderBy('id').offset(1).limit(2).getResultList();
      expect(page.map(({ staff, skills }) => `${staff.map(({ id }) => id)} ${skills}`)).toEqual([
        '4,5 filing,typing,typing',
        '6,7 filing,typing,typing',
      ]);
    });
  });

  it('gives one result in every mode, with fewer statements the more it joins', async () => {
    const emf = await open(15, (id) => id >> 1);
    const results: string[] = [];
    const counts: Record<string, number> = {};
    for (const eagerFetchMode of ['JOIN', 'PARALLEL', 'NONE'] as const) {
      const query = emf.createEntityManager().select(Clerk).where({ boss: 1 }).orderBy('id', 'DESC');
      const statements = await statementsOf(emf, async () => {
        const clerks = await query
          .fetch('office', 'staff.office', 'skills')
          .fetchPlan({ eagerFetchMode })
          .getResultList();
        results.push(JSON.stringify(clerks, (key, value) => (key === 'boss' ? value.id : sortedKeys(value))));
      });
      counts[eagerFetchMode] = statements.length;
    }
    expect(counts).toEqual({ JOIN: 2, PARALLEL: 3, NONE: 5 });
    expect(results).toEqual([results[0], results[0], results[0]]);
  });

  it('loads a tree with one statement for each level', async () => {
    const emf = await open(15, (id) => id >> 1);
    const statements = await statementsOf(emf, async () =>
      expect((await find(emf, 1, { fetchGroups: ['tree'] })).staff[1].staff[1].staff[1].staff).toEqual([]),
    );
    expect(statements).toHaveLength(5);
  });

  it("lets a field's @EagerFetchMode override the unit's, unless that is NONE", async () => {
    @Entity()
    class Desk {
      @Id({ type: 'int' }) id = 1;
      @ManyToOne(() => Office, { fetch: 'EAGER', cascade: 'PERSIST' })
      @EagerFetchMode('PARALLEL')
      office = make(Office, { id: 1 });
      @ElementCollection({ type: 'string', fetch: 'EAGER' }) @EagerFetchMode('JOIN') pens = ['blue', 'red'];
    }
    await store(await db.open([Desk, Office]), new Desk());
    const tablesRead = async (EagerFetchMode: string) => {
      const emf = await db.open([Desk, Office], { EagerFetchMode });
      const statements = await statementsOf(emf, async () => expect(await reload(emf, Desk)).toEqual(new Desk()));
      return statements.map((sql) => [...sql.matchAll(/(?:FROM|JOIN) "(\w+)"/g)].map(([, table]) => table).join('+'));
    };
    expect(await tablesRead('parallel')).toEqual(['desk+desk_pens', 'office']);
    expect(await tablesRead('none')).toEqual(['desk', 'office', 'desk_pens']);
  });

  it('ends a cycle of eager relations whose subclass rows take a second statement', async () => {
    @Entity({ abstract: true })
    @Inheritance({ strategy: 'JOINED' })
    @SubclassFetchMode('PARALLEL')
    class Dancer {
      @Id({ type: 'int' }) id = 1;
      @ManyToOne(() => Dancer, { fetch: 'EAGER' }) partner!: Dancer;
      @ElementCollection({ type: 'string', fetch: 'EAGER' }) dances = ['jig'];
    }
    @Entity()
    class Soloist extends Dancer {
      @Column({ type: 'int' }) fee = 5;
    }
    const emf = await db.open([Dancer, Soloist], { EagerFetchMode: 'join' });
    const first = new Soloist();
    await store(emf, first, (first.partner = make(Soloist, { id: 2, partner: first })));
    expect(await reload(emf, Dancer)).toEqual(first);
  });

  it.each([
    [{ fetch: ['ofice'] }, /no persistent field "ofice".*"office"/],
    [{ fetch: ['name.length'] }, /Clerk\.name has no field "length"/],
    [{ fetch: 'office' }, /array of names/],
    [{ fetchGroups: ['crad'] }, /fetch group "crad".*"card"/],
    [{ graph: 'teem' }, /entity graph "teem".*"team"/],
    [{ eagerFetchMode: 'ALL' }, /one of NONE, JOIN, PARALLEL/],
    [{ maxFetchDepth: 1.5 }, /whole number/],
  ])('refuses %j', async (options, message) => {
    await expect(find(await db.open([Clerk, Office]), 1, options as FetchOptions)).rejects.toThrow(message);
  });
});

function sortedKeys(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => a.localeCompare(b)));
}
