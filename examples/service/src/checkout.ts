import { type EntityManager, Transactional } from 'perdure';
import { Customer } from './model/customer';
import { Order } from './model/order';
import { Product } from './model/product';
import { notFound } from './refusal';

export interface Item {
  productId: number;
  quantity: number;
}

export class Checkout {
  constructor(private readonly em: EntityManager) {}

  /**
   * Stock and money move together or not at all. When another order gets to a product or the customer first, the
   * version check fails the commit, and the whole method runs again on fresh rows.
   */
  @Transactional({ retries: 8 })
  async placeOrder(customerId: number, items: Item[]): Promise<Order> {
    const customer = (await this.em.find(Customer, customerId)) ?? notFound('customer', customerId);
    const productIds = items.map(({ productId }) => productId);
    const products = await this.em.findMultiple(Product, productIds);

    const order = new Order(customer);
    for (const [index, { productId, quantity }] of items.entries()) {
      const product = products[index] ?? notFound('product', productId);
      product.take(quantity);
      order.add(product, quantity);
    }
    customer.pay(order.total);
    return this.em.persist(order);
  }
}
