// Decides which databases the tests run on, and tells them through PERDURE_TEST_TARGETS and PERDURE_TEST_POSTGRES_URL.
const { spawnSync } = require('node:child_process');
const os = require('node:os');
const { root } = require('../lib/project');
const { prepareRedis } = require('./prepare-redis');
const { prepareServers } = require('./prepare-servers');
const { startPostgres } = require('./throwaway-postgres');

/** Each makes its target ready, or throws the reason why it cannot. */
const TARGETS = {
  'better-sqlite3': () => probeDriver('better-sqlite3', "new (require('better-sqlite3'))(':memory:').close()"),
  sqlite3: () => probeDriver('sqlite3', "require('sqlite3')"),
  postgres: preparePostgres,
};

/** In a process of its own, because a native module keeps hold of the realm that first loads it. */
function probeDriver(name, script) {
  if (spawnSync(process.execPath, ['-e', script], { cwd: root }).status !== 0) {
    throw new Error(`the driver does not load; try \`npm rebuild ${name}\``);
  }
}

async function preparePostgres(run) {
  const connectionString = process.env.PERDURE_TEST_POSTGRES_URL;
  if (connectionString) {
    const client = new (require('pg').Client)({ connectionString, connectionTimeoutMillis: 10_000 });
    await client.connect().catch((cause) => {
      throw new Error(`PERDURE_TEST_POSTGRES_URL does not connect: ${cause.message || cause.code}`, { cause });
    });
    await client.end();
    return;
  }
  const server = await startPostgres().catch((cause) => {
    throw new Error(`${cause.message}; set PERDURE_TEST_POSTGRES_URL to use a running server`, { cause });
  });
  // The server stops at exit, which a signal would skip.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.once(signal, () => process.exit(128 + os.constants.signals[signal]));
  process.env.PERDURE_TEST_POSTGRES_URL = server.url;
  run.cleanUps.push(server.stop);
}

function namedTargets() {
  const names = (process.env.PERDURE_TEST_TARGETS ?? '')
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean);
  const unknown = names.find((name) => !Object.hasOwn(TARGETS, name));
  if (unknown)
    throw new Error(`PERDURE_TEST_TARGETS has "${unknown}". Choose from ${Object.keys(TARGETS).join(', ')}.`);
  return names;
}

/** What was asked for by name is never left out quietly. */
function isRequired(target, named) {
  const { PERDURE_TEST_REQUIRE_ALL, PERDURE_TEST_POSTGRES_URL } = process.env;
  if (PERDURE_TEST_REQUIRE_ALL === '1') return true;
  return named.length > 0 ? named.includes(target) : target === 'postgres' && Boolean(PERDURE_TEST_POSTGRES_URL);
}

module.exports = async () => {
  const named = namedTargets();
  // In watch mode this runs again, and must not take its own output for the user's wishes.
  const { PERDURE_TEST_TARGETS = '', PERDURE_TEST_POSTGRES_URL = '' } = process.env;
  const restore = () => Object.assign(process.env, { PERDURE_TEST_TARGETS, PERDURE_TEST_POSTGRES_URL });
  const run = { targets: [], leftOut: [], cleanUps: [restore] };
  prepareRedis(run);
  for (const [target, prepare] of Object.entries(TARGETS)) {
    try {
      if (named.length > 0 && !named.includes(target)) throw new Error('not in PERDURE_TEST_TARGETS');
      await prepare(run);
      run.targets.push(target);
    } catch (cause) {
      if (isRequired(target, named)) throw new Error(`Cannot test on ${target}: ${cause.message}.`, { cause });
      run.leftOut.push(`${target}: ${cause.message}`);
    }
  }
  if (named.length === 0 && !run.targets.some((target) => target.includes('sqlite'))) {
    throw new Error(`No SQLite driver works.\n${run.leftOut.join('\n')}`);
  }
  prepareServers(run);
  process.env.PERDURE_TEST_TARGETS = run.targets.join(',');
  globalThis.perdureTestRun = run;
};
