// `npm test`: installs and builds if needed, then runs Jest with the arguments given.
const { installAndBuild } = require('./lib/build');
const { main, node } = require('./lib/project');

main((args) => {
  installAndBuild();
  node(['node_modules/jest/bin/jest.js', ...args]);
});
