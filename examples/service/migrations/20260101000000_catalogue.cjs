// `perdure migrate generate` writes the SQL of one database. This shop runs on two, so it uses knex's schema builder.
exports.up = async (knex) => {
  await knex.schema.createTable('product', (table) => {
    table.bigIncrements('id');
    table.string('sku', 40).notNullable().unique({ indexName: 'product_sku_key' });
    table.string('name', 200).notNullable();
    table.integer('price').notNullable();
    table.integer('stock').notNullable();
    table.integer('version').notNullable().defaultTo(knex.raw('1'));
  });
  await knex.schema.createTable('customer', (table) => {
    table.bigIncrements('id');
    table.string('name', 200).notNullable();
    table.integer('balance').notNullable();
    table.integer('version').notNullable().defaultTo(knex.raw('1'));
  });
};

exports.down = async (knex) => {
  await knex.schema.dropTable('customer');
  await knex.schema.dropTable('product');
};
