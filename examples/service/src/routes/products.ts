import type { FastifyInstance } from 'fastify';
import { type EntityManager, serialize } from 'perdure';
import { Product } from '../model/product';
import { notFound } from '../refusal';
import { changeBody, creationBody, idParams, pageQuery } from './requests';

export function productRoutes(app: FastifyInstance, em: EntityManager): void {
  const find = async (id: number) => (await em.find(Product, id)) ?? notFound('product', id);

  app.get('/products', async (request) => {
    const { limit, cursor } = pageQuery.parse(request.query);
    const { items, next } = await em.select(Product).orderBy('name').limit(limit).getKeysetPage(cursor);
    return { items: serialize(items), next };
  });

  app.get('/products/:id', async (request) => serialize(await find(idParams.parse(request.params).id)));

  app.post('/products', async (request, reply) => {
    const body = creationBody.parse(request.body);
    const product = await em.transaction(() => em.merge(Product, body, { fields: ['sku', 'name', 'price', 'stock'] }));
    reply.code(201);
    return serialize(product);
  });

  app.patch('/products/:id', async (request) => {
    const { id } = idParams.parse(request.params);
    const body = changeBody.parse(request.body);
    await find(id);
    const product = await em.transaction(() =>
      em.merge(Product, { ...body, id }, { fields: ['name', 'price', 'stock'] }),
    );
    return serialize(product);
  });
}
