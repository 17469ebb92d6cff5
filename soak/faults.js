// Tries every fault in every form of writing, on each database, with the caches off and on. The seed orders the
// scenarios, which run once each unless the time is up first. Usage: node soak/faults.js [--seconds N] [--seed N]
const { findBinaries } = require('../.ci/jest/throwaway-postgres');
const { restartedServer, scenariosFor } = require('./faults/scenarios');
const { TARGETS } = require('./faults/site');
const { diceOf, readArguments, report } = require('./inputs/harness');

const { PostgresProxy } = require('tsx/cjs/api').require('../packages/sql/test/postgres-proxy.ts', __filename);

async function main() {
  const { seconds, seed } = readArguments();
  const end = Date.now() + seconds * 1000;
  const { below } = diceOf(seed);
  const runs = [];
  const add = (scenario, settings) =>
    runs.splice(below(runs.length + 1), 0, () =>
      scenario({ ...settings, thorough: true, startProxy: (url) => PostgresProxy.start(url) }),
    );
  for (const target of TARGETS)
    for (const [, scenario] of scenariosFor(target))
      for (const cache of [false, true]) add(scenario, { target, cache });
  if (TARGETS.includes('postgres') && findBinaries()) add(restartedServer, { target: 'postgres' });

  const findings = [];
  let [done, trials] = [0, 0];
  for (; done < runs.length && Date.now() < end; done++)
    trials += await runs[done]().catch((error) => (findings.push(error.message), 0));
  const summary = `seed ${seed} on ${TARGETS.join(', ')}, ${trials} trials in ${done} of ${runs.length} scenarios`;
  report('faults', summary, findings);
}

main();
