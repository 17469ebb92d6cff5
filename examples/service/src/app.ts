import { fastify, type FastifyInstance } from 'fastify';
import type { EntityManagerFactory } from 'perdure';
import { handleError } from './errors';
import { customerRoutes } from './routes/customers';
import { healthRoute } from './routes/health';
import { orderRoutes } from './routes/orders';
import { productRoutes } from './routes/products';

export function createApp(emf: EntityManagerFactory): FastifyInstance {
  const app = fastify({ logger: { level: 'warn' } });
  // From here on, `emf.entityManager` is the request's own manager, or that of the transaction around the call.
  app.addHook('onRequest', (_request, reply, done) => emf.runInContext(done, { response: reply.raw }));
  // At shutdown, a connection that was busy would otherwise be kept alive, and hold the server open for over a minute.
  app.addHook('onResponse', async () => {
    if (!app.server.listening) app.server.closeIdleConnections();
  });
  app.setErrorHandler(handleError);

  productRoutes(app, emf.entityManager);
  customerRoutes(app, emf.entityManager);
  orderRoutes(app, emf.entityManager);
  healthRoute(app, emf);
  return app;
}
