// The real cache and kernel run on a store in memory whose every step waits for a seeded scheduler.
import { setImmediate as tick } from 'node:timers/promises';
import { SqlStore } from '@perdure/mapping';
import { Column, createEntityManagerFactory, Entity, Id } from 'perdure';
import { type EntityChange, ROW_KEY, type StateRow, type StoreManager } from 'perdure/spi';
import { Ledger } from '../src/ledger';

@Entity()
class Counter {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'int' }) value!: number;
}

const IDS = [1, 2, 3];
const SEEDS = Array.from({ length: 25 }, (_, index) => index + 1);

/** Gives the reads that saw an older value than one that was committed before they began, or an uncommitted one. */
async function wrongReads(seed: number): Promise<{ wrong: string[]; hits: number }> {
  let state = seed * 7919;
  const random = (below: number) => (state = (state * 48271) % 2147483647) % below;
  const paused: (() => void)[] = [];
  const pause = () => new Promise<void>((resume) => paused.push(resume));
  const stored = new Map(IDS.map((id) => [id, 0]));

  const opening = jest.spyOn(SqlStore.prototype, 'open').mockImplementation(() => {
    const written = new Map<number, number>();
    const step = async <T>(effect: () => T): Promise<T> => {
      await pause();
      const result = effect();
      await pause();
      return result;
    };
    const manager: Partial<StoreManager> = {
      handle: { usePrimary: () => undefined },
      begin: () => undefined,
      close: () => undefined,
      find: (type, keys) =>
        step(() =>
          keys.map((id): StateRow => [type, id, undefined, id, written.get(+String(id)) ?? stored.get(+String(id))]),
        ),
      executeQuery: () => step(() => [written.get(1) ?? stored.get(1)]),
      describeQuery: () => ({ sql: 'SELECT value FROM counter', params: [] }),
      flush: (changes: readonly EntityChange[]) =>
        step(() => changes.forEach(({ after }) => written.set(after[ROW_KEY] as number, after.at(-1) as number))),
      commit: () => step(() => written.forEach((value, id) => stored.set(id, value))),
      rollback: () => step(() => written.clear()),
    };
    return manager as StoreManager;
  });
  const emf = await createEntityManagerFactory({
    entities: [Counter],
    properties: {
      ConnectionURL: 'sqlite::memory:',
      ConnectionDriverName: process.env.PERDURE_TEST_TARGETS?.split(',').find((name) => name.includes('sqlite')),
      DataCache: 'true(CacheSize=2)',
      QueryCache: 'true',
    },
  });

  const wrong: string[] = [];
  const read = async () => {
    const id = IDS[random(3)];
    const least = stored.get(id)!;
    const em = emf.createEntityManager();
    const value =
      id === 1 && random(2)
        ? await em.createQuery<number>('SELECT c.value FROM Counter c WHERE c.id = 1').getSingleResult()
        : (await em.find(Counter, id))!.value;
    if (value < least || value > stored.get(id)!) wrong.push(`seed ${seed}: ${id} read ${value}, not ${least}`);
  };
  // One writer for each id, so that values only rise.
  const write = (id: number) => async () => {
    const em = emf.createEntityManager();
    const commits = random(3) > 0;
    await em.getTransaction().begin();
    const value = ((await em.find(Counter, id))!.value = commits ? stored.get(id)! + 1 : -1);
    await em.flush();
    em.clear();
    if ((await em.find(Counter, id))!.value !== value) wrong.push(`seed ${seed}: ${id} lost its own write`);
    await em.getTransaction()[commits ? 'commit' : 'rollback']();
  };
  const evict = async () => {
    for (let wait = 0; wait < 8; wait++) await pause();
    await (random(3) ? emf.getCache().evict(Counter, IDS[random(3)]) : emf.getCache().clear());
  };
  const repeat = async (times: number, act: () => Promise<void>) => {
    for (let round = 0; round < times; round++) await pause().then(act);
  };

  let running = true;
  const actors = [
    ...[1, 2, 3, 4].map(() => repeat(25, read)),
    ...IDS.map((id) => repeat(5, write(id))),
    repeat(5, evict),
  ];
  const ended = Promise.all(actors).finally(() => (running = false));
  for (; running; await tick()) paused.splice(random(paused.length || 1), 1)[0]?.();
  await ended;
  const { hits } = emf.getCache().getStatistics();
  await emf.close();
  opening.mockRestore();
  return { wrong, hits };
}

afterEach(() => jest.restoreAllMocks());

it('gives no stale read however readers, writers, rollbacks and evictions interleave', async () => {
  let hits = 0;
  for (const seed of SEEDS) {
    const outcome = await wrongReads(seed);
    expect(outcome.wrong).toEqual([]);
    hits += outcome.hits;
  }
  expect(hits).toBeGreaterThan(100);
});

it('gives one without the guard on late puts', async () => {
  jest.spyOn(Ledger.prototype, 'admits').mockReturnValue(true);
  const wrong: string[] = [];
  for (const seed of SEEDS) if (wrong.length === 0) wrong.push(...(await wrongReads(seed)).wrong);
  expect(wrong).not.toEqual([]);
});
