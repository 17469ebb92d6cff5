// One library's process for one round of one workload. It does what contestant.js asks, one thing at a time.
const { workloadOf } = require('./catalog');
const { countAllocation } = require('./memory');
const { openLibrary } = require('./open-library');

let job, library, plan, state, recorder;
/** The last result lives through the collection before the next run, or V8 drops the code compiled for its shapes. */
const recent = new Set();

async function timed(nth, recorded) {
  const input = plan.before ? await plan.before(library, nth) : state;
  globalThis.gc();
  recent.clear();
  await new Promise(setImmediate);
  if (recorded) await recorder.start(library);
  const allocation = job.countsAllocation ? countAllocation() : undefined;
  const started = performance.now();
  const result = await plan.run(library, input, nth);
  const value = performance.now() - started;
  const allocated = allocation?.();
  recent.add(result);
  return { value, allocated, result, recording: recorded ? await recorder.stop() : undefined };
}

const commands = {
  async open(given) {
    job = given;
    const { model, pooled } = workloadOf(job.workload);
    if (model) library = await openLibrary(job.library, model, { ...job.target, pooled });
    if (job.record) recorder = require('./recorders').recorderFor(job.record);
  },
  async prepare(scale) {
    plan = workloadOf(job.workload).at(scale);
    state = await plan.prepare?.(library);
  },
  async run({ nth, counts }) {
    const { result, ...sample } = plan.run ? await timed(nth, counts && recorder) : await plan.measure(library, job);
    const receipt = plan.check?.(result, nth);
    return { ...sample, ...plan.figures?.(result, sample.value), receipt };
  },
  async close() {
    await library?.close();
  },
};

process.on('message', async ({ command, argument }) => {
  try {
    process.send({ answer: await commands[command](argument) });
  } catch (error) {
    process.send({ error: String(error?.stack ?? error) });
  }
});
process.on('disconnect', () => process.exit());
