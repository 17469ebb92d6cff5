import type { FastifyInstance } from 'fastify';
import { type EntityManager, serialize } from 'perdure';
import { z } from 'zod';
import { Checkout } from '../checkout';
import { Customer } from '../model/customer';
import { Order } from '../model/order';
import { notFound } from '../refusal';
import { idParams, pageQuery } from './requests';

const item = z.object({ productId: z.int().positive(), quantity: z.int().positive() });
const orderBody = z.object({ customerId: z.int().positive(), items: z.array(item).min(1).max(100) });

const show = (order: Order) => serialize(order, { include: ['lines.product'], exclude: ['lines.order'] });

export function orderRoutes(app: FastifyInstance, em: EntityManager): void {
  const checkout = new Checkout(em);

  app.post('/orders', async (request, reply) => {
    const { customerId, items } = orderBody.parse(request.body);
    const order = await checkout.placeOrder(customerId, items);
    reply.code(201);
    return show(order);
  });

  app.get('/orders/:id', async (request) => {
    const { id } = idParams.parse(request.params);
    return show((await em.find(Order, id, { fetch: ['lines.product'] })) ?? notFound('order', id));
  });

  app.get('/customers/:id/orders', async (request) => {
    const { id } = idParams.parse(request.params);
    const { limit, cursor } = pageQuery.parse(request.query);
    const customer = (await em.find(Customer, id)) ?? notFound('customer', id);
    const { items, next } = await em
      .select(Order)
      .where({ customer })
      .fetch('lines.product')
      .orderBy('id', 'DESC')
      .limit(limit)
      .getKeysetPage(cursor);
    return { items: items.map(show), next };
  });
}
