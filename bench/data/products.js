// A hierarchy with a table for each class: lamps, chairs and rugs are products.
const { priceOf } = require('./books');
const { columnsOf, table } = require('./table');

const PRODUCT = columnsOf({ id: 'generated', name: 'string', price: 'decimal' });
const SUBCLASSES = {
  Lamp: columnsOf({ id: 'int>product', watts: 'int' }),
  Chair: columnsOf({ id: 'int>product', material: 'string' }),
  Rug: columnsOf({ id: 'int>product', width: 'int', height: 'int' }),
};

function draft(nth) {
  const product = { name: `Product ${nth}`, price: priceOf(nth) };
  if (nth % 3 === 0) return { kind: 'Lamp', ...product, watts: 5 + (nth % 60) };
  if (nth % 3 === 1) return { kind: 'Chair', ...product, material: `Wood ${nth % 7}` };
  return { kind: 'Rug', ...product, width: 60 + (nth % 200), height: 90 + (nth % 300) };
}

function tables(products) {
  const holding = (name, columns, rows) => table(name, columns, rows.length, (nth) => rows[nth - 1]);
  const ofKind = (wanted) => products.filter(({ kind }) => kind === wanted);
  return [
    holding('product', PRODUCT, products),
    ...Object.entries(SUBCLASSES).map(([kind, columns]) => holding(kind.toLowerCase(), columns, ofKind(kind))),
  ];
}

module.exports = { PRODUCT, SUBCLASSES, draft, tables };
