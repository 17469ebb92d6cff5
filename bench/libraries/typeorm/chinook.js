const { byField, entities } = require('../chinook-model');
const { columnTypes, openDataSource } = require('./data-source');

async function open(target, load) {
  const { EntitySchema } = load('typeorm');
  const types = columnTypes(target);
  const schemas = entities.map(({ table, name, values, links, collections }) => {
    const columns = [...values, ...links.map(({ column }) => column)];
    return new EntitySchema({
      name,
      tableName: table,
      columns: {
        id: { ...types.int, primary: true },
        ...byField(columns, (column) => ({ ...types[column.type], name: column.name, nullable: column.nullable })),
      },
      relations: {
        ...byField(links, (link) => ({
          type: 'many-to-one',
          target: link.target,
          joinColumn: { name: link.column.name },
        })),
        ...byField(collections, (each) => ({ type: 'one-to-many', target: each.target, inverseSide: each.mappedBy })),
      },
    });
  });
  const source = await openDataSource(target, load, schemas);
  const relations = { invoices: { lines: { track: { album: { artist: true } } } } };
  return { loadSales: () => source.manager.find('Customer', { relations }), close: () => source.destroy() };
}

module.exports = { open };
