const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { freePort, ownedFolder, serverOwner, writeOwned } = require('./throwaway-postgres');

/** Debian keeps it off an ordinary user's PATH. */
function findPgBouncer() {
  return ['pgbouncer', '/usr/sbin/pgbouncer'].find((name) => spawnSync(name, ['--version']).status === 0);
}

/** Starts PgBouncer, in transaction mode unless `settings` say otherwise, before the server at `serverUrl`. */
async function startPgBouncer(serverUrl, settings = {}) {
  const url = new URL(serverUrl);
  const port = await freePort();
  const folder = ownedFolder('perdure-pgbouncer-');
  const quoted = (text) => `"${decodeURIComponent(text).replaceAll('"', '""')}"`;
  const all = {
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: url.password ? 'plain' : 'trust',
    auth_file: 'users.txt',
    pool_mode: 'transaction',
    ...settings,
  };
  writeOwned(path.join(folder, 'users.txt'), `${quoted(url.username)} ${quoted(url.password)}\n`);
  const lines = Object.entries(all).map(([name, value]) => `${name} = ${value}`);
  const database = `* = host=${url.hostname} port=${url.port || 5432}`;
  writeOwned(path.join(folder, 'pgbouncer.ini'), ['[databases]', database, '[pgbouncer]', ...lines, ''].join('\n'));

  const stdio = ['ignore', 'ignore', 'pipe'];
  const child = spawn(findPgBouncer(), ['pgbouncer.ini'], { ...serverOwner(), cwd: folder, stdio });
  const exited = once(child, 'close').finally(() => fs.rmSync(folder, { recursive: true, force: true }));
  await new Promise((resolve, reject) => {
    let log = '';
    child.stderr.on(
      'data',
      (data) => log.includes('process up') || ((log += data).includes('process up') && resolve()),
    );
    exited.then(() => reject(new Error(`PgBouncer did not start: ${log}`)), reject);
  });
  url.host = `127.0.0.1:${port}`;
  return {
    url: url.href,
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}

module.exports = { findPgBouncer, startPgBouncer };
