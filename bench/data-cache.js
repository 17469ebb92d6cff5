// `node bench/data-cache.js [--no-sync] [--rounds n]`: what the data cache saves a find, and what it costs a commit.
const assert = require('node:assert/strict');
const { parseArgs } = require('node:util');
const { installAndBuild } = require('../.ci/lib/build');
const { Failure, main } = require('../.ci/lib/project');

const WARMUPS = 5;
const CACHED = { DataCache: 'true(CacheSize=5000)', QueryCache: 'true' };
const LEAST_SPEED_UP = 15;
const MOST_COMMIT_COST = 1.15;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The median milliseconds of each library. They take turns, so that the machine's moods reach all alike. */
async function measure(workload, libraries, database, rounds) {
  const { pinTogether } = require('./lib/pinning');
  const samples = libraries.map(() => []);
  await database.seed(workload.authors);
  for (let round = -WARMUPS; round < rounds; round++) {
    for (const [at, library] of libraries.entries()) {
      if (workload.reseeds) {
        await database.seed(workload.authors);
        // So every transaction reads the database, and the cache only costs.
        await library.emf.getCache().clear();
      }
      pinTogether(await database.serverProcesses());
      const started = performance.now();
      const result = await workload.run(library);
      if (round >= 0) samples[at].push(performance.now() - started);
      await workload.check(result, database);
    }
  }
  return samples.map(median);
}

async function compare(target, rounds) {
  const [floor, perdure] = [require('./libraries/floor'), require('./libraries/perdure')];
  const [find, transactions] = [require('./workloads/find'), require('./workloads/transactions')];
  const database = await require('./databases/postgres').connect(target);
  await database.createTables();
  const libraries = [
    await floor.open(target),
    await perdure.open(target),
    await perdure.open(target, CACHED),
    await perdure.open(target, { ...CACHED, RemoteCommitProvider: 'postgres' }),
  ];
  const [driver, plain, cached, notifying] = libraries;
  try {
    const [direct, hit] = await measure(find, [driver, cached], database, rounds);
    const sent = [];
    const listener = ({ sql }) => sent.push(sql);
    cached.emf.on('statement', listener);
    await find.run(cached);
    cached.emf.off('statement', listener);
    assert.deepEqual(sent, [], 'A cached find sent SQL.');
    const [off, on, withProvider] = await measure(transactions, [plain, cached, notifying], database, rounds);

    const line = (label, time, base) => `  ${label}: ${time.toFixed(1)} ms (${(time / base).toFixed(2)}×)`;
    console.log(`${find.title}\n${line('Floor', direct, direct)}`);
    console.log(
      `  Cached, with no SQL: ${hit.toFixed(1)} ms (${(direct / hit).toFixed(1)} times as fast; target ${LEAST_SPEED_UP})`,
    );
    console.log(`${transactions.title}\n${line('Cache off', off, off)}`);
    console.log(`${line('Cache on', on, off)}, target ${MOST_COMMIT_COST}×`);
    console.log(line('Cache on, with the postgres provider', withProvider, off));
  } finally {
    for (const each of [...libraries, database]) await each.close();
  }
}

main(async (args) => {
  const options = { 'no-sync': { type: 'boolean' }, rounds: { type: 'string', default: '15' } };
  const { values } = parseArgs({ args, options });
  if (!/^[1-9]\d*$/.test(values.rounds)) throw new Failure('--rounds takes a whole number from 1.');
  installAndBuild();
  await require('./databases/postgres').withTarget({ sync: !values['no-sync'] }, (target, description) => {
    console.log(description);
    return compare(target, Number(values.rounds));
  });
});
