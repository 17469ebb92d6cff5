const { build } = require('./lib/build');
const { main } = require('./lib/project');

main(build);
