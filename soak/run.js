// `npm run soak -- [names…] [--seconds N] [--seed N]`: builds, then runs the scripts of this folder, or those named.
// Each gets that many seconds. PostgreSQL is the server of PERDURE_TEST_POSTGRES_URL, or else a throwaway one.
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { readdirSync } = require('node:fs');
const { constants } = require('node:os');
const { join } = require('node:path');
const { parseArgs } = require('node:util');
const { installAndBuild } = require('../.ci/lib/build');
const { Failure, main, root } = require('../.ci/lib/project');

const DEFAULT_SECONDS = 60;
/** For scripts that end when their work is done, and need longer for it. */
const LONGER = { faults: 600, kills: 900, model: 900, scale: 900 };
/** A script that takes twice its time and this much more is taken to have hung. */
const GRACE_SECONDS = 120;

const SCRIPTS = readdirSync(__dirname)
  .filter((file) => file.endsWith('.js') && file !== 'run.js')
  .map((file) => file.slice(0, -3));

function readArguments(args) {
  const options = { seconds: { type: 'string' }, seed: { type: 'string', default: '1' } };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true, strict: false });
  const { seconds, seed, ...others } = values;
  const isCount = (text) => /^\d{1,6}$/.test(text);
  const isKnown = positionals.every((name) => SCRIPTS.includes(name)) && Object.keys(others).length === 0;
  if (!isKnown || !isCount(seed) || !isCount(seconds ?? 0))
    throw new Failure(`Usage: npm run soak -- [${SCRIPTS.join(' | ')}]… [--seconds N] [--seed N]`);
  return { names: positionals.length > 0 ? positionals : SCRIPTS, seconds, seed };
}

/** Whether it passed. It has a process group of its own, so that ending it ends its workers too. */
async function runScript(name, seconds, seed) {
  const args = [join(__dirname, `${name}.js`), '--seconds', seconds, '--seed', seed];
  const grouped = process.platform !== 'win32';
  const child = spawn(process.execPath, args, {
    cwd: root,
    stdio: ['ignore', 'inherit', 'inherit'],
    detached: grouped,
  });
  const end = () => process.kill(grouped ? -child.pid : child.pid, 'SIGKILL');
  const limit = 2 * seconds + GRACE_SECONDS;
  const timer = setTimeout(() => {
    console.log(`${name}: ended after ${limit} s, far past its time`);
    end();
  }, limit * 1000);
  process.once('exit', end);
  const [code] = await once(child, 'exit');
  process.off('exit', end);
  clearTimeout(timer);
  return code === 0;
}

main(async (args) => {
  const { names, seconds, seed } = readArguments(args);
  installAndBuild();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.once(signal, () => process.exit(128 + constants.signals[signal]));
  await require('../.ci/jest/global-setup')();
  const failed = [];
  try {
    for (const name of names)
      if (!(await runScript(name, seconds ?? LONGER[name] ?? DEFAULT_SECONDS, seed))) failed.push(name);
  } finally {
    await require('../.ci/jest/global-teardown')();
  }
  if (failed.length > 0) throw new Failure(`Failed: ${failed.join(', ')}.`);
});
