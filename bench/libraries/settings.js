// What every library is given alike.
/** Connections to PostgreSQL in a library's pool. */
const POOL_SIZE = 10;

const pragmaStatements = (pragmas) => Object.entries(pragmas).map(([name, value]) => `PRAGMA ${name} = ${value}`);

/** Gives a better-sqlite3 connection the benchmark's durability. */
function applyPragmas(db, pragmas) {
  for (const statement of pragmaStatements(pragmas)) db.exec(statement);
  return db;
}

module.exports = { POOL_SIZE, applyPragmas, pragmaStatements };
