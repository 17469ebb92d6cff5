const assert = require('node:assert/strict');
const { advance, assertSeen, begin, openJournal, storedStep } = require('./journal');
const { CACHES, Site, until } = require('./site');
const { startWorker } = require('./workers');

/** Blocks for a time finer than a timer's. */
const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Kills a worker at a random moment of its third commit. Gives the lines that it printed. */
async function killOne(properties, dice, place) {
  const { child, output, ended, go } = startWorker([['steps', { properties }]], place);
  const starts = [];
  output.on('line', (line) => {
    if (line !== 'committing' || starts.push(performance.now()) !== 3) return;
    stall(((starts[2] - starts[1]) * dice.below(1000)) / 1000);
    child.kill('SIGKILL');
  });
  go();
  return ended;
}

/**
 * Kills writers with SIGKILL until `kills` have died between the start of a commit and its acknowledgement, or
 * `goesOn()` says no. Counts those by whether the commit turned out stored.
 */
const killMidCommit = (target, { kills, dice, goesOn = () => true, place }) =>
  Site.use(target, async (site) => {
    const properties = site.properties({ durable: true });
    const request = async (work, more) => {
      const emf = await openJournal({ ...properties, ...more });
      await work(emf).finally(() => emf.close());
    };
    await request((emf) => emf.transaction(begin), { SynchronizeMappings: 'buildSchema' });
    const counts = { stored: 0, undone: 0, betweenCommits: 0 };
    for (let round = 0; counts.stored + counts.undone < kills && goesOn(); round++) {
      // With no connection left open, it is Perdure's next one that recovers a SQLite file.
      if (!site.postgres) await site.disconnect();
      const lines = await killOne({ ...properties, ...(round % 2 && CACHES) }, dice, place);
      if (site.postgres) await until(async () => (await site.backends('TRUE')) === 0, "the worker's sessions ended");
      const acknowledged = Number(lines.findLast((line) => /^\d+$/.test(line)));
      const wasCommitting = lines.at(-1) === 'committing';
      await request(async (emf) => {
        const step = await storedStep(site);
        const isRight = step === acknowledged || (wasCommitting && step === acknowledged + 1);
        assert.ok(isRight, `On ${target}, step ${acknowledged} was acknowledged last, and step ${step} is stored.`);
        counts[wasCommitting ? (step > acknowledged ? 'stored' : 'undone') : 'betweenCommits']++;
        await assertSeen(emf, step);
        assert.equal(await emf.transaction(advance), step + 1);
      });
    }
    return counts;
  });

module.exports = { killMidCommit };
