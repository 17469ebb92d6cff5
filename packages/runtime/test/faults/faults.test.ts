import { PostgresProxy } from '../../../sql/test/postgres-proxy';
import { describeWith } from '../../../sql/test/servers';
import { TARGETS } from '../support/databases';

const { restartedServer, scenariosFor } = require('../../../../soak/faults/scenarios');

const startProxy = (url: string) => PostgresProxy.start(url);

// The assertions are in soak/faults/rig.js, and a scenario gives the number of trials that passed them.
describe.each(TARGETS)('on %s, nothing is lost', (target) => {
  describe.each(['off', 'on'])('with the caches %s', (caches) => {
    test.each<[string, (settings: object) => Promise<number>]>(scenariosFor(target))('when %s', async (_, scenario) => {
      expect(await scenario({ target, cache: caches === 'on', startProxy })).toBeGreaterThan(0);
    });
  });
});

describeWith('postgres')('on a server of its own', () => {
  test('nothing is lost when it stops or crashes in a transaction', async () => {
    expect(await restartedServer({ target: 'postgres' })).toBe(2);
  }, 60_000);
});
