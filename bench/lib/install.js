const fs = require('node:fs');
const path = require('node:path');
const { Failure, npm, root } = require('../../.ci/lib/project');
const { libraries } = require('./catalog');
const { FOLDERS } = require('./packages');

/** Installs a folder's packages if its lock file has changed since they last were. */
function installPackages(folder) {
  const lock = fs.readFileSync(path.join(folder, 'package-lock.json'), 'utf8');
  const installed = path.join(folder, 'node_modules/.installed-lock');
  if (fs.existsSync(installed) && fs.readFileSync(installed, 'utf8') === lock) return;
  const quiet = ['--no-audit', '--no-fund', '--loglevel=error'];
  npm(['ci', '--prefix', folder, '--ignore-scripts', '--prefer-offline', ...quiet], { cwd: folder });
  fs.writeFileSync(installed, lock);
}

/** `.ci/run` compiles the drivers for a quick install, which would slow down every library and the floor. */
function optimiseDriver() {
  const marker = path.join(root, 'node_modules/.unoptimised-drivers');
  if (!fs.existsSync(marker)) return;
  console.error('Compiling the SQLite driver with optimisation. This can take a few minutes.');
  npm(['rebuild', 'better-sqlite3'], { env: { ...process.env, JOBS: 'max' } });
  fs.rmSync(marker);
}

function installPeer(name) {
  installPackages(FOLDERS[libraries[name].place]);
  if (name === 'prisma') require('../libraries/prisma/generate').generateClients();
}

/** The Node.js that MikroORM 7 runs on. */
function node22() {
  const packaged = path.join(FOLDERS.node22, `node_modules/node-${process.platform}-${process.arch}/bin/node`);
  const file = process.env.PERDURE_BENCH_NODE22 ?? packaged;
  if (fs.existsSync(file)) return file;
  throw new Failure(`There is no ${file}. Set PERDURE_BENCH_NODE22 to the path of Node.js 22.17 or later.`);
}

module.exports = { installPeer, node22, optimiseDriver };
