import { PostgresProxy } from '../../../sql/test/postgres-proxy';
import { describeWith } from '../../../sql/test/servers';
import { TARGETS } from '../support/databases';

const { ALIKE_EVERYWHERE, restartedServer, scenariosFor } = require('../../../../soak/faults/scenarios');

const startProxy = (url: string) => PostgresProxy.start(url);

type Scenario = (settings: object) => Promise<number>;

/** How often each scenario has been planned. It runs with the caches off and on, and on further drivers with one. */
const planned = new Map<Scenario, number>();

// The assertions are in soak/faults/rig.js, and a scenario gives the number of trials that passed them.
describe.each(TARGETS)('on %s, nothing is lost', (target) => {
  for (const [name, scenario] of scenariosFor(target) as [string, Scenario][]) {
    const times = planned.get(scenario) ?? 0;
    planned.set(scenario, times + 1);
    if (times > 0 && ALIKE_EVERYWHERE.includes(scenario)) continue;
    test.each(times === 0 ? ['off', 'on'] : [times === 1 ? 'off' : 'on'])(
      `when ${name}, with the caches %s`,
      async (caches) => expect(await scenario({ target, cache: caches === 'on', startProxy })).toBeGreaterThan(0),
      120_000,
    );
  }
});

describeWith('postgres')('on a server of its own', () => {
  test('nothing is lost when it stops or crashes in a transaction', async () => {
    expect(await restartedServer({ target: 'postgres' })).toBe(2);
  }, 60_000);
});
