import { Cacheable, type CacheExpiry, Column, currentTimestamp, DataCache, Entity, gt, Id } from 'perdure';
import { type CacheStorage, registerPlugin } from 'perdure/spi';
import { make, onEachDatabase, statementsOf } from '../../runtime/test/support/databases';
import { BOTH, Jar, jarsOn, labelOf, openPantry, PANTRY, relabel, Shelf, until } from './support';

@Entity()
@Cacheable(false)
class Price {
  @Id({ type: 'int' }) id = 1;
}

@Entity()
@DataCache({ name: 'brief', timeout: 1000 })
class Rate {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'int' }) percent = 0;
}

afterEach(() => jest.restoreAllMocks());

onEachDatabase((db) => {
  it('serves finds, references, loads and fetches to new managers without SQL', async () => {
    const emf = await openPantry(db);
    await jarsOn(emf, 1);
    const sent = await statementsOf(emf, async () => {
      expect(await jarsOn(emf, 1)).toEqual([1, 2]);
      const em = emf.createEntityManager();
      const jar = await em.load(em.getReference(Jar, 2));
      const shelf = await em.load(jar.shelf!);
      expect((await em.load(shelf, 'jars'))[1]).toBe(jar);
    });
    expect(sent).toEqual([]);
  });

  it('gives each manager state of its own', async () => {
    const emf = await openPantry(db);
    await emf.transaction(async (em) => void ((await em.find(Jar, 1))!.notes = { tags: ['a'] }));
    for (let round = 0; round < 3; round++) {
      const { jars } = (await emf.createEntityManager().find(Shelf, 1, { fetch: ['jars'] }))!;
      expect(jars.map(({ notes }) => notes)).toEqual([{ tags: ['a'] }, null]);
      (jars[0].notes as { tags: string[] }).tags.push('b');
      jars.pop();
    }
  });

  it('loads a key once for concurrent misses', async () => {
    const emf = await openPantry(db);
    const sent = await statementsOf(emf, async () => {
      expect(await Promise.all([1, 2, 3, 4].map(() => labelOf(emf)))).toEqual(['old', 'old', 'old', 'old']);
    });
    expect(sent).toHaveLength(1);
  });

  it('keeps query results by their values, until a table that they read is written', async () => {
    const emf = await openPantry(db);
    const ask = async (label: string) => {
      const em = emf.createEntityManager();
      const query = (text: string) => em.createQuery<any>(text).setParameter('label', label).getResultList();
      return [
        (await query('SELECT j FROM Jar j WHERE j.shelf.label = :label ORDER BY j.id')).map(({ id }) => id),
        await query('SELECT s.id, s.label FROM Shelf s WHERE s.label = :label ORDER BY s.id'),
        await em.select(Jar).count(),
      ];
    };
    const first = await ask('old');
    expect(await ask('new')).toEqual([[], [], 3]);
    expect(await statementsOf(emf, async () => expect(await ask('old')).toEqual(first))).toEqual([]);
    await relabel(emf, 'new', 2);
    const sent = await statementsOf(emf, async () => expect(await ask('new')).toEqual([[3], [[2, 'new']], 3]));
    expect(sent).toHaveLength(2);
  });

  it('does not keep a query that reads the clock', async () => {
    const emf = await openPantry(db);
    const ask = () =>
      emf
        .createEntityManager()
        .select(Jar)
        .where(() => gt(currentTimestamp(), new Date(0)))
        .count();
    await ask();
    expect(await statementsOf(emf, ask)).toHaveLength(1);
  });

  it('follows the retrieve and store modes of a call or a manager', async () => {
    const emf = await openPantry(db);
    const find = async (options: object) => (await emf.createEntityManager().find(Shelf, 1, options))!.label;
    await find({ cacheStoreMode: 'BYPASS' });
    expect(await emf.getCache().contains(Shelf, 1)).toBe(false);
    await labelOf(emf);
    await db.run("UPDATE shelf SET label = 'direct'");
    expect(await find({ cacheRetrieveMode: 'BYPASS', cacheStoreMode: 'BYPASS' })).toBe('direct');
    const em = emf.createEntityManager();
    const held = (await em.find(Shelf, 1))!;
    expect(held.label).toBe('old');
    expect([await find({ cacheStoreMode: 'REFRESH' }), await labelOf(emf)]).toEqual(['direct', 'direct']);
    await db.run("UPDATE shelf SET label = 'again'");
    expect([(await em.refresh(held)).label, await labelOf(emf)]).toEqual(['again', 'again']);

    await em.select(Jar).count();
    await db.run('DELETE FROM jar');
    expect(await em.select(Jar).cacheRetrieveMode('BYPASS').cacheStoreMode('BYPASS').count()).toBe(0);
    expect(await em.select(Jar).count()).toBe(3);
    const labels = () => em.createQuery('SELECT s.label FROM Shelf s WHERE s.id = 1');
    await labels().getResultList();
    await db.run("UPDATE shelf SET label = 'last'");
    expect(await labels().getResultList()).toEqual(['again']);
    expect(await labels().setCacheStoreMode('REFRESH').getResultList()).toEqual(['last']);
    expect(await labels().getResultList()).toEqual(['last']);
    em.setCacheRetrieveMode('BYPASS');
    expect(await em.select(Jar).count()).toBe(0);
    await expect(find({ cacheStoreMode: 'SOMETIMES' })).rejects.toThrow('USE, BYPASS, REFRESH');
  });

  it('evicts by id, ids and class, with the collections and queries that depend on them', async () => {
    const emf = await openPantry(db);
    const cache = emf.getCache();
    const held = async () => Promise.all([1, 2, 3].map((id) => cache.contains(Jar, id)));
    await Promise.all([jarsOn(emf, 1), jarsOn(emf, 2)]);
    await db.run('UPDATE jar SET shelf_id = 2 WHERE id = 1');
    await cache.evict(Jar, 1);
    expect(await held()).toEqual([false, true, true]);
    expect(await jarsOn(emf, 2)).toEqual([1, 3]);
    await cache.evict(Jar, [1, 2]);
    expect(await held()).toEqual([false, false, true]);
    await cache.evict(Jar);
    expect([...(await held()), await cache.contains(Shelf, 1)]).toEqual([false, false, false, true]);
    await cache.clear();
    expect(await cache.contains(Shelf, 1)).toBe(false);
  });

  it('drops the least recently used, but not what is pinned, and counts by class', async () => {
    const emf = await openPantry(db, { DataCache: 'true(CacheSize=1)' });
    const cache = emf.getCache();
    const expired: CacheExpiry[] = [];
    cache.onExpire((expiry) => expired.push(expiry));
    cache.pin(Jar, 1);
    cache.pin(Shelf);
    const read = (id: number) => emf.createEntityManager().find(Jar, id, { maxFetchDepth: 0 });
    await labelOf(emf);
    for (const id of [1, 2, 3, 1]) await read(id);
    expect(expired).toEqual([{ entityClass: Jar, id: 2, reason: 'size' }]);
    expect(cache.getStatistics().classes.Jar).toEqual({ hits: 1, misses: 3, puts: 3 });
    cache.unpin(Jar, 1);
    expect([await cache.contains(Jar, 1), await cache.contains(Shelf, 1)]).toEqual([false, true]);
    await relabel(emf, 'new');
    expect(await labelOf(emf)).toBe('new');
  });

  it('leaves out an entry that is larger than MaxBytes', async () => {
    const emf = await openPantry(db, { DataCache: 'true(MaxBytes=1000)' });
    await emf.transaction(async (em) => void ((await em.find(Jar, 1))!.notes = 'x'.repeat(1000)));
    await emf.createEntityManager().findMultiple(Jar, [1, 2]);
    expect([await emf.getCache().contains(Jar, 1), await emf.getCache().contains(Jar, 2)]).toEqual([false, true]);
  });

  it('chooses classes by decorator and by name, and times entries out', async () => {
    const emf = await db.open([...PANTRY, Price, Rate], {
      ...BOTH,
      DataCache: 'true(ExcludedTypes=Jar), true(Name=brief)',
    });
    const types = [Shelf, Jar, Price, Rate] as (new () => { id: number })[];
    await emf.transaction((em) => types.forEach((type) => em.persist(make(type, { id: 1 }))));
    const held = () => Promise.all(types.map((type) => emf.getCache().contains(type, 1)));
    const now = jest.spyOn(performance, 'now').mockReturnValue(0);
    for (const type of types) await emf.createEntityManager().find(type, 1);
    expect(await held()).toEqual([true, false, false, true]);
    now.mockReturnValue(1001);
    expect(await held()).toEqual([true, false, false, false]);
    const count = () => emf.createEntityManager().select(Price).count();
    await count();
    expect(await statementsOf(emf, count)).toHaveLength(1);
  });

  it.each(['+0.001', "'* * * * * *'"])('evicts on the schedule %s', async (schedule) => {
    const emf = await openPantry(db, { DataCache: `true(EvictionSchedule=${schedule})` });
    await labelOf(emf);
    await db.run("UPDATE shelf SET label = 'direct'");
    await until(async () => (await labelOf(emf)) !== 'old');
    expect(await labelOf(emf)).toBe('direct');
  });

  it("keeps entries in the user's storage, and serves none that it failed to drop", async () => {
    const entries = new Map<string, object>();
    class Stubborn implements CacheStorage {
      get = (key: string) => entries.get(key);
      set = (key: string, entry: object) => entries.set(key, entry);
      clear = () => undefined;
      delete(): never {
        throw new Error('It is stuck.');
      }
    }
    registerPlugin('CacheStorage', 'stubborn', Stubborn);
    const emf = await openPantry(db, { DataCache: 'true(Storage=stubborn)', Log: 'none' });
    await labelOf(emf);
    expect([entries.size, await statementsOf(emf, () => labelOf(emf))]).toEqual([1, []]);
    await relabel(emf, 'new');
    expect(await labelOf(emf)).toBe('new');
  });

  it('has a cache that holds nothing when it is off', async () => {
    const emf = await openPantry(db, { DataCache: 'false' });
    await labelOf(emf);
    expect(await emf.getCache().contains(Shelf, 1)).toBe(false);
  });

  it('refuses settings that it cannot honour', async () => {
    const refused = (properties: Record<string, unknown>) => expect(db.open([...PANTRY, Rate], properties)).rejects;
    await refused({ DataCache: 'ture' }).toThrow('not one of true, false, redis');
    await refused({ DataCache: 'true(CacheSise=5)' }).toThrow('CacheSize');
    await refused({ DataCache: 'true(Types=Shelve)' }).toThrow('no entity is named "Shelve"');
    await refused({ DataCache: 'true' }).toThrow('names the cache "brief"');
    await refused({ DataCache: 'true(Name=brief, EvictionSchedule=often)' }).toThrow('cron pattern');
    await refused({ QueryCache: 'true', RemoteCommitProvider: 'redis' }).toThrow('needs a URL');
  });
});
