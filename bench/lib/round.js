// A round: some libraries, each in a new process, take turns at one workload.
const { workloadOf } = require('./catalog');
const { Contestant } = require('./contestant');
const { isSteady } = require('./statistics');

/** The most of a round's time that goes on warming up. */
const WARM_UP_SHARE = 0.45;

const clock = () => performance.now() / 1000;

/** Waits for all, so that nothing is still going on when the first failure is thrown. */
async function askAll(contestants, command, argumentOf) {
  const outcomes = await Promise.allSettled(contestants.map((each) => each.ask(command, argumentOf?.(each))));
  const failed = outcomes.find(({ status }) => status === 'rejected');
  if (failed) throw failed.reason;
}

/** Gives `work` a function that takes samples at some scale. The processes live until `work` is done. */
async function withRound({ stage, workload: name, libraries, scale, signal, job }, work) {
  const workload = workloadOf(name);
  const contestants = [];
  try {
    await stage.set(workload, scale);
    for (const library of libraries) contestants.push(new Contestant(library, signal));
    await askAll(contestants, 'open', (each) => ({ ...job, library: each.name, workload: name, target: stage.target }));
    const outcome = await work((limits) => takeSamples(stage, workload, contestants, { scale, ...limits }));
    await askAll(contestants, 'close');
    return outcome;
  } catch (error) {
    stage.forget();
    throw error;
  } finally {
    await Promise.all(contestants.map((each) => each.end()));
  }
}

/**
 * Warms up until every library is steady, then samples until the clock says `until`. Whatever the time, it makes
 * `warmups` and `samples` runs. Gives each library's samples by name.
 */
async function takeSamples(stage, workload, contestants, { scale, until, warmups, samples }) {
  await stage.set(workload, scale);
  await askAll(contestants, 'prepare', () => scale);
  let turns = 0;

  async function turn(taken, counts) {
    // Neither library always follows the other.
    for (const contestant of turns++ % 2 ? contestants.toReversed() : contestants) {
      const unpinned = workload.pinned && !(await stage.pin(contestants.map(({ pid }) => pid)));
      const sample = await stage.play((nth) => contestant.ask('run', { nth, counts }));
      taken[contestant.name].push(unpinned ? { ...sample, unpinned } : sample);
    }
  }

  /** Stops when another turn would end nearer to overrunning than not. */
  async function repeat({ least, deadline, counts, isDone }) {
    const taken = Object.fromEntries(contestants.map(({ name }) => [name, []]));
    for (let done = 0, last = 0; done < least || (clock() + last / 2 < deadline && !isDone(taken, done)); done++) {
      const started = clock();
      await turn(taken, counts);
      last = clock() - started;
    }
    return taken;
  }

  const areSteady = (taken) => Object.values(taken).every((runs) => isSteady(runs.map(({ value }) => value)));
  const warmUp =
    workload.cold || workload.exact
      ? { least: 1, deadline: 0 }
      : { least: warmups, deadline: clock() + (until - clock()) * WARM_UP_SHARE };
  if (warmups > 0) await repeat({ ...warmUp, counts: false, isDone: areSteady });
  const least = workload.exact ? 1 : samples;
  const taken = await repeat({ least, deadline: until, counts: true, isDone: () => workload.exact });
  await stage.audit();
  return taken;
}

module.exports = { clock, withRound };
