// The three places that packages come from. Each has drivers of its own, or a link to them.
const { createRequire } = require('node:module');
const path = require('node:path');

const FOLDERS = {
  checkout: path.join(__dirname, '../..'),
  peers: path.join(__dirname, '..'),
  node22: path.join(__dirname, '../node22'),
};

const requireFrom = (place) => createRequire(path.join(FOLDERS[place], 'package.json'));

/** `require` as the root package has it. It gives Perdure and Perdure's drivers, not the copies that peers bring. */
const fromCheckout = requireFrom('checkout');

module.exports = { FOLDERS, fromCheckout, requireFrom };
