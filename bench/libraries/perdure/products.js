const { Chair, Lamp, Product, Rug, newProduct } = require('../product-classes');
const { PRICE, openFactory, perdure } = require('./factory');

const { defineEntity, GeneratedValue, Id, Inheritance } = perdure;

defineEntity(Product, {
  abstract: true,
  annotations: [Inheritance({ strategy: 'JOINED' })],
  fields: { id: [Id(), GeneratedValue(), { type: 'int' }], name: { type: 'string' }, price: PRICE },
});
defineEntity(Lamp, { fields: { watts: { type: 'int' } } });
defineEntity(Chair, { fields: { material: { type: 'string' } } });
defineEntity(Rug, { fields: { width: { type: 'int' }, height: { type: 'int' } } });

async function open(target) {
  const emf = await openFactory(target, [Product, Lamp, Chair, Rug]);
  return {
    emf,
    insertProducts: (drafts) => emf.transaction((em) => drafts.map((draft) => em.persist(newProduct(draft)))),
    loadProducts: () => emf.createEntityManager().select(Product).getResultList(),
    close: () => emf.close(),
  };
}

module.exports = { open };
