// Feeds Perdure input up to its limits and past them, in a process whose memory is capped. Past a limit it must refuse
// with its own error; within it, answer at linear cost and keep its caches bounded. The seed orders the checks, which
// go round until the time is up. Usage: node soak/input-limits.js [--seconds N] [--seed N]
const { spawnSync } = require('node:child_process');
const { diceOf, readArguments, report } = require('./inputs/harness');

const HEAP_MB = 512;

async function check({ seconds, seed }) {
  const { answers, caches, growth, pairs, refusals, runChecks } = require('./inputs/limit-checks');
  const { DATABASES, withShop } = require('./inputs/shop');
  const { below } = diceOf(seed);
  const findings = [];
  let count = 0;
  for (const database of DATABASES) {
    const end = Date.now() + (seconds * 1000) / DATABASES.length;
    const goesOn = () => Date.now() < end;
    while (goesOn()) {
      const checks = [];
      for (const each of [
        ...refusals(),
        ...answers(),
        ...growth(),
        pairs(),
        ...caches(1500, 0),
        ...caches(200, 100_000),
      ])
        checks.splice(below(checks.length + 1), 0, each);
      const properties = { DataCache: 'true', QueryCache: 'true(CacheSize=100)' };
      const result = await withShop(database, (emf) => runChecks(emf, checks, goesOn), properties);
      count += result.count;
      findings.push(...result.findings.map((finding) => `${database}, ${finding}`));
    }
  }
  report('input-limits', `seed ${seed} on ${DATABASES.join(' and ')}, ${count} checks in ${HEAP_MB} MB`, findings);
}

const options = readArguments({ capped: { type: 'boolean' } });
if (options.capped) check(options);
else {
  const args = [`--max-old-space-size=${HEAP_MB}`, '--expose-gc', __filename, '--capped', ...process.argv.slice(2)];
  const { status, signal } = spawnSync(process.execPath, args, { stdio: 'inherit' });
  if (status === 0 || status === 1) process.exitCode = status;
  else report('input-limits', `seed ${options.seed}`, [`The capped process ended with ${signal ?? status}.`]);
}
