const { randomBytes } = require('node:crypto');
const { startPostgres } = require('../jest/throwaway-postgres');
const { Failure } = require('./project');

/**
 * Runs `work` with a function that creates an empty database and gives its URL, and drops those databases afterwards.
 * They are on the server of PERDURE_TEST_POSTGRES_URL, or else on a throwaway one.
 */
async function withScratchPostgres(work) {
  const given = process.env.PERDURE_TEST_POSTGRES_URL;
  const server = given ? { url: given } : await startPostgres().catch(explain('No PostgreSQL server'));
  const admin = new (require('pg').Client)({ connectionString: server.url, connectionTimeoutMillis: 10_000 });
  const names = [];
  try {
    await admin.connect().catch(explain('PostgreSQL does not connect'));
    return await work(async () => {
      const name = `perdure_scratch_${randomBytes(6).toString('hex')}`;
      await admin
        .query(`CREATE DATABASE ${name} TEMPLATE template0 ENCODING 'UTF8'`)
        .catch(explain('Cannot create a scratch database'));
      names.push(name);
      return Object.assign(new URL(server.url), { pathname: `/${name}` }).href;
    });
  } finally {
    try {
      for (const name of names) await admin.query(`DROP DATABASE ${name} WITH (FORCE)`);
    } finally {
      await admin.end();
      server.stop?.();
    }
  }
}

const explain = (problem) => (cause) => {
  const remedy = 'Set PERDURE_TEST_POSTGRES_URL to a running server and a user who may create databases';
  throw new Failure(`${problem}: ${cause.message || cause.code}. ${remedy}.`, { cause });
};

module.exports = { withScratchPostgres };
