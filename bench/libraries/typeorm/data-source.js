const { POOL_SIZE, applyPragmas } = require('../settings');

const columnTypes = ({ kind }) => ({
  int: { type: 'integer' },
  string: { type: 'varchar' },
  boolean: { type: 'boolean' },
  decimal: { type: 'decimal', precision: 10, scale: 2 },
  timestamp: { type: kind === 'sqlite' ? 'datetime' : 'timestamptz' },
});

function openDataSource({ kind, url, file, pragmas }, load, entities) {
  const connection =
    kind === 'sqlite'
      ? { type: 'better-sqlite3', database: file, prepareDatabase: (db) => void applyPragmas(db, pragmas) }
      : { type: 'postgres', url, poolSize: POOL_SIZE, installExtensions: false };
  return new (load('typeorm').DataSource)({ ...connection, entities }).initialize();
}

module.exports = { columnTypes, openDataSource };
