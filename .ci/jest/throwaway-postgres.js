const { execFileSync, spawnSync } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');

const SETTINGS = [
  "listen_addresses='127.0.0.1'",
  "unix_socket_directories=''",
  'fsync=off',
  'full_page_writes=off',
  'max_connections=200',
];

/** Starts a PostgreSQL server of its own from the installed binaries. Gives its `url` and a `stop` function. */
async function startPostgres() {
  const bin = findBinaries();
  if (!bin) throw new Error('PostgreSQL is not installed');
  const owner = serverOwner();
  const port = await freePort();
  const password = randomBytes(12).toString('hex');
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'perdure-postgres-'));
  const data = path.join(folder, 'data');
  const tool = (name, args) =>
    spawnSync(path.join(bin, name), ['-D', data, ...args], { ...owner, cwd: folder, encoding: 'utf8' });
  const stop = () => {
    if (fs.existsSync(path.join(data, 'postmaster.pid'))) tool('pg_ctl', ['stop', '--mode=immediate']);
    fs.rmSync(folder, { recursive: true, force: true });
  };
  try {
    fs.writeFileSync(path.join(folder, 'password'), password, { mode: 0o644 });
    if (owner) for (const file of [folder, path.join(folder, 'password')]) fs.chownSync(file, owner.uid, owner.gid);
    const locale = process.platform === 'linux' ? 'C.UTF-8' : 'en_US.UTF-8';
    check(
      tool('initdb', [
        '--username=postgres',
        '--pwfile=password',
        '--auth=scram-sha-256',
        '--encoding=UTF8',
        `--locale=${locale}`,
        '--no-sync',
      ]),
    );
    fs.appendFileSync(path.join(data, 'postgresql.conf'), [`port=${port}`, ...SETTINGS, ''].join('\n'));
    const log = path.join(folder, 'server.log');
    check(tool('pg_ctl', ['start', '--wait', '--log', log]), log);
  } catch (error) {
    stop();
    throw error;
  }
  // pg_ctl detaches the server, so it would outlive an interrupted run.
  process.once('exit', stop);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
    process.once(signal, () => process.exit(128 + os.constants.signals[signal]));
  return { url: `postgres://postgres:${password}@127.0.0.1:${port}/postgres`, stop };
}

function check({ status, stderr, error }, log) {
  if (status === 0) return;
  const logged = log && fs.existsSync(log) ? fs.readFileSync(log, 'utf8') : '';
  throw new Error(`a throwaway server did not start: ${error?.message ?? `${stderr}${logged}`.trim()}`);
}

/** Debian and Red Hat keep the server's binaries off the PATH, in a folder for each version. */
function findBinaries() {
  const versioned = (parent, prefix) =>
    (fs.existsSync(parent) ? fs.readdirSync(parent) : [])
      .filter((name) => name.startsWith(prefix))
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
      .map((name) => path.join(parent, name, 'bin'));
  const folders = [
    ...(process.env.PATH ?? '').split(path.delimiter),
    ...versioned('/usr/lib/postgresql', ''),
    ...versioned('/usr', 'pgsql-'),
    ...versioned('/opt/homebrew/opt', 'postgresql'),
  ];
  const suffix = process.platform === 'win32' ? '.exe' : '';
  return folders.find((folder) =>
    ['initdb', 'pg_ctl', 'postgres'].every((name) => fs.existsSync(path.resolve(folder, name + suffix))),
  );
}

/** PostgreSQL refuses to run as root. */
function serverOwner() {
  if (process.getuid?.() !== 0) return undefined;
  const user = spawnSync('id', ['postgres']).status === 0 ? 'postgres' : 'nobody';
  const id = (flag) => Number(execFileSync('id', [flag, user], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

module.exports = { startPostgres };
