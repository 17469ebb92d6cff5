// Hand-written driver code: the least that each workload can cost with Perdure's durability and storage format.
const { fromCheckout } = require('../../lib/checkout');

/** Start-up is measured against knex alone, as Perdure takes its connections from knex. */
function openForStart({ kind, url, file, pragmas }) {
  const afterCreate = (connection, done) => {
    for (const [name, value] of Object.entries(pragmas)) connection.pragma(`${name} = ${value}`);
    done(null, connection);
  };
  const knex = fromCheckout('knex')(
    kind === 'sqlite'
      ? { client: 'better-sqlite3', connection: { filename: file }, useNullAsDefault: true, pool: { afterCreate } }
      : { client: 'pg', connection: url, pool: { min: 0 } },
  );
  return { findAuthor: (id) => knex('author').where({ id }).first(), close: () => knex.destroy() };
}

module.exports = { title: 'Floor', open: (target) => require(`./${target.kind}`).open(target), openForStart };
