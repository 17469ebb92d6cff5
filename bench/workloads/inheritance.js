const assert = require('node:assert/strict');
const { PRODUCT, SUBCLASSES, draft, tables } = require('../data/products');
const { range, scaled } = require('../data/table');
const { assertRow } = require('../lib/checks');

const withIds = (ids) => ids.map((id, index) => ({ id, ...draft(index + 1) }));

module.exports = {
  title: 'Joined inheritance: insert 3,000, load them',
  model: 'products',
  at(scale) {
    const count = scaled(3000, scale);
    return {
      tables: tables([]),
      empties: true,
      prepare: () => range(count).map(draft),
      run: async (library, drafts) => ({
        inserted: await library.insertProducts(drafts),
        loaded: await library.loadProducts(),
      }),
      check({ inserted, loaded }) {
        assert.deepEqual([inserted.length, loaded.length], [count, count]);
        const byId = new Map(loaded.map((product) => [product.id, product]));
        const ids = inserted.map(({ id }) => id);
        withIds(ids).forEach((expected, index) => {
          const product = byId.get(expected.id);
          assert.ok(product !== inserted[index], 'A product was not loaded afresh.');
          assert.equal(product.constructor.name, expected.kind);
          assertRow(product, expected, PRODUCT);
          assertRow(product, expected, SUBCLASSES[expected.kind]);
        });
        return ids;
      },
      stored: (_, ids) => tables(withIds(ids)),
    };
  },
};
