// `npm run chinook`: runs the Chinook example where npm was called, so that relative paths mean what the user expects.
const { spawnSync } = require('node:child_process');
const { installAndBuild } = require('./lib/build');
const { compileExample } = require('./lib/examples');
const { main } = require('./lib/project');

main((args) => {
  installAndBuild();
  const { script } = compileExample('chinook');
  // The arguments may hold a password, so a failure does not repeat them.
  const { status } = spawnSync(process.execPath, [script, ...args], { cwd: process.env.INIT_CWD, stdio: 'inherit' });
  process.exitCode = status ?? 1;
});
