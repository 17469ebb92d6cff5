const { applyPragmas } = require('../settings');
const { parseTimestamp } = require('./values');

/** Rows in one INSERT. One statement for each row takes longer. */
const CHUNK = 100;

const connect = ({ file, pragmas }, load) => applyPragmas(new (load('better-sqlite3'))(file), pragmas);

const toDate = (text) => parseTimestamp(text, text.length);

/** Gives a function that inserts rows from a flat list of values, and gives the first of their consecutive ids. */
function inserter(db, table, columns) {
  const width = columns.length;
  const row = `(${columns.map(() => '?')})`;
  const statements = [];
  const prepare = (rows) => db.prepare(`INSERT INTO ${table} (${columns}) VALUES ${Array(rows).fill(row)}`);
  return (values) => {
    let last;
    for (let start = 0; start < values.length; start += CHUNK * width) {
      const chunk = values.slice(start, start + CHUNK * width);
      const rows = chunk.length / width;
      last = (statements[rows] ??= prepare(rows)).run(...chunk).lastInsertRowid;
    }
    return last - values.length / width + 1;
  };
}

module.exports = { connect, inserter, toDate };
