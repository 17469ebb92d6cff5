const { audit, foundBank } = require('./bank');
const { checkIds, openThings } = require('./generators');
const { CACHES, Site } = require('./site');
const { runWorkers } = require('./workers');

const PROCESSES = 4;
const TASKS = 64;
const LOCKINGS = ['optimistic', 'pessimistic'];

/**
 * Four processes make bank transfers under each kind of lock, and then take ids. Two of them have caches, which
 * hear nothing of the others' commits and so are often stale.
 */
const contend = (target, { transferRounds, idRounds, seed, place }) =>
  Site.use(target, async (site) => {
    const base = { ...site.properties(), ConnectionPool: { Max: 4, AcquireTimeout: 120_000 } };
    await foundBank(base);
    await (await openThings({ ...base, SynchronizeMappings: 'buildSchema' })).close();
    const jobLists = Array.from({ length: PROCESSES }, (_, number) => {
      const properties = { ...base, ...(number % 2 && CACHES) };
      const share = { properties, tasks: TASKS / PROCESSES, rounds: transferRounds, seed: seed * PROCESSES + number };
      const transfers = LOCKINGS.map((locking) => ['transfers', { ...share, locking }]);
      return [...transfers, ['ids', { properties, tasks: 3, rounds: idRounds }]];
    });
    const results = await runWorkers(jobLists, place);
    const counts = { transfers: 0, retries: 0 };
    for (const [job, locking] of LOCKINGS.entries()) {
      const total = (name) => results.reduce((sum, result) => sum + result[job][name], 0);
      await audit(site, locking, total('acknowledged'));
      counts.transfers += total('acknowledged');
      counts.retries += total('tries') - total('acknowledged');
    }
    return {
      ...counts,
      ids: await checkIds(
        site,
        results.map((result) => result.at(-1)),
      ),
    };
  });

module.exports = { contend };
