// `npm run bench`: measures Perdure beside hand-written driver code and its peers. See docs/performance.md.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { text } = require('node:stream/consumers');
const { Failure, main, writeFile } = require('../.ci/lib/project');
const { install } = require('./lib/install');
const { USAGE, readOptions } = require('./lib/options');
const { fullReport, valueOf } = require('./lib/report');
const { writeDocs } = require('./lib/write-docs');

/** An interrupted run stops its worker and then unwinds, which drops the scratch databases. */
const interruption = new AbortController();

async function runWorker(job) {
  const worker = spawn(process.execPath, ['--expose-gc', require.resolve('./lib/worker')], {
    stdio: ['pipe', 'inherit', 'inherit', 'pipe'],
    signal: interruption.signal,
  });
  worker.stdin.end(JSON.stringify(job));
  const [output, [status]] = await Promise.all([text(worker.stdio[3]), once(worker, 'close')]);
  if (status !== 0) throw new Failure(`${job.library} failed in ${job.workload} on ${job.target.kind}.`);
  return JSON.parse(output);
}

async function measure(target, workload, { libraries, rounds, warmups, samples, profile: folder }) {
  const results = libraries.map((library) => ({ database: target.kind, workload, library, rounds: [] }));
  for (let round = 0; round < rounds; round++) {
    console.error(`${target.kind}, ${workload}: round ${round + 1} of ${rounds}`);
    // Each round starts with another library, so that none always follows the same one.
    for (let turn = 0; turn < results.length; turn++) {
      const { library, rounds: done } = results[(round + turn) % results.length];
      const profile = folder && path.join(folder, `${target.kind}-${workload}-${library}.cpuprofile`);
      done.push(await runWorker({ target, workload, library, warmups, samples, profile }));
    }
  }
  return results.map((result) => ({ ...result, value: valueOf(result.rounds) }));
}

function describeRun({ workloads, libraries, rounds, warmups, samples, sync }) {
  const machine = {
    cpu: os.cpus()[0]?.model.trim() ?? os.arch(),
    cores: os.availableParallelism(),
    platform: os.type(),
    node: process.versions.node,
  };
  const command = `npm run bench${sync ? '' : ' -- --no-sync'}`;
  return { command, machine, workloads, libraries, rounds, warmups, samples, databases: {}, results: [] };
}

main(async (args) => {
  const options = readOptions(args);
  if (options.help) return console.log(USAGE);
  install();
  if (options.profile) fs.mkdirSync(options.profile, { recursive: true });
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interruption.abort());

  const run = describeRun(options);
  for (const database of options.databases) {
    await require(`./databases/${database}`).withTarget(options, async (target, description) => {
      run.databases[database] = description;
      for (const workload of options.workloads) run.results.push(...(await measure(target, workload, options)));
    });
  }
  console.log(`\n${fullReport(run)}`);
  if (options.json) writeFile(options.json, run);
  if (options.writeDocs) await writeDocs(run);
});
