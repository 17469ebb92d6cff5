const { spawnSync } = require('node:child_process');
const { findPgBouncer } = require('./throwaway-pgbouncer');
const { findBinaries } = require('./throwaway-postgres');

/** What tests need to start servers of their own, with the tests that are left out without it. */
const PROGRAMS = {
  postgres: { isThere: findBinaries, tests: 'PostgreSQL restarts, replicas and TLS' },
  pgbouncer: { isThere: findPgBouncer, tests: 'PgBouncer' },
  openssl: { isThere: () => spawnSync('openssl', ['version']).status === 0, tests: 'TLS' },
};

/** Tells the tests which are installed, through PERDURE_TEST_PROGRAMS. */
function prepareServers(run) {
  const found = [];
  for (const [name, { isThere, tests }] of run.targets.includes('postgres') ? Object.entries(PROGRAMS) : []) {
    if (isThere()) found.push(name);
    else if (process.env.PERDURE_TEST_REQUIRE_ALL === '1')
      throw new Error(`Cannot test ${tests}: ${name} is not installed.`);
    else run.leftOut.push(`${tests}: ${name} is not installed`);
  }
  process.env.PERDURE_TEST_PROGRAMS = found.join(',');
}

module.exports = { prepareServers };
