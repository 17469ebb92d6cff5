// `npm run check:examples`: type-checks every example against the built package.
const fs = require('node:fs');
const path = require('node:path');
const { build } = require('./lib/build');
const { compileExample } = require('./lib/examples');
const { main, root } = require('./lib/project');

main(() => {
  build();
  const entries = fs.readdirSync(path.join(root, 'examples'), { withFileTypes: true });
  for (const { name } of entries.filter((entry) => entry.isDirectory())) {
    compileExample(name);
    console.log(`ok     examples/${name}`);
  }
});
