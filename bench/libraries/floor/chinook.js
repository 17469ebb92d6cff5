const { COLUMNS } = require('../../data/chinook');
const postgres = require('./postgres');
const { loadSales } = require('./sales');
const sqlite = require('./sqlite');
const { formatPrice } = require('./values');

const select = (table) => `SELECT ${COLUMNS[table].map(({ name }) => name)} FROM ${table}`;

const statements = (isListed) => ({
  customers: select('customer'),
  invoices: select('invoice'),
  lines: select('invoice_line'),
  tracks: `${select('track')} WHERE id ${isListed}`,
  albums: `${select('album')} WHERE id ${isListed}`,
  artists: `${select('artist')} WHERE id ${isListed}`,
});

const numberOrNull = (value) => (value === null ? null : +value);

const readers = (toDate, toPrice) => ({
  customers: (row) => ({
    id: +row[0],
    firstName: row[1],
    lastName: row[2],
    company: row[3],
    address: row[4],
    city: row[5],
    state: row[6],
    country: row[7],
    postalCode: row[8],
    phone: row[9],
    fax: row[10],
    email: row[11],
    supportRepId: numberOrNull(row[12]),
    invoices: undefined,
  }),
  invoices: (row) => ({
    id: +row[0],
    customerId: +row[1],
    invoiceDate: toDate(row[2]),
    billingAddress: row[3],
    billingCity: row[4],
    billingState: row[5],
    billingCountry: row[6],
    billingPostalCode: row[7],
    total: toPrice(row[8]),
    lines: undefined,
  }),
  lines: (row) => ({
    id: +row[0],
    invoiceId: +row[1],
    trackId: +row[2],
    unitPrice: toPrice(row[3]),
    quantity: +row[4],
    track: undefined,
  }),
  tracks: (row) => ({
    id: +row[0],
    name: row[1],
    albumId: +row[2],
    mediaTypeId: +row[3],
    genreId: numberOrNull(row[4]),
    composer: row[5],
    milliseconds: +row[6],
    bytes: numberOrNull(row[7]),
    unitPrice: toPrice(row[8]),
    album: undefined,
  }),
  albums: (row) => ({ id: +row[0], title: row[1], artistId: +row[2], artist: undefined }),
  artists: (row) => ({ id: +row[0], name: row[1] }),
});

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));

async function openPostgres(target, load) {
  const { run, close } = await postgres.connect(target, load, statements('= ANY($1)'));
  const levels = mapValues(
    readers(postgres.toDate, (text) => text),
    (read, name) => async (ids) => (await run(name, ids && [`{${ids}}`])).rows.map(read),
  );
  return { loadSales: () => loadSales(levels), close };
}

function openSqlite(target, load) {
  const db = sqlite.connect(target, load);
  const sql = statements('IN (SELECT value FROM json_each(?))');
  const levels = mapValues(readers(sqlite.toDate, formatPrice), (read, name) => {
    const statement = db.prepare(sql[name]).raw();
    return (ids) => statement.all(ids ? [`[${ids}]`] : []).map(read);
  });
  return { loadSales: () => loadSales(levels), close: () => db.close() };
}

module.exports = { open: (target, load) => (target.kind === 'sqlite' ? openSqlite : openPostgres)(target, load) };
