// Start-up is measured against knex alone, as Perdure takes its connections from knex.
const { fromCheckout } = require('../../lib/packages');
const { applyPragmas } = require('../settings');

function open({ kind, url, file, pragmas }, load) {
  const Knex = fromCheckout('knex');
  const afterCreate = (connection, done) => done(null, applyPragmas(connection, pragmas));
  // The driver is the one that suits this version of Node.js.
  const sqliteClient = () =>
    class extends fromCheckout('knex/lib/dialects/better-sqlite3') {
      _driver() {
        return load('better-sqlite3');
      }
    };
  const knex = Knex(
    kind === 'sqlite'
      ? { client: sqliteClient(), connection: { filename: file }, useNullAsDefault: true, pool: { afterCreate } }
      : { client: 'pg', connection: url, pool: { min: 0 } },
  );
  return { findAuthor: (id) => knex('author').where({ id }).first(), close: () => knex.destroy() };
}

module.exports = { open };
