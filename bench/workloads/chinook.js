const assert = require('node:assert/strict');
const { COLUMNS, rowsAt, tables } = require('../data/chinook');
const { assertRow, assertRows } = require('../lib/checks');

module.exports = {
  title: 'Five-level fetch on Chinook',
  model: 'chinook',
  at(scale) {
    const all = tables(scale);
    const rows = rowsAt(scale);
    const assertAll = (name, found) =>
      assertRows(found, all.find((table) => table.name === name).rows(), COLUMNS[name]);
    const childrenOf = (parents, collection, name, key) =>
      parents.flatMap((parent) => {
        const children = [...parent[collection]];
        for (const { id } of children) assert.equal(rows[name](id)[key], parent.id, `${name} ${id} is misplaced.`);
        return children;
      });
    const follow = (owner, ownerName, name) => {
      assertRow(owner[name], rows[name](rows[ownerName](owner.id)[`${name}Id`]), COLUMNS[name]);
      return owner[name];
    };
    return {
      tables: all,
      run: (library) => library.loadSales(),
      check(customers) {
        const invoices = childrenOf(customers, 'invoices', 'invoice', 'customerId');
        const lines = childrenOf(invoices, 'lines', 'invoice_line', 'invoiceId');
        assertAll('customer', customers);
        assertAll('invoice', invoices);
        assertAll('invoice_line', lines);
        for (const line of lines)
          follow(follow(follow(line, 'invoice_line', 'track'), 'track', 'album'), 'album', 'artist');
      },
    };
  },
};
