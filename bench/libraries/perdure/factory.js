const { fromCheckout } = require('../../lib/packages');
const { POOL_SIZE } = require('../settings');

const perdure = fromCheckout('perdure');

const PRICE = { type: 'decimal', precision: 10, scale: 2 };

function openFactory({ kind, url, file, pragmas }, entities, overrides) {
  const properties =
    kind === 'sqlite'
      ? { ConnectionURL: `sqlite:${file}`, ConnectionProperties: pragmas }
      : { ConnectionURL: url, ConnectionPool: { Max: POOL_SIZE } };
  return perdure.createEntityManagerFactory({ entities, properties }, overrides);
}

module.exports = { PRICE, openFactory, perdure };
