const { POOL_SIZE } = require('../settings');
const { formatTimestamp, parseTimestamp } = require('./values');

/** Values arrive as text, and are converted where their type is known. */
const asText = (text) => text;
const types = { getTypeParser: () => asText };

/** A timestamp ends in '+00'. */
const toDate = (text) => parseTimestamp(text, text.length - 3);

/** Array literals, which the driver would build more slowly. */
const list = (objects, valueOf) => `{${objects.map(valueOf).join(',')}}`;
const quoted = (text) => `"${/["\\]/.test(text) ? text.replace(/["\\]/g, '\\$&') : text}"`;
const instant = (date) => `"${formatTimestamp(date)}+00"`;

/** One connection, or a pool where clients are concurrent. `run` takes the name of one of the `statements`. */
async function connect({ url, pooled }, load, statements) {
  const { Client, Pool } = load('pg');
  const db = new (pooled ? Pool : Client)({ connectionString: url, types, max: POOL_SIZE });
  if (!pooled) await db.connect();
  const runOn = (client) => (name, values) => client.query({ name, text: statements[name], values, rowMode: 'array' });
  const run = runOn(db);

  async function transaction(work) {
    const client = pooled ? await db.connect() : db;
    try {
      await client.query('BEGIN');
      const result = await work(pooled ? runOn(client) : run);
      await client.query('COMMIT');
      return result;
    } catch (error) {
      await client.query('ROLLBACK');
      throw error;
    } finally {
      if (pooled) client.release();
    }
  }

  return { run, transaction, close: () => db.end() };
}

module.exports = { connect, instant, list, quoted, toDate };
