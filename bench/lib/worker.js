// One round of one workload for one library on one database. It reads its job from stdin, and writes to descriptor 3.
const fs = require('node:fs');
const { pinTogether } = require('./pinning');
const { Profile } = require('./profile');

async function timed(workload, library, state, profile) {
  globalThis.gc();
  await profile?.start();
  const started = performance.now();
  const result = await workload.run(library, state);
  const value = performance.now() - started;
  await profile?.stop();
  return { value, result };
}

async function main(job) {
  const workload = require(`../workloads/${job.workload}`);
  const adapter = require(`../libraries/${job.library}`);
  const database = await require(`../databases/${job.target.kind}`).connect(job.target, adapter);
  await database.createTables();
  await database.seed(workload.authors);
  const library = await adapter.open(job.target);
  const state = await workload.prepare?.(library);
  const profile = job.profile && workload.run ? new Profile() : undefined;
  const samples = [];
  let pinned;

  // A function of its own, so that no result outlives its check.
  async function runOnce(counts) {
    const { value, result } = workload.run
      ? await timed(workload, library, state, counts ? profile : undefined)
      : await workload.measure(library, job);
    await workload.check(result, database, state);
    if (counts) samples.push(value);
  }

  for (let run = 0; run < job.warmups + job.samples; run++) {
    if (workload.reseeds && run > 0) await database.seed(workload.authors);
    if (workload.pinned && database.serverProcesses) pinned = pinTogether(await database.serverProcesses());
    await runOnce(run >= job.warmups);
  }
  profile?.write(job.profile);
  await library.close();
  await database.close();
  fs.writeSync(3, JSON.stringify({ samples, pinned }));
}

void main(JSON.parse(fs.readFileSync(0, 'utf8')));
