// The harness's own view of SQLite: the tables that Perdure would build, their seed rows, and what they hold.
const path = require('node:path');
const { inTempFolder } = require('../../.ci/lib/project');
const { fromCheckout } = require('../lib/packages');
const { formatTimestamp } = require('../libraries/floor/values');

const TYPES = {
  generated: 'INTEGER',
  version: 'INTEGER DEFAULT 1',
  int: 'INTEGER',
  string: 'TEXT',
  decimal: 'DECIMAL(10,2)',
  boolean: 'BOOLEAN',
  timestamp: 'TEXT',
};
const WRITERS = { timestamp: formatTimestamp, boolean: Number };
const READERS = { timestamp: (time) => new Date(time ?? NaN), boolean: (value) => [false, true][value] };

function withTarget({ sync }, work) {
  return inTempFolder('bench', async (folder) => {
    const file = path.join(folder, 'bench.db');
    const db = new (fromCheckout('better-sqlite3'))(file);
    try {
      db.pragma('journal_mode = WAL');
      db.pragma('foreign_keys = OFF');
      const version = db.prepare('SELECT sqlite_version()').pluck().get();
      const pragmas = { journal_mode: 'WAL', synchronous: sync ? 'FULL' : 'OFF', foreign_keys: 'ON' };
      const description = `SQLite ${version} (WAL, synchronous=${pragmas.synchronous})`;
      return await work({ target: { kind: 'sqlite', file, pragmas }, description, connection: connectionOn(db) });
    } finally {
      db.close();
    }
  });
}

function definition({ name, type, nullable, references }) {
  const key = `PRIMARY KEY${type === 'generated' ? ' AUTOINCREMENT' : ''}`;
  const constraint = name === 'id' ? key : nullable ? '' : 'NOT NULL';
  return `${name} ${TYPES[type]} ${constraint}${references ? ` REFERENCES ${references} (id)` : ''}`;
}

function connectionOn(db) {
  function create({ name, columns, rows }) {
    db.exec(`CREATE TABLE ${name} (${columns.map(definition)})`);
    const insert = db.prepare(`INSERT INTO ${name} VALUES (${columns.map(() => '?')})`);
    for (const row of rows()) insert.run(columns.map(({ field, type }) => WRITERS[type]?.(row[field]) ?? row[field]));
    for (const column of columns.filter((each) => each.references && each.name !== 'id')) {
      db.exec(`CREATE INDEX ${name}_${column.name}_idx ON ${name} (${column.name})`);
    }
  }

  /** So that no run pays for moving earlier rows out of the log. */
  const tidy = () => db.pragma('wal_checkpoint(RESTART)');

  const selected = ({ name, field, type }) =>
    `${type === 'timestamp' ? `round(unixepoch(${name}, 'subsec') * 1000)` : name} AS ${field}`;

  return {
    create(tables) {
      const old = db.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'");
      for (const { name } of old.all()) db.exec(`DROP TABLE ${name}`);
      db.exec('VACUUM');
      db.transaction(() => tables.forEach(create))();
      tidy();
    },
    empty(tables) {
      db.transaction(() =>
        [...tables, { name: 'sqlite_sequence' }].forEach(({ name }) => db.exec(`DELETE FROM ${name}`)),
      )();
      tidy();
    },
    tidy,
    read({ name, columns, where = 'true' }) {
      const rows = db.prepare(`SELECT ${columns.map(selected)} FROM ${name} WHERE ${where}`).all();
      for (const { field, type } of columns.filter((column) => READERS[column.type])) {
        for (const row of rows) row[field] = READERS[type](row[field]);
      }
      return rows;
    },
  };
}

module.exports = { title: 'SQLite', withTarget };
