// Examples have no package.json, so 'perdure' resolves to the root package.
const path = require('node:path');
const { root, tsc } = require('./project');

/** Compiles an example against the built package, and gives its `folder` and its `script`. */
function compileExample(name) {
  tsc(['-p', path.join('examples', name)]);
  const folder = path.join(root, 'examples', name);
  return { folder, script: path.join(folder, 'dist/main.js') };
}

module.exports = { compileExample };
