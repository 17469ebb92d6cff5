const { formatTimestamp, parseTimestamp } = require('../floor/values');
const { POOL_SIZE, applyPragmas } = require('../settings');

function sqliteColumns(load) {
  const { customType, integer, numeric, sqliteTable, text } = load('drizzle-orm/sqlite-core');
  // Drizzle would store a number. This stores the others' text, with the floor's conversions.
  const timestamp = customType({
    dataType: () => 'text',
    toDriver: formatTimestamp,
    fromDriver: (value) => parseTimestamp(value, value.length),
  });
  return {
    table: sqliteTable,
    generated: (name) => integer(name).primaryKey({ autoIncrement: true }),
    version: (name) => integer(name).default(1),
    int: integer,
    string: text,
    decimal: numeric,
    boolean: (name) => integer(name, { mode: 'boolean' }),
    timestamp,
  };
}

function postgresColumns(load) {
  const { boolean, integer, numeric, pgTable, timestamp, varchar } = load('drizzle-orm/pg-core');
  return {
    table: pgTable,
    generated: (name) => integer(name).primaryKey().generatedByDefaultAsIdentity(),
    version: (name) => integer(name).default(1),
    int: integer,
    string: varchar,
    decimal: (name) => numeric(name, { precision: 10, scale: 2 }),
    boolean,
    timestamp: (name) => timestamp(name, { withTimezone: true }),
  };
}

/** Drizzle's table for one of the harness's. */
function defineTable({ kind }, load, name, columns) {
  const types = (kind === 'sqlite' ? sqliteColumns : postgresColumns)(load);
  return types.table(name, Object.fromEntries(columns.map((each) => [each.field, types[each.type](each.name)])));
}

/** One connection, or a pool where PostgreSQL's clients are concurrent. */
async function connect({ kind, url, file, pragmas, pooled }, load) {
  if (kind === 'sqlite') {
    const client = applyPragmas(new (load('better-sqlite3'))(file), pragmas);
    return { db: load('drizzle-orm/better-sqlite3').drizzle(client), close: () => client.close() };
  }
  const { Client, Pool } = load('pg');
  const client = new (pooled ? Pool : Client)({ connectionString: url, max: POOL_SIZE });
  if (!pooled) await client.connect();
  return { db: load('drizzle-orm/node-postgres').drizzle(client), close: () => client.end() };
}

module.exports = { connect, defineTable };
