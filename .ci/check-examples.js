// `npm run check:examples`: type-checks every example against the built package, and drives the service.
const fs = require('node:fs');
const path = require('node:path');
const { build } = require('./lib/build');
const { driveService } = require('./lib/drive-service');
const { compileExample } = require('./lib/examples');
const { main, root } = require('./lib/project');

main(async () => {
  build();
  const entries = fs.readdirSync(path.join(root, 'examples'), { withFileTypes: true });
  for (const { name } of entries.filter((entry) => entry.isDirectory())) {
    const example = compileExample(name);
    if (name === 'service') await driveService(example);
    console.log(`ok     examples/${name}`);
  }
});
