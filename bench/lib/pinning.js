const { spawnSync } = require('node:child_process');
const fs = require('node:fs');

/**
 * Puts the clients' main threads and the server processes that serve them on one core, because waking another core
 * costs more than a small query does. Says whether it could: that takes Linux, a local server and the right to do so.
 */
function pinTogether({ pids, databaseName }, clientPids) {
  // A remote or contained server's process ids mean something else here. Its own processes show their database.
  if (!pids.every((pid) => readProc(`${pid}/cmdline`).includes(databaseName))) return false;
  const core = /Cpus_allowed_list:.*?(\d+)$/m.exec(readProc('self/status'))?.[1];
  const pin = (pid) => spawnSync('taskset', ['--cpu-list', '--pid', core, String(pid)]).status === 0;
  return core !== undefined && [...pids, ...clientPids].every(pin);
}

function readProc(name) {
  try {
    return fs.readFileSync(`/proc/${name}`, 'utf8');
  } catch {
    return '';
  }
}

module.exports = { pinTogether };
