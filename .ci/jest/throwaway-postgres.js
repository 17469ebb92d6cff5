const { execFile, execFileSync, spawnSync } = require('node:child_process');
const { randomBytes } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const os = require('node:os');
const path = require('node:path');
const { promisify } = require('node:util');

const SETTINGS = [
  "listen_addresses='127.0.0.1'",
  "unix_socket_directories=''",
  'fsync=off',
  'full_page_writes=off',
  'max_connections=200',
];

/** A server from the installed binaries, in a folder of its own. Its type is in packages/sql/test/servers.ts. */
class PostgresServer {
  #bin = findBinaries();
  #owner = serverOwner();
  #password;

  constructor(port, password) {
    if (!this.#bin) throw new Error('PostgreSQL is not installed');
    this.#password = password;
    this.port = port;
    this.url = `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
    this.folder = ownedFolder('perdure-postgres-');
    this.data = path.join(this.folder, 'data');
  }

  async initialize({ settings = [], files = {} }) {
    writeOwned(path.join(this.folder, 'password'), this.#password);
    const locale = process.platform === 'linux' ? 'C.UTF-8' : 'en_US.UTF-8';
    await this.#run('initdb', [
      '--username=postgres',
      '--pwfile=password',
      '--auth=scram-sha-256',
      '--encoding=UTF8',
      `--locale=${locale}`,
      '--no-sync',
    ]);
    for (const [name, text] of Object.entries(files)) writeOwned(path.join(this.data, name), text);
    this.#configure([...SETTINGS, ...settings]);
  }

  start() {
    return this.#run('pg_ctl', ['start', '--wait', '--log', path.join(this.folder, 'server.log')]);
  }

  halt(mode = 'fast') {
    return this.#run('pg_ctl', ['stop', `--mode=${mode}`]);
  }

  async restart(mode) {
    await this.halt(mode);
    await this.start();
  }

  async startStandby({ settings = [] } = {}) {
    const standby = new PostgresServer(await freePort(), this.#password);
    return launch(standby, async () => {
      const options = ['--write-recovery-conf', '--checkpoint=fast', '--no-sync', '--no-manifest'];
      await standby.#run('pg_basebackup', ['--dbname', this.url, ...options]);
      standby.#configure(settings);
    });
  }

  /** Synchronous, so that it can run at exit. */
  stop = () => {
    process.off('exit', this.stop);
    if (fs.existsSync(path.join(this.data, 'postmaster.pid')))
      spawnSync(...this.#command('pg_ctl', ['stop', '--mode=immediate']));
    fs.rmSync(this.folder, { recursive: true, force: true });
  };

  #configure(settings) {
    fs.appendFileSync(path.join(this.data, 'postgresql.conf'), [`port=${this.port}`, ...settings, ''].join('\n'));
  }

  #command(name, args) {
    return [path.join(this.#bin, name), ['-D', this.data, ...args], { ...this.#owner, cwd: this.folder }];
  }

  async #run(name, args) {
    try {
      await promisify(execFile)(...this.#command(name, args));
    } catch (cause) {
      const log = path.join(this.folder, 'server.log');
      const logged = fs.existsSync(log) ? fs.readFileSync(log, 'utf8') : '';
      throw new Error(`${name} failed for a throwaway server: ${cause.stderr || cause.message}${logged}`.trim(), {
        cause,
      });
    }
  }
}

async function startPostgres(options = {}) {
  const server = new PostgresServer(await freePort(), randomBytes(12).toString('hex'));
  return launch(server, () => server.initialize(options));
}

async function launch(server, prepare) {
  // pg_ctl detaches the server, so it would outlive an interrupted run.
  process.once('exit', server.stop);
  try {
    await prepare();
    await server.start();
  } catch (error) {
    server.stop();
    throw error;
  }
  return server;
}

function ownedFolder(prefix) {
  return giveToOwner(fs.mkdtempSync(path.join(os.tmpdir(), prefix)));
}

function writeOwned(file, text) {
  fs.writeFileSync(file, text, { mode: 0o600 });
  giveToOwner(file);
}

function giveToOwner(file) {
  const owner = serverOwner();
  if (owner) fs.chownSync(file, owner.uid, owner.gid);
  return file;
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
    ['initdb', 'pg_ctl', 'postgres', 'pg_basebackup'].every((name) =>
      fs.existsSync(path.resolve(folder, name + suffix)),
    ),
  );
}

/** PostgreSQL and PgBouncer refuse to run as root. */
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

module.exports = { findBinaries, freePort, ownedFolder, serverOwner, startPostgres, writeOwned };
