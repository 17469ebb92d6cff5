const { spawnSync } = require('node:child_process');

/** Tests start a server of their own from the binary. Those that need no restart can use a running one. */
function prepareRedis(run) {
  const hasBinary = spawnSync('redis-server', ['--version']).status === 0;
  process.env.PERDURE_TEST_REDIS_SERVER = hasBinary ? 'redis-server' : '';
  if (hasBinary) return;
  if (process.env.PERDURE_TEST_REQUIRE_ALL === '1')
    throw new Error('Cannot test on Redis: redis-server is not installed.');
  run.leftOut.push(
    process.env.PERDURE_TEST_REDIS_URL
      ? 'Redis restarts: redis-server is not installed'
      : 'Redis: redis-server is not installed; set PERDURE_TEST_REDIS_URL to use a running server',
  );
}

module.exports = { prepareRedis };
