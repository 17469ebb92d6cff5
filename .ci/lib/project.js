// What the scripts know of the checkout. It uses only Node.js itself, because it runs before anything is installed.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const root = path.resolve(__dirname, '../..');
const readJson = (file) => JSON.parse(fs.readFileSync(file, 'utf8'));
const manifest = readJson(path.join(root, 'package.json'));

/**
 * The public entry points: each has a file in dist/ that re-exports a module of a workspace. `peers` are the folders of
 * node_modules that it needs and that are not installed with Perdure.
 */
const entryPoints = [
  { specifier: 'perdure', file: 'index', target: '@perdure/runtime' },
  { specifier: 'perdure/spi', file: 'spi', target: '@perdure/runtime/dist/spi' },
  { specifier: 'perdure/tools', file: 'tools', target: '@perdure/tools' },
  { specifier: 'perdure/nestjs', file: 'nestjs', target: '@perdure/nestjs', peers: ['@nestjs', 'rxjs'] },
];

/** A failure whose message says all there is to say, so it is shown without a stack. */
class Failure extends Error {}

function workspaces() {
  return fs
    .readdirSync(path.join(root, 'packages'))
    .map((name) => ({ name, dir: path.join(root, 'packages', name) }))
    .filter(({ dir }) => fs.existsSync(path.join(dir, 'package.json')))
    .map((workspace) => ({ ...workspace, manifest: readJson(path.join(workspace.dir, 'package.json')) }));
}

function filesUnder(dir, pattern) {
  if (!fs.existsSync(dir)) return [];
  const names = fs.readdirSync(dir, { recursive: true }).filter((name) => pattern.test(name));
  return names.sort().map((name) => path.join(dir, name));
}

function writeFile(file, content) {
  fs.mkdirSync(path.dirname(file), { recursive: true });
  const text = typeof content === 'string' ? content : JSON.stringify(content, null, 2);
  // Checks run side by side, and one may be reading what another builds again.
  if (!fs.existsSync(file) || fs.readFileSync(file, 'utf8') !== text) fs.writeFileSync(file, text);
}

function run(command, args, options = {}) {
  const { status, signal, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (status === 0) return;
  throw new Failure(
    `Failed (${error?.message ?? signal ?? `exit ${status}`}): ${[path.basename(command), ...args].join(' ')}`,
  );
}

const node = (args, options) => run(process.execPath, args, options);
const tscPath = path.join(root, 'node_modules/typescript/bin/tsc');
const tsc = (args, options) => node([tscPath, ...args], options);

function npm(args, options) {
  // Where no prebuilt SQLite driver can be fetched, JOBS lets node-gyp compile it on every core.
  run('npm', args, { shell: process.platform === 'win32', env: { JOBS: 'max', ...process.env }, ...options });
}

/** Runs `work` in a new folder outside the checkout, and removes the folder afterwards. */
async function inTempFolder(name, work) {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), `perdure-${name}-`)));
  try {
    return await work(folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** Runs a script's body with its arguments, and turns a failure into an exit code. */
async function main(body) {
  try {
    await body(process.argv.slice(2));
  } catch (error) {
    console.error(error instanceof Failure ? error.message : error);
    process.exitCode = 1;
  }
}

module.exports = {
  Failure,
  entryPoints,
  filesUnder,
  inTempFolder,
  main,
  manifest,
  node,
  npm,
  readJson,
  root,
  run,
  tsc,
  tscPath,
  workspaces,
  writeFile,
};
