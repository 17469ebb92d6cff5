// Loads Sakila through the drivers alone.
const fs = require('node:fs');
const path = require('node:path');
const Sqlite = require('better-sqlite3');
const { escapeLiteral } = require('pg');
const { onPostgres } = require('../chinook/databases');

const ESCAPES = { n: '\n', r: '\r', t: '\t' };

const read = (folder, name) => fs.readFileSync(path.join(folder, name), 'utf8').replaceAll('\r\n', '\n');

function loadSqlite(folder, file) {
  const database = new Sqlite(file);
  database.exec(read(folder, 'sqlite-sakila-schema.sql'));
  database.exec(read(folder, 'sqlite-sakila-data.derived.sql'));
  database.close();
  return `sqlite:${file}`;
}

const literal = (cell) =>
  cell === '\\N' ? 'NULL' : escapeLiteral(cell.replace(/\\(.)/g, (_, character) => ESCAPES[character] ?? character));

/** COPY needs a client that streams, so each becomes an INSERT. */
function withoutCopy(script) {
  return script.replace(/^COPY (.+) FROM stdin;\n([^]*?)^\\\.$/gm, (_, target, lines) => {
    const rows = lines.split('\n').filter(Boolean);
    const values = rows.map((row) => `(${row.split('\t').map(literal).join()})`);
    return rows.length > 0 ? `INSERT INTO ${target} VALUES ${values.join()};` : '';
  });
}

async function loadPostgres(folder, url) {
  const schema = read(folder, 'postgres-sakila-schema.sql');
  const data = withoutCopy(read(folder, 'postgres-sakila-insert-data-using-copy.sql'));
  await onPostgres(url, async (client) => {
    await client.query(schema.replace(/^(?:.* OWNER TO|.*PROCEDURAL LANGUAGE|GRANT|REVOKE) .*;$/gm, ''));
    // COPY ignores the rules that send payments to other tables, and so must these inserts.
    await client.query(`SET session_replication_role = replica; ${data}`);
  });
  return url;
}

module.exports = { loadPostgres, loadSqlite };
