// Each check compares the service with the database, read through a connection of its own, and yields its findings.
const { setTimeout: sleep } = require('node:timers/promises');
const { isDeepStrictEqual } = require('node:util');

async function* conservation(rows, { products, customers }) {
  const stock = await rows(`SELECT id::int, stock AS left,
    (SELECT coalesce(sum(quantity), 0) FROM order_line WHERE product_id = p.id)::int AS gone FROM product p ORDER BY id`);
  const money = await rows(`SELECT id::int, balance AS left,
    (SELECT coalesce(sum(total), 0) FROM orders WHERE customer_id = c.id)::int AS gone FROM customer c ORDER BY id`);
  for (const [what, starts, ends] of [
    ['The stock of product', products.map(({ stock }) => stock), stock],
    ['The money of customer', customers.map(({ balance }) => balance), money],
  ]) {
    for (const [index, start] of starts.entries()) {
      const { id, left, gone } = ends[index];
      if (left < 0 || left + gone !== start) yield `${what} ${id} was ${start}; ${gone} went and ${left} is left.`;
    }
  }
}

async function* acknowledgements(rows, acknowledged) {
  const stored =
    await rows(`SELECT o.id::int, customer_id::int AS "customerId", total, sum(quantity * price)::int AS worth,
    json_agg(json_build_object('productId', product_id, 'quantity', quantity) ORDER BY l.id) AS items
    FROM orders o LEFT JOIN order_line l ON l.order_id = o.id GROUP BY o.id`);
  const missing = new Set(acknowledged.keys());
  for (const { id, worth, ...order } of stored) {
    if (!missing.delete(id)) yield `Order ${id} is stored, and was not acknowledged.`;
    else if (!isDeepStrictEqual(order, acknowledged.get(id))) yield `Order ${id} is not stored as it was acknowledged.`;
    if (worth !== order.total) yield `Order ${id} cost ${order.total}, and its lines are worth ${worth}.`;
  }
  for (const id of missing) yield `Order ${id} was acknowledged, and is not stored.`;
}

async function* agreement(rows, nodes) {
  const products = await rows('SELECT id::int, sku, name, price, stock, version FROM product ORDER BY id');
  const customers = await rows('SELECT id::int, name, balance, version FROM customer');
  const byId = ({ items }) => items.toSorted((a, b) => a.id - b.id);
  const reads = [
    ...products.map((product) => [`/products/${product.id}`, product]),
    ...customers.map((customer) => [`/customers/${customer.id}`, customer]),
    ['/products?limit=100', products, byId],
  ];
  for (const { id } of customers) {
    const latest = await rows(`SELECT id::int FROM orders WHERE customer_id = ${id} ORDER BY id DESC LIMIT 5`);
    reads.push([`/customers/${id}/orders?limit=5`, latest, ({ items }) => items.map(({ id }) => ({ id }))]);
  }
  for (const [index, node] of nodes.entries()) {
    for (const [path, stored, part = (body) => body] of reads) {
      const seen = part((await node.call('GET', path)).body);
      if (!isDeepStrictEqual(seen, stored))
        yield `Node ${index} answers ${path} with ${JSON.stringify(seen)}, not ${JSON.stringify(stored)}.`;
    }
  }
}

const sessions = (rows) =>
  rows(`SELECT state, query FROM pg_stat_activity
    WHERE datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()`);

/** At rest, the server has the pools' idle connections and one that listens for each node. */
async function* connectionsAtRest(rows, pools) {
  for (const [index, { inUse, waiting }] of pools.entries())
    if (inUse + waiting > 0) yield `Node ${index} has ${inUse} connections in use and ${waiting} awaited, at rest.`;
  const open = await sessions(rows);
  const known = pools.reduce((sum, { size }) => sum + size + 1, 0);
  if (open.length > known) yield `The server has ${open.length} connections, and the nodes know of ${known}.`;
  for (const { state, query } of open) if (state?.includes('transaction')) yield `A connection is ${state}: ${query}`;
}

async function* connectionsAfterExit(rows) {
  // A server process ends a moment after its client does.
  for (let tries = 0; tries < 50; tries++) {
    if ((await sessions(rows)).length === 0) return;
    await sleep(100);
  }
  yield 'Connections remain after the nodes have stopped.';
}

module.exports = { acknowledgements, agreement, connectionsAfterExit, connectionsAtRest, conservation };
