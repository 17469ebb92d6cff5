// `node bench/data-cache.js [--no-sync] [--rounds n]`: what the data cache saves a find, and what it costs a commit.
const assert = require('node:assert/strict');
const { parseArgs } = require('node:util');
const { installAndBuild } = require('../.ci/lib/build');
const { Failure, main } = require('../.ci/lib/project');
const { fromCheckout } = require('./lib/packages');
const { Stage } = require('./lib/stage');
const { median } = require('./lib/statistics');

const WARMUPS = 5;
const CACHED = { DataCache: 'true(CacheSize=5000)', QueryCache: 'true' };
const LEAST_SPEED_UP = 15;
const MOST_COMMIT_COST = 1.15;

/** The median milliseconds of each library. They take turns, so that the machine's moods reach all alike. */
async function measure(workload, libraries, stage, rounds) {
  const samples = libraries.map(() => []);
  const plan = workload.at(1);
  await stage.set(workload, 1);
  for (let round = -WARMUPS; round < rounds; round++) {
    for (const [at, library] of libraries.entries()) {
      // So every transaction reads the database, and the cache only costs.
      if (plan.stored) await library.emf.getCache().clear();
      await stage.pin([process.pid]);
      const { value } = await stage.play(async (nth) => {
        const started = performance.now();
        const result = await plan.run(library);
        return { value: performance.now() - started, receipt: plan.check?.(result, nth) };
      });
      if (round >= 0) samples[at].push(value);
    }
  }
  return samples.map(median);
}

async function compare(stage, rounds) {
  const [floor, perdure] = [require('./libraries/floor/books'), require('./libraries/perdure/books')];
  const [find, transactions] = [require('./workloads/find'), require('./workloads/transactions')];
  const { target } = stage;
  await stage.set(find, 1);
  const libraries = [
    await floor.open(target, fromCheckout),
    await perdure.open(target, fromCheckout),
    await perdure.open(target, fromCheckout, CACHED),
    await perdure.open(target, fromCheckout, { ...CACHED, RemoteCommitProvider: 'postgres' }),
  ];
  const [driver, plain, cached, notifying] = libraries;
  try {
    const [direct, hit] = await measure(find, [driver, cached], stage, rounds);
    const sent = [];
    const listener = ({ sql }) => sent.push(sql);
    cached.emf.on('statement', listener);
    await find.at(1).run(cached);
    cached.emf.off('statement', listener);
    assert.deepEqual(sent, [], 'A cached find sent SQL.');
    const [off, on, withProvider] = await measure(transactions, [plain, cached, notifying], stage, rounds);

    const line = (label, time, base) => `  ${label}: ${time.toFixed(1)} ms (${(time / base).toFixed(2)}×)`;
    console.log(`${find.title}\n${line('Floor', direct, direct)}`);
    console.log(
      `  Cached, with no SQL: ${hit.toFixed(1)} ms (${(direct / hit).toFixed(1)} times as fast; target ${LEAST_SPEED_UP})`,
    );
    console.log(`${transactions.title}\n${line('Cache off', off, off)}`);
    console.log(`${line('Cache on', on, off)}, target ${MOST_COMMIT_COST}×`);
    console.log(line('Cache on, with the postgres provider', withProvider, off));
  } finally {
    for (const each of libraries) await each.close();
  }
}

main(async (args) => {
  const options = { 'no-sync': { type: 'boolean' }, rounds: { type: 'string', default: '15' } };
  const { values } = parseArgs({ args, options });
  if (!/^[1-9]\d*$/.test(values.rounds)) throw new Failure('--rounds takes a whole number from 1.');
  installAndBuild();
  await require('./databases/postgres').withTarget({ sync: !values['no-sync'] }, (database) => {
    console.log(database.description);
    return compare(new Stage(database), Number(values.rounds));
  });
});
