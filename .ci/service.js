// `npm run service`: runs the HTTP shop, in the folder that holds its persistence.json.
const { installAndBuild } = require('./lib/build');
const { compileExample } = require('./lib/examples');
const { main } = require('./lib/project');

main(() => {
  installAndBuild();
  const { folder, script } = compileExample('service');
  process.chdir(folder);
  // In this process, so that a signal reaches the service itself.
  require(script);
});
