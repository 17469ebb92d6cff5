// `npm start`: runs the magazine shop, in the folder that holds its persistence.json.
const { installAndBuild } = require('./lib/build');
const { compileExample } = require('./lib/examples');
const { main, node } = require('./lib/project');

main(() => {
  installAndBuild();
  const { folder, script } = compileExample('magazine-shop');
  node([script], { cwd: folder });
});
