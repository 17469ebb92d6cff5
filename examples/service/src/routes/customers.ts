import type { FastifyInstance } from 'fastify';
import { type EntityManager, serialize } from 'perdure';
import { Customer } from '../model/customer';
import { notFound } from '../refusal';
import { changeBody, creationBody, idParams } from './requests';

export function customerRoutes(app: FastifyInstance, em: EntityManager): void {
  const find = async (id: number) => (await em.find(Customer, id)) ?? notFound('customer', id);

  app.get('/customers/:id', async (request) => serialize(await find(idParams.parse(request.params).id)));

  app.post('/customers', async (request, reply) => {
    const body = creationBody.parse(request.body);
    const customer = await em.transaction(() => em.merge(Customer, body, { fields: ['name', 'balance'] }));
    reply.code(201);
    return serialize(customer);
  });

  // The balance is not among the fields, so a client may send back all that it read, and cannot change it.
  app.patch('/customers/:id', async (request) => {
    const { id } = idParams.parse(request.params);
    const body = changeBody.parse(request.body);
    await find(id);
    return serialize(await em.transaction(() => em.merge(Customer, { ...body, id }, { fields: ['name'] })));
  });
}
