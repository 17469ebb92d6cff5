// Compares entity managers with a model of them, over random operations on each database with the caches off and on.
// Usage: node soak/model.js [--operations N] [--seconds N] [--seed N] [--database sqlite|postgres] [--caches off|on]
// Each set-up stops after --operations (100,000), or after its share of --seconds if that is given.
// Episodes take the seeds from --seed upwards, so `--seed S --operations 250` repeats one.
const { readArguments, report } = require('./inputs/harness');
const { DATABASES, withDatabase } = require('./model/database');
const { CLASSES } = require('./model/league');
const { runEpisode } = require('./model/world');

const EPISODE = 250;
const CACHES = { off: {}, on: { DataCache: 'true', QueryCache: 'true' } };

async function main() {
  const {
    seconds,
    seed,
    operations,
    database,
    caches: chosen,
  } = readArguments({
    seconds: { type: 'string', default: 'Infinity' },
    operations: { type: 'string', default: '100000' },
    database: { type: 'string' },
    caches: { type: 'string' },
  });
  const setups = DATABASES.flatMap((each) => Object.keys(CACHES).map((caches) => [each, caches])).filter(
    ([each, caches]) => each === (database ?? each) && caches === (chosen ?? caches),
  );
  if (setups.length === 0 || !(Number(operations) > 0))
    throw new Error(`--database takes ${DATABASES.join(' or ')}, --caches off or on, and --operations a number.`);
  const findings = [];
  const results = [];
  for (const [each, caches] of setups) {
    const start = Date.now();
    const counts = { operations: 0 };
    const goesOn = () =>
      counts.operations < Number(operations) && Date.now() - start < (seconds * 1000) / setups.length;
    await withDatabase(each, Object.values(CLASSES), CACHES[caches], async (connected) => {
      for (let episode = seed; goesOn() && findings.length < 20; episode++) {
        const finding = await runEpisode(connected, episode, EPISODE, counts);
        if (finding) findings.push(`${each}, caches ${caches}. ${finding}`);
        // An episode that ends early still takes its share, so that repeating one seed runs no other.
        if (finding && Number(operations) <= EPISODE) break;
      }
    });
    const checks = `${counts['comparisons of stored rows'] ?? 0} row checks, ${counts.OptimisticLockError ?? 0} conflicts`;
    const time = `${Math.round((Date.now() - start) / 1000)} s`;
    results.push(`${each} with caches ${caches} ${counts.operations} operations (${checks}, ${time})`);
  }
  report('model', `seed ${seed}, ${results.join(', ')}`, findings);
}

main();
