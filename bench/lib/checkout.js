const { createRequire } = require('node:module');
const path = require('node:path');

/** `require` as the root package has it. It gives Perdure and Perdure's drivers, not the copies that peers bring. */
const fromCheckout = createRequire(path.join(__dirname, '../../package.json'));

module.exports = { fromCheckout };
