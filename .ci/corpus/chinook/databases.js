// Chinook through the drivers alone. A dump is { table: [{ column: text or null }] }, with names in snake_case, rows
// in key order and values spelt the same on both databases.
const fs = require('node:fs');
const path = require('node:path');
const Sqlite = require('better-sqlite3');
const { Client } = require('pg');

const snakeCase = (name) => name.replace(/([a-z])([A-Z])/g, '$1_$2').toLowerCase();
const readScript = (folder, name) => fs.readFileSync(path.join(folder, name), 'utf8').replace(/^\uFEFF/, '');

function loadSqlite(folder, file) {
  const database = new Sqlite(file);
  database.exec(`BEGIN; ${readScript(folder, 'Chinook_Sqlite.sql')}; COMMIT`);
  database.close();
  return `sqlite:${file}`;
}

/** The script begins by dropping and creating a database named chinook, so only what follows its `\c` is run. */
async function loadPostgres(folder, url, { rows }) {
  const [, script] = readScript(folder, 'Chinook_PostgreSql.sql').split(/^\\c chinook;/m);
  if (!script || /(DROP|CREATE) DATABASE/i.test(script)) throw new Error('The PostgreSQL script has changed its form.');
  await onPostgres(url, (client) => client.query(rows ? script : script.slice(0, script.indexOf('INSERT INTO'))));
  return url;
}

async function onPostgres(connectionString, work) {
  const types = { getTypeParser: () => (text) => text };
  const client = new Client({ connectionString, types, options: '-c TimeZone=UTC -c DateStyle=ISO' });
  await client.connect();
  try {
    return await work(client);
  } finally {
    await client.end();
  }
}

async function dump(url) {
  if (!url.startsWith('sqlite:')) {
    const tables = "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'";
    return onPostgres(url, (client) => dumpTables(tables, async (sql) => (await client.query(sql)).rows));
  }
  const database = new Sqlite(url.slice('sqlite:'.length), { fileMustExist: true });
  try {
    return await dumpTables("SELECT name FROM sqlite_schema WHERE type = 'table'", (sql) =>
      database.prepare(sql).all(),
    );
  } finally {
    database.close();
  }
}

async function dumpTables(listTables, query) {
  const tables = {};
  for (const { name } of await query(listTables)) {
    const rows = await query(`SELECT * FROM "${name}"`);
    tables[snakeCase(name)] = rows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([key, value]) => [snakeCase(key), spell(snakeCase(key), value)])),
    );
  }
  return inKeyOrder(tables);
}

/** Nothing is rounded: a stored 0.9900001 stays different from 0.99. */
function spell(column, value) {
  if (value === null) return null;
  if (value instanceof Date) return value.toISOString();
  if (column.endsWith('_date')) return new Date(`${value.replace(/\+00$/, '').replace(' ', 'T')}Z`).toISOString();
  return String(column === 'unit_price' || column === 'total' ? Number(value) : value);
}

function inKeyOrder(tables) {
  for (const [name, rows] of Object.entries(tables)) {
    const [first, second = first] = name === 'playlist_track' ? ['playlist_id', 'track_id'] : [`${name}_id`];
    rows.sort((a, b) => a[first] - b[first] || a[second] - b[second]);
  }
  return tables;
}

module.exports = { dump, inKeyOrder, loadPostgres, loadSqlite, onPostgres, snakeCase, spell };
