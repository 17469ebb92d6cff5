const assert = require('node:assert/strict');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const Sqlite = require('better-sqlite3');
const { inTempFolder } = require('./project');
const { startService } = require('./start-service');

/** Uses examples/service as a client would, on SQLite, and checks what it stored. */
function driveService(example) {
  return inTempFolder('service', async (folder) => {
    const file = path.join(folder, 'shop.db');
    const service = await startService(example, { SHOP_URL: `sqlite:${file}` });
    const db = new Sqlite(file);
    try {
      await shop(service);
      await stopDuringRequest(service, db);
    } finally {
      await service.stop();
    }
    assert.equal(service.log(), '');
    const rows = (sql) => db.prepare(sql).raw().all().join(' ');
    assert.equal(rows('SELECT sku, price, stock FROM product ORDER BY id'), 'TEA,300,0 JAM,200,9 OIL,900,10');
    assert.equal(rows('SELECT name, balance FROM customer'), 'Ada L,300 Last,0');
    assert.equal(rows('SELECT count(*), sum(total) FROM orders'), '4,1700');
    db.close();
  });
}

/** A request that waits for the write lock when the signal comes is answered, and then the service exits. */
async function stopDuringRequest({ call, stop }, db) {
  db.exec('BEGIN IMMEDIATE');
  const response = call('POST', '/customers', { name: 'Last' });
  for (let tries = 0; (await call('GET', '/health')).body.pool.inUse === 0; tries++) assert(tries < 1000);
  const stopped = stop();
  await sleep(50);
  db.exec('ROLLBACK');
  assert.deepEqual([(await response).status, await stopped], [201, 0]);
}

async function shop({ call }) {
  async function answer(status, ...request) {
    const response = await call(...request);
    assert.equal(response.status, status, JSON.stringify([request, response]));
    return response.body;
  }
  const tea = await answer(201, 'POST', '/products', { sku: 'TEA', name: 'Tea', price: 250, stock: 5 });
  const jam = await answer(201, 'POST', '/products', { sku: 'JAM', name: 'Jam', price: 200, stock: 10 });
  const oil = await answer(201, 'POST', '/products', { sku: 'OIL', name: 'Oil', price: 900, stock: 10 });
  const ada = await answer(201, 'POST', '/customers', { name: 'Ada', balance: 2000 });

  const first = await answer(200, 'GET', '/products?limit=2');
  assert.deepEqual(first.items, [jam, oil]);
  assert.deepEqual(await answer(200, 'GET', `/products?limit=2&cursor=${first.next}`), { items: [tea], next: null });

  assert.equal((await answer(200, 'PATCH', `/products/${tea.id}`, { version: 1, price: 300 })).version, 2);
  await answer(409, 'PATCH', `/products/${tea.id}`, { version: 1, price: 1 });
  await answer(200, 'PATCH', `/customers/${ada.id}`, { ...ada, name: 'Ada L', balance: 1e6 });

  await answer(409, 'POST', '/products', { sku: 'TEA', name: 'Twin', price: 1 });
  const fine = { sku: 'NEW', name: 'New', price: 1 };
  const wrong = [{ price: -1 }, { price: 'much' }, { price: undefined }, { name: null }, { sku: 'x'.repeat(41) }, jam];
  for (const fields of wrong) await answer(400, 'POST', '/products', { ...fine, ...fields });
  await answer(400, 'PATCH', `/products/${tea.id}`, { price: 1 });
  for (const path of ['/products/tea', '/products?limit=0', '/products?cursor=x']) await answer(400, 'GET', path);
  for (const path of ['/products/99', '/orders/99', '/customers/99/orders']) await answer(404, 'GET', path);
  await answer(404, 'PATCH', '/products/99', { version: 1 });

  const order = (...items) => [
    'POST',
    '/orders',
    { customerId: ada.id, items: items.map(([{ id }, quantity]) => ({ productId: id, quantity })) },
  ];
  const placed = await answer(201, ...order([tea, 2], [jam, 1]));
  assert.deepEqual(await answer(200, 'GET', `/orders/${placed.id}`), placed);
  assert.equal((await answer(422, ...order([jam, 1], [tea, 4]))).code, 'OUT_OF_STOCK');
  assert.equal((await answer(422, ...order([oil, 2]))).code, 'INSUFFICIENT_FUNDS');
  await answer(404, ...order([{ id: 99 }, 1]));
  await answer(400, ...order([tea, -1]));
  const rush = await Promise.all(Array.from({ length: 5 }, () => call(...order([tea, 1]))));
  assert.deepEqual(rush.map(({ status }) => status).sort(), [201, 201, 201, 422, 422]);
  assert.equal((await answer(200, 'GET', `/customers/${ada.id}/orders`)).items.at(-1).id, placed.id);

  const { status, pool } = await answer(200, 'GET', '/health');
  assert.deepEqual([status, pool.inUse], ['up', 0]);
}

module.exports = { driveService };
