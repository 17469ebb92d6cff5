// The application's own code fails, or it closes the factory too early.
const assert = require('node:assert/strict');
const p = require('perdure');
const { application, assertSeen, load } = require('./journal');
const { Rig } = require('./rig');

const FAULT = new Error('The application failed.');
const isCausedByFault = (error) => error === FAULT || (error?.cause !== undefined && isCausedByFault(error.cause));
const FAILURES = {
  throws() {
    throw FAULT;
  },
  rejects: () => Promise.reject(FAULT),
};

/** Each call of a lifecycle callback, converter, value handler or validator fails: alone, or with all after it. */
const everyCall = (settings) =>
  Rig.use(settings, async (rig) => {
    const calling = (onCall) => ({
      start: () => void (application.onCall = onCall),
      stop: () => void (application.onCall = undefined),
    });
    const calls = [];
    await rig.trial(
      'nothing',
      calling((place, mayWait) => void calls.push({ place, mayWait })),
    );
    assert.equal(new Set(calls.map(({ place }) => place)).size, 12);
    for (const [index, { place, mayWait }] of calls.entries()) {
      const ways = ['throws', 'goes on throwing', ...(mayWait ? ['rejects'] : [])];
      // A quick run takes the first and last call from each place.
      const isInner = [calls.slice(0, index), calls.slice(index + 1)].every((side) =>
        side.some((call) => call.place === place),
      );
      if (isInner && !settings.thorough) continue;
      for (const way of rig.forms(ways)) {
        for (const form of rig.forms()) {
          let count = 0;
          const onCall = (_, canWait) => {
            const isDue = way === 'goes on throwing' ? count++ >= index : count++ === index;
            return isDue ? FAILURES[way === 'rejects' && canWait ? way : 'throws']() : undefined;
          };
          // A value that cannot be compared counts as changed, and is converted again.
          const mayRecover = !mayWait;
          const fault = {
            ...calling(onCall),
            form,
            outcome: mayRecover ? undefined : 'nothing',
            error: isCausedByFault,
          };
          await rig.trial(`call ${index}, ${place}, ${way}`, fault);
        }
      }
    }
  });

const everyLevel = (write) =>
  Object.fromEntries(['trace', 'debug', 'info', 'warn', 'error'].map((level) => [level, write]));

/** Listeners, hooks and loggers only watch, so their failures change nothing. */
async function watchers(settings) {
  const { emitWarning } = process;
  let warnings = 0;
  process.emitWarning = () => warnings++;
  const trials = await failWatchers(settings).finally(() => (process.emitWarning = emitWarning));
  // One for each channel that is used, in each of the three factories.
  assert.ok(warnings >= 3 && warnings <= 9, `Faulty loggers caused ${warnings} warnings.`);
  return trials;
}

async function failWatchers(settings) {
  let trials = 0;
  const logs = {
    Logger: (fail) => ({ Log: 'DefaultLevel=TRACE', Logger: everyLevel(fail) }),
    "Logger's level test": (fail) => ({ Log: '', Logger: { ...everyLevel(fail), isLevelEnabled: fail } }),
    'Log plugin': (fail) => ({ Log: { channel: () => ({ ...everyLevel(fail), isEnabled: () => true }) } }),
  };
  for (const [name, propertiesOf] of Object.entries(logs)) {
    let fail;
    let expiries = 0;
    const cache = settings.cache && { DataCache: 'true(CacheSize=2)' };
    trials += await Rig.use(
      settings,
      async (rig) => {
        rig.emf.getCache().onExpire(() => (expiries++, fail?.()));
        for (const [way, failure] of Object.entries(FAILURES)) {
          if (way === 'rejects' && name.includes('level')) continue;
          const fault = {
            start: () => void (fail = failure),
            stop: () => void (fail = undefined),
            onStatement: failure,
            before: (em) => (em.afterCommit(failure), em.afterRollback(failure)),
          };
          await rig.trial(`a ${name} that ${way}`, { ...fault, outcome: 'stored' });
          const after = (em) => em.flush().then(FAILURES.throws);
          const error = (thrown) => thrown === FAULT;
          await rig.trial(`a ${name} that ${way}, in a rollback`, { ...fault, after, outcome: 'nothing', error });
        }
      },
      (site) => ({ ...site.properties(), ...cache, ...propertiesOf(() => fail?.()) }),
    );
    assert.equal(expiries > 0, settings.cache);
  }
  return trials;
}

/** The factory closes after each statement of a step in turn, while others read. */
const closing = (settings) =>
  Rig.use(settings, async (rig) => {
    const { length } = await rig.statements();
    for (let index = 0; index < length; index++) {
      if (!settings.thorough && index % 8 > 0 && index < length - 2) continue;
      for (const form of rig.forms()) {
        const { emf } = rig;
        let ends;
        const onStatement = (_, at) => {
          if (at !== index) return;
          const reads = [load(emf.createEntityManager()), emf.transaction(load), assertSeen(emf, rig.step)];
          ends = Promise.all([Promise.allSettled(reads), emf.close()]);
        };
        const stop = () => ends;
        await rig.trial(`closing after statement ${index}`, { form, onStatement, stop, error: p.PersistenceError });
      }
    }
  });

module.exports = { closing, everyCall, watchers };
