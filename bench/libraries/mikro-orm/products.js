// Only MikroORM 7 has a table for each class.
const { Chair, Lamp, Product, Rug, newProduct } = require('../product-classes');
const { PRICE, openOrm } = require('./orm');

async function open(target, load) {
  const { EntitySchema } = load('@mikro-orm/core');
  const subclass = (type, properties) => new EntitySchema({ class: type, extends: Product, properties });
  const orm = await openOrm(target, load, [
    new EntitySchema({
      class: Product,
      abstract: true,
      inheritance: 'tpt',
      properties: { id: { type: 'integer', primary: true }, name: { type: 'string' }, price: { ...PRICE } },
    }),
    subclass(Lamp, { watts: { type: 'integer' } }),
    subclass(Chair, { material: { type: 'string' } }),
    subclass(Rug, { width: { type: 'integer' }, height: { type: 'integer' } }),
  ]);
  return {
    async insertProducts(drafts) {
      const products = drafts.map(newProduct);
      await orm.em.fork().persist(products).flush();
      return products;
    },
    loadProducts: () => orm.em.fork().findAll(Product),
    close: () => orm.close(),
  };
}

module.exports = { open };
