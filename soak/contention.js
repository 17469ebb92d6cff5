// Makes bank transfers from 4 processes and 64 tasks, and takes ids from every generator, in rounds until the time is
// up. Each database gets at least one round. Usage: node soak/contention.js [--seconds N] [--seed N]
const { contend } = require('./faults/contention');
const { TARGETS } = require('./faults/site');
const { readArguments, report } = require('./inputs/harness');

async function main() {
  const { seconds, seed } = readArguments();
  const end = Date.now() + seconds * 1000;
  const findings = [];
  const totals = { transfers: 0, retries: 0, ids: 0 };
  for (let round = 0; round < TARGETS.length || Date.now() < end; round++) {
    try {
      const counts = await contend(TARGETS[round % TARGETS.length], {
        transferRounds: 10,
        idRounds: 3,
        seed: seed + round,
      });
      for (const name of Object.keys(totals)) totals[name] += counts[name];
    } catch (error) {
      findings.push(error.message);
    }
  }
  const counted = Object.entries(totals).map(([name, count]) => `${count} ${name}`);
  report('contention', `seed ${seed} on ${TARGETS.join(', ')}, ${counted.join(', ')}`, findings);
}

main();
