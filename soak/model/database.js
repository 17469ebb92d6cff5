const { randomUUID } = require('node:crypto');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { createEntityManagerFactory } = require('perdure');

/** SQLite, and PostgreSQL where PERDURE_TEST_POSTGRES_URL names a server. */
const DATABASES = ['sqlite', ...(process.env.PERDURE_TEST_POSTGRES_URL ? ['postgres'] : [])];

/** Runs `work` with a factory on a new database, and with `rows` and `run`, which use a connection of their own. */
async function withDatabase(database, entities, properties, work) {
  const { own, rows, run, drop } = await (database === 'postgres' ? openPostgres() : openSqlite());
  let emf;
  try {
    emf = await createEntityManagerFactory({
      entities,
      properties: { ...own, SynchronizeMappings: 'buildSchema', ...properties },
    });
    return await work({ emf, rows, run });
  } finally {
    await emf?.close();
    await drop();
  }
}

function openSqlite() {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-soak-'));
  const file = new (require('better-sqlite3'))(join(folder, 'soak.db'));
  return {
    own: { ConnectionURL: `sqlite:${file.name}`, ConnectionProperties: 'synchronous=OFF' },
    rows: async (sql) => file.prepare(sql).raw().all(),
    run: async (sql) => file.exec(sql),
    drop() {
      file.close();
      rmSync(folder, { recursive: true });
    },
  };
}

async function openPostgres() {
  const server = process.env.PERDURE_TEST_POSTGRES_URL;
  const schema = `soak_${randomUUID().slice(0, 8)}`;
  const client = new (require('pg').Client)(server);
  await client.connect();
  await client.query(`CREATE SCHEMA ${schema}; SET search_path = ${schema}`);
  const options = encodeURIComponent(`-csearch_path=${schema} -csynchronous_commit=off`);
  return {
    own: { ConnectionURL: `${server}${server.includes('?') ? '&' : '?'}options=${options}` },
    rows: async (text) => (await client.query({ text, rowMode: 'array' })).rows,
    run: (sql) => client.query(sql),
    async drop() {
      await client.query(`DROP SCHEMA ${schema} CASCADE`);
      await client.end();
    },
  };
}

module.exports = { DATABASES, withDatabase };
