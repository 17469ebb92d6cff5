const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { join } = require('node:path');
const { createInterface } = require('node:readline');

/** A process of worker.js that waits for `go()`. `place` may give another `folder` to find it in, and its `env`. */
function startWorker(jobs, { folder = __dirname, env } = {}) {
  const child = spawn(process.execPath, [join(folder, 'worker.js'), JSON.stringify(jobs)], { env });
  const lines = [];
  let errors = '';
  child.stderr.on('data', (text) => (errors += text));
  child.stdin.on('error', () => undefined);
  const output = createInterface(child.stdout).on('line', (line) => lines.push(line));
  const ended = once(child, 'close').then(([code]) => {
    if (code) throw new Error(`A worker failed: ${errors}`);
    return lines;
  });
  return { child, output, ended, ready: Promise.race([once(output, 'line'), ended]), go: () => child.stdin.end() };
}

/** Runs a process for each list of jobs, all at once, and gives their results. */
async function runWorkers(jobLists, place) {
  const workers = jobLists.map((jobs) => startWorker(jobs, place));
  try {
    await Promise.all(workers.map(({ ready }) => ready));
    for (const { go } of workers) go();
    return (await Promise.all(workers.map(({ ended }) => ended))).map((lines) => JSON.parse(lines.at(-1)));
  } finally {
    for (const { child } of workers) child.kill();
  }
}

module.exports = { runWorkers, startWorker };
