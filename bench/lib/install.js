const fs = require('node:fs');
const path = require('node:path');
const { installAndBuild } = require('../../.ci/lib/build');
const { npm } = require('../../.ci/lib/project');

const bench = path.join(__dirname, '..');

/** Builds Perdure, and installs the peers if the lock file has changed since they last were. */
function install() {
  installAndBuild();
  const lock = fs.readFileSync(path.join(bench, 'package-lock.json'), 'utf8');
  const installed = path.join(bench, 'node_modules/.installed-lock');
  if (fs.existsSync(installed) && fs.readFileSync(installed, 'utf8') === lock) return;
  npm(['ci', '--prefix', bench, '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'], { cwd: bench });
  fs.writeFileSync(installed, lock);
}

module.exports = { install };
