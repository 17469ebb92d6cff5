// The harness's own view of SQLite: the tables that Perdure would build, their seed rows, and what they hold.
const path = require('node:path');
const { inTempFolder } = require('../../.ci/lib/project');
const { fromCheckout } = require('../lib/checkout');
const data = require('../lib/data');

const Sqlite = fromCheckout('better-sqlite3');

const TIMESTAMPS = {
  text: {
    type: 'TEXT',
    write: (date) =>
      date
        .toISOString()
        .replace('T', ' ')
        .replace(/(\.000)?Z$/, ''),
    read: (text) => new Date(`${text.replace(' ', 'T')}Z`),
  },
  milliseconds: { type: 'INTEGER', write: (date) => date.getTime(), read: (time) => new Date(time) },
};

const tables = (timestamp) => `
  DROP TABLE IF EXISTS book;
  DROP TABLE IF EXISTS author;
  VACUUM;
  CREATE TABLE author (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, email TEXT NOT NULL,
    born ${timestamp} NOT NULL, active BOOLEAN NOT NULL, version INTEGER DEFAULT 1 NOT NULL);
  CREATE TABLE book (id INTEGER PRIMARY KEY AUTOINCREMENT, title TEXT NOT NULL, price DECIMAL(10,2) NOT NULL,
    pages INTEGER NOT NULL, published ${timestamp} NOT NULL, author_id INTEGER NOT NULL REFERENCES author (id));
  CREATE INDEX book_author_id_idx ON book (author_id)`;

function withTarget({ sync }, work) {
  return inTempFolder('bench', (folder) => {
    const probe = new Sqlite(':memory:');
    const version = probe.prepare('SELECT sqlite_version()').pluck().get();
    probe.close();
    const pragmas = { journal_mode: 'WAL', synchronous: sync ? 'FULL' : 'OFF', foreign_keys: 'ON' };
    const target = { kind: 'sqlite', file: path.join(folder, 'bench.db'), pragmas };
    return work(target, `SQLite ${version} (WAL, synchronous=${pragmas.synchronous})`);
  });
}

function connect({ file }, { sqliteTimestamps = 'text' }) {
  const { type, write, read } = TIMESTAMPS[sqliteTimestamps];
  const db = new Sqlite(file);
  db.pragma('journal_mode = WAL');
  const fill = db.transaction((count) => {
    db.exec('DELETE FROM book; DELETE FROM author; DELETE FROM sqlite_sequence');
    const author = db.prepare('INSERT INTO author VALUES (?, ?, ?, ?, ?, ?)');
    const book = db.prepare('INSERT INTO book VALUES (?, ?, ?, ?, ?, ?)');
    for (const a of data.authors(count)) author.run(a.id, a.name, a.email, write(a.born), Number(a.active), a.version);
    for (const b of data.booksOfAuthors(count))
      book.run(b.id, b.title, b.price, b.pages, write(b.published), b.authorId);
  });
  const all = (sql) => db.prepare(sql).all();
  return {
    createTables: () => db.exec(tables(type)),
    seed(count) {
      fill(count);
      // Or the library would pay for moving the seed rows out of the log.
      db.pragma('wal_checkpoint(RESTART)');
    },
    authors: () => all('SELECT * FROM author').map((a) => ({ ...a, born: read(a.born), active: a.active === 1 })),
    books: () => all('SELECT *, author_id AS authorId FROM book').map((b) => ({ ...b, published: read(b.published) })),
    close: () => db.close(),
  };
}

module.exports = { title: 'SQLite', withTarget, connect };
