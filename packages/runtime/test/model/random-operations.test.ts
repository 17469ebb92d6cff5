import { onEachDatabase } from '../support/databases';

const { CLASSES } = require('../../../../soak/model/league');
const { KINDS, runEpisode } = require('../../../../soak/model/world');

onEachDatabase((db) => {
  test.each([
    ['false', [1, 2, 3, 4]],
    ['true', [5, 6, 7, 8]],
  ])(
    'random operations of several managers do what the model does, with caches: %s',
    async (caches, seeds) => {
      const emf = await db.open(Object.values(CLASSES), { DataCache: caches, QueryCache: caches });
      const database = { emf, rows: (sql: string) => db.rows(sql), run: (sql: string) => db.run(sql) };
      const counts: Record<string, number> = {};
      for (const seed of seeds) {
        const difference = await runEpisode(database, seed, 250, counts);
        if (difference) throw new Error(difference);
      }
      expect([...KINDS, 'OptimisticLockError'].filter((kind) => !counts[kind])).toEqual([]);
      expect(emf.getCache().getStatistics().hits > 0).toBe(caches === 'true');
    },
    120_000,
  );
});
