// Chinook's entities, from which each ORM's mapping is made.
const { COLUMNS } = require('../data/chinook');

const ENTITY_NAMES = {
  artist: 'Artist',
  album: 'Album',
  track: 'Track',
  customer: 'Customer',
  invoice: 'Invoice',
  invoice_line: 'InvoiceLine',
};
const COLLECTIONS = {
  customer: [{ field: 'invoices', target: 'Invoice', mappedBy: 'customer' }],
  invoice: [{ field: 'lines', target: 'InvoiceLine', mappedBy: 'invoice' }],
};

const entities = Object.entries(COLUMNS).map(([table, columns]) => ({
  table,
  name: ENTITY_NAMES[table],
  values: columns.filter(({ field, references }) => field !== 'id' && !references),
  links: columns
    .filter(({ references }) => references)
    .map((column) => ({ field: column.field.slice(0, -'Id'.length), column, target: ENTITY_NAMES[column.references] })),
  collections: COLLECTIONS[table] ?? [],
}));

const classes = {
  Artist: class Artist {},
  Album: class Album {},
  Track: class Track {},
  Customer: class Customer {},
  Invoice: class Invoice {},
  InvoiceLine: class InvoiceLine {},
};

/** An object with what `valueOf` gives for each member, under the member's `field`. */
const byField = (members, valueOf) => Object.fromEntries(members.map((member) => [member.field, valueOf(member)]));

module.exports = { SALES_PATH: 'invoices.lines.track.album.artist', byField, classes, entities };
