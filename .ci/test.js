// `npm test`: installs and builds if needed, then runs Jest with the arguments given.
const { installAndBuild } = require('./lib/build');
const { main, node } = require('./lib/project');

main((args) => {
  installAndBuild();
  const watches = args.some((arg) => arg.startsWith('--watch') || arg.startsWith('--coverage'));
  node(['node_modules/jest/bin/jest.js', ...args], { env: { ...process.env, PERDURE_TEST_BUILT: watches ? '' : '1' } });
});
