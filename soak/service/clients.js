const CLIENTS = 16;
const PRODUCTS = 40;
const CUSTOMERS = 60;
const MAX_REQUESTS = 500_000;

/** Every tenth product and customer runs out early, so that refusals race with sales. */
async function stockShop(node, dice) {
  const create = async (path, fields) => {
    const { status, body } = await node.call('POST', path, fields);
    if (status !== 201) throw new Error(`POST ${path} gave ${status}: ${body.message}`);
    return body;
  };
  const shop = { products: [], customers: [] };
  for (let index = 0; index < PRODUCTS; index++) {
    const [price, stock] = [100 + dice.below(900), index % 10 === 0 ? 100 : 1e6];
    shop.products.push(await create('/products', { sku: `P${index}`, name: `Product ${index}`, price, stock }));
  }
  for (let index = 0; index < CUSTOMERS; index++)
    shop.customers.push(await create('/customers', { name: `C${index}`, balance: index % 10 === 0 ? 50_000 : 1e9 }));
  return shop;
}

/** Orders, with reads that keep both caches full and changes of price that race with them. */
class Clients {
  /** The orders that were acknowledged, by id. */
  orders = new Map();
  counts = { requests: 0, refused: 0, conflicts: 0 };

  constructor(nodes, shop, dice, findings) {
    Object.assign(this, { nodes, shop, dice, findings });
  }

  async run(milliseconds) {
    const end = Date.now() + milliseconds;
    const goesOn = () => Date.now() < end && this.counts.requests < MAX_REQUESTS && this.findings.length < 20;
    const client = async () => {
      while (goesOn()) await this.#act().catch((error) => this.findings.push(`A request failed: ${error.message}`));
    };
    await Promise.all(Array.from({ length: CLIENTS }, client));
  }

  async #act() {
    const { below, pick } = this.dice;
    const [product, customer, roll] = [pick(this.shop.products), pick(this.shop.customers), below(20)];
    if (roll < 12) return this.#order(customer);
    if (roll < 14) return this.#call([200], 'GET', '/products?limit=100');
    if (roll < 16) return this.#call([200], 'GET', `/customers/${customer.id}/orders?limit=5`);
    if (roll < 17) return this.#call([200], 'GET', `/customers/${customer.id}`);
    const { version } = (await this.#call([200], 'GET', `/products/${product.id}`)).body;
    if (roll === 19)
      await this.#call([200, 409], 'PATCH', `/products/${product.id}`, { version, price: 1 + below(999) });
  }

  async #order(customer) {
    const { below, pick } = this.dice;
    const item = () => ({ productId: pick(this.shop.products).id, quantity: 1 + below(3) });
    const items = Array.from({ length: 1 + below(3) }, item);
    const { status, body } = await this.#call([201, 409, 422], 'POST', '/orders', { customerId: customer.id, items });
    if (status === 201) this.orders.set(body.id, { customerId: customer.id, total: body.total, items });
    else this.counts[status === 409 ? 'conflicts' : 'refused']++;
  }

  async #call(expected, method, path, body) {
    this.counts.requests++;
    const response = await this.dice.pick(this.nodes).call(method, path, body);
    if (!expected.includes(response.status)) throw new Error(`${method} ${path} gave ${JSON.stringify(response)}`);
    return response;
  }
}

module.exports = { Clients, stockShop };
