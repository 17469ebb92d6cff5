// `npm start`: runs the magazine shop. Examples have no package.json, so 'perdure' resolves to the root package.
const path = require('node:path');
const { installAndBuild } = require('./lib/build');
const { main, node, root, tsc } = require('./lib/project');

main((args) => {
  const cwd = path.join(root, 'examples/magazine-shop');
  installAndBuild();
  tsc(['-p', path.relative(root, cwd)]);
  node(['dist/main.js', ...args], { cwd });
});
