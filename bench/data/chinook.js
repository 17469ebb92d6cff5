// Made-up rows for six of the Chinook sample database's tables, with its columns and its numbers of rows.
const { columnsOf, scaled, table } = require('./table');

const COUNTS = { artist: 275, album: 347, track: 3503, customer: 59, invoice: 412, invoice_line: 2240 };
/** The tracks that Chinook's invoice lines name. */
const SOLD_TRACKS = 1984;

const FIELDS = {
  artist: { id: 'int', name: 'string?' },
  album: { id: 'int', title: 'string', artistId: 'int>artist' },
  track: {
    id: 'int',
    name: 'string',
    albumId: 'int>album',
    mediaTypeId: 'int',
    genreId: 'int?',
    composer: 'string?',
    milliseconds: 'int',
    bytes: 'int?',
    unitPrice: 'decimal',
  },
  customer: {
    id: 'int',
    firstName: 'string',
    lastName: 'string',
    company: 'string?',
    address: 'string?',
    city: 'string?',
    state: 'string?',
    country: 'string?',
    postalCode: 'string?',
    phone: 'string?',
    fax: 'string?',
    email: 'string',
    supportRepId: 'int?',
  },
  invoice: {
    id: 'int',
    customerId: 'int>customer',
    invoiceDate: 'timestamp',
    billingAddress: 'string?',
    billingCity: 'string?',
    billingState: 'string?',
    billingCountry: 'string?',
    billingPostalCode: 'string?',
    total: 'decimal',
  },
  invoice_line: { id: 'int', invoiceId: 'int>invoice', trackId: 'int>track', unitPrice: 'decimal', quantity: 'int' },
};
const COLUMNS = Object.fromEntries(Object.entries(FIELDS).map(([name, fields]) => [name, columnsOf(fields)]));

/** For each table, the function that gives the row of an id. */
function rowsAt(scale) {
  const count = (name) => scaled(COUNTS[name], scale);
  const spread = (id, from, to) => Math.ceil((id * count(to)) / count(from));
  const sold = scaled(SOLD_TRACKS, scale);
  const priceOf = (track) => (track % 16 === 0 ? '1.99' : '0.99');
  const customer = (id) => ({
    id,
    firstName: `First ${id}`,
    lastName: `Família ${id}`,
    company: id % 6 === 0 ? `Company number ${id}` : null,
    address: `${id} Example Street`,
    city: `City ${id % 53}`,
    state: id % 2 === 0 ? `S${id % 25}` : null,
    country: `Country ${id % 24}`,
    postalCode: String(10_000 + id),
    phone: `+1 555 01${id}`,
    fax: id % 5 === 0 ? `+1 555 02${id}` : null,
    email: `customer${id}@example.com`,
    supportRepId: 3 + (id % 3),
  });
  return {
    artist: (id) => ({ id, name: `The artist numbered ${id}` }),
    album: (id) => ({ id, title: `The album numbered ${id}`, artistId: spread(id, 'album', 'artist') }),
    track: (id) => ({
      id,
      name: `Track number ${id}`,
      albumId: spread(id, 'track', 'album'),
      mediaTypeId: 1 + (id % 5),
      genreId: 1 + (id % 25),
      composer: id % 4 === 0 ? null : `Composer ${id % 850}, Lyricist ${id % 97}`,
      milliseconds: 120_000 + ((id * 7919) % 400_000),
      bytes: 4_000_000 + ((id * 104_729) % 9_000_000),
      unitPrice: priceOf(id),
    }),
    customer,
    invoice(id) {
      const { id: customerId, address, city, state, country, postalCode } = customer(1 + (id % count('customer')));
      return {
        id,
        customerId,
        invoiceDate: new Date(Date.UTC(2021, 0, id)),
        billingAddress: address,
        billingCity: city,
        billingState: state,
        billingCountry: country,
        billingPostalCode: postalCode,
        total: (0.99 * (1 + (id % 14))).toFixed(2),
      };
    },
    invoice_line(id) {
      const trackId = Math.ceil(((1 + (id % sold)) * count('track')) / sold);
      return {
        id,
        invoiceId: spread(id, 'invoice_line', 'invoice'),
        trackId,
        unitPrice: priceOf(trackId),
        quantity: 1,
      };
    },
  };
}

function tables(scale) {
  const rows = rowsAt(scale);
  return Object.keys(COUNTS).map((name) => table(name, COLUMNS[name], scaled(COUNTS[name], scale), rows[name]));
}

module.exports = { COLUMNS, rowsAt, tables };
