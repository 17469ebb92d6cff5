exports.up = async (knex) => {
  await knex.schema.createTable('orders', (table) => {
    table.bigIncrements('id');
    table.bigInteger('customer_id').notNullable().references('customer.id').index();
    table.integer('total').notNullable();
    table.timestamp('placed_at', { useTz: true }).notNullable();
  });
  await knex.schema.createTable('order_line', (table) => {
    table.bigIncrements('id');
    table.bigInteger('order_id').notNullable().references('orders.id').index();
    table.bigInteger('product_id').notNullable().references('product.id').index();
    table.integer('quantity').notNullable();
    table.integer('price').notNullable();
  });
};

exports.down = async (knex) => {
  await knex.schema.dropTable('order_line');
  await knex.schema.dropTable('orders');
};
