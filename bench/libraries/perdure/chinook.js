const { SALES_PATH, byField, classes, entities } = require('../chinook-model');
const { PRICE, openFactory, perdure } = require('./factory');

const { defineEntity, Id, ManyToOne, OneToMany } = perdure;

for (const { name, values, links, collections } of entities) {
  defineEntity(classes[name], {
    fields: {
      id: Id({ type: 'int' }),
      ...byField(values, ({ type, nullable }) => (type === 'decimal' ? PRICE : { type, nullable })),
      ...byField(links, ({ target }) => ManyToOne(() => classes[target])),
      ...byField(collections, ({ target, mappedBy }) => OneToMany(() => classes[target], { mappedBy })),
    },
  });
}

async function open(target) {
  const emf = await openFactory(target, Object.values(classes));
  return {
    emf,
    loadSales: () => emf.createEntityManager().select(classes.Customer).fetch(SALES_PATH).getResultList(),
    close: () => emf.close(),
  };
}

module.exports = { open };
