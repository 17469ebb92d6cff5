import type { FastifyInstance } from 'fastify';
import type { EntityManagerFactory } from 'perdure';

export function healthRoute(app: FastifyInstance, emf: EntityManagerFactory): void {
  app.get('/health', async (_request, reply) => {
    const { status } = await emf.checkHealth();
    const { pool, transactions, cache } = emf.getStatistics();
    reply.code(status === 'down' ? 503 : 200);
    return { status, pool, transactions, cache };
  });
}
