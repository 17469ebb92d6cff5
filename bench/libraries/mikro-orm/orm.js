// What differs between MikroORM 6 and 7, and between the databases. `load` decides which version this is.
const { formatTimestamp, parseTimestamp } = require('../floor/values');
const { POOL_SIZE, pragmaStatements } = require('../settings');

const PRICE = { type: 'decimal', precision: 10, scale: 2 };

/** On SQLite, MikroORM would store a number. This stores the others' text, with the floor's conversions. */
function timestampProperty({ kind }, load) {
  if (kind === 'postgres') return { type: 'datetime' };
  class TimestampText extends load('@mikro-orm/core').Type {
    convertToDatabaseValue(value) {
      return value instanceof Date ? formatTimestamp(value) : value;
    }
    convertToJSValue(value) {
      return typeof value === 'string' ? parseTimestamp(value, value.length) : value;
    }
    compareAs() {
      return 'string';
    }
    getColumnType() {
      return 'text';
    }
  }
  return { type: TimestampText, runtimeType: 'Date' };
}

async function openOrm({ kind, url, file, pragmas }, load, entities) {
  const { MikroORM, Utils } = load('@mikro-orm/core');
  const isSix = Utils.getORMVersion().startsWith('6.');
  const sqliteDriver = () =>
    isSix ? load('@mikro-orm/better-sqlite').BetterSqliteDriver : load('@mikro-orm/sqlite').SqliteDriver;
  const orm = await MikroORM.init({
    ...(kind === 'postgres'
      ? { driver: load('@mikro-orm/postgresql').PostgreSqlDriver, clientUrl: url, pool: { max: POOL_SIZE } }
      : { driver: sqliteDriver(), dbName: file }),
    ...(isSix && { discovery: { disableDynamicFileAccess: true } }),
    entities,
    ensureDatabase: false,
  });
  // Both versions keep one connection to SQLite.
  if (kind === 'sqlite') for (const pragma of pragmaStatements(pragmas)) await orm.em.getConnection().execute(pragma);
  return orm;
}

module.exports = { PRICE, openOrm, timestampProperty };
