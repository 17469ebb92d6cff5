const { SALES_PATH, byField, classes, entities } = require('../chinook-model');
const { PRICE, openOrm, timestampProperty } = require('./orm');

async function open(target, load) {
  const { EntitySchema } = load('@mikro-orm/core');
  const types = {
    int: { type: 'integer' },
    string: { type: 'string' },
    decimal: PRICE,
    timestamp: timestampProperty(target, load),
  };
  const schemas = entities.map(
    ({ name, values, links, collections }) =>
      new EntitySchema({
        class: classes[name],
        properties: {
          id: { type: 'integer', primary: true },
          ...byField(values, ({ type, nullable }) => ({ ...types[type], nullable })),
          ...byField(links, (link) => ({ kind: 'm:1', entity: () => classes[link.target] })),
          ...byField(collections, (each) => ({
            kind: '1:m',
            entity: () => classes[each.target],
            mappedBy: each.mappedBy,
          })),
        },
      }),
  );
  const orm = await openOrm(target, load, schemas);
  return {
    loadSales: () => orm.em.fork().findAll(classes.Customer, { populate: [SALES_PATH], strategy: 'select-in' }),
    close: () => orm.close(),
  };
}

module.exports = { open };
