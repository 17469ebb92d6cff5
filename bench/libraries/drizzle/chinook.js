const { COLUMNS } = require('../../data/chinook');
const { loadSales } = require('../floor/sales');
const { connect, defineTable } = require('./database');

async function open(target, load) {
  const { sql } = load('drizzle-orm');
  const { db, close } = await connect(target, load);
  const isSqlite = target.kind === 'sqlite';
  const ids = sql.placeholder('ids');
  const isListed = ({ id }) =>
    isSqlite ? sql`${id} IN (SELECT value FROM json_each(${ids}))` : sql`${id} = ANY(${ids})`;

  function level(name, condition) {
    const table = defineTable(target, load, name, COLUMNS[name]);
    const statement = db.select().from(table).where(condition?.(table)).prepare(name);
    return (wanted) => (isSqlite ? statement.all({ ids: JSON.stringify(wanted) }) : statement.execute({ ids: wanted }));
  }

  const levels = {
    customers: level('customer'),
    invoices: level('invoice'),
    lines: level('invoice_line'),
    tracks: level('track', isListed),
    albums: level('album', isListed),
    artists: level('artist', isListed),
  };
  return { loadSales: () => loadSales(levels), close };
}

module.exports = { open };
