import {
  type DatabaseHealth,
  type HealthOptions,
  type HealthStatus,
  messageOf,
  type ServerHealth,
} from '@perdure/config';
import { MAX_TIMEOUT_MS, withDeadline } from './cancellation';
import { type Engine, loneHolder, type Server } from './engine';

const DEFAULT_TIMEOUT_MS = 2000;

export async function checkHealth(
  primary: Engine,
  replicas: readonly Server[],
  options: HealthOptions | undefined,
): Promise<DatabaseHealth> {
  // It must neither reject nor hang, so a value that sets no limit gets the default.
  const given = options?.timeout ?? 0;
  const timeout = given > 0 && given <= MAX_TIMEOUT_MS ? Number(given) : DEFAULT_TIMEOUT_MS;
  const servers = await Promise.all([primary, ...replicas].map((server) => checkServer(primary, server, timeout)));
  if (servers[0].status === 'down') return { status: 'down', servers };
  return { status: servers.every(({ status }) => status === 'up') ? 'up' : 'degraded', servers };
}

async function checkServer(primary: Engine, server: Server, timeout: number): Promise<ServerHealth> {
  const { pool } = server;
  const start = performance.now();
  const report = (status: HealthStatus, problem?: string): ServerHealth => ({
    role: server === primary ? 'primary' : 'replica',
    target: pool.options.target,
    status,
    durationMs: performance.now() - start,
    ...(problem !== undefined && { problem }),
  });
  const { waiting, inUse, max } = pool.statistics();
  const crowded = waiting > 0 && inUse >= max ? `The pool is full, and ${waiting} more wait for it.` : undefined;
  try {
    const problem = (await withDeadline(timeout, (limit) => server.check(loneHolder(primary, limit)))) ?? crowded;
    return report(problem === undefined ? 'up' : 'degraded', problem);
  } catch (error) {
    return report('down', messageOf(error));
  }
}
