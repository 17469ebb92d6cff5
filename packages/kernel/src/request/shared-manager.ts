import { IllegalStateError } from '@perdure/config';
import { BrokerManager } from '../api/broker-manager';
import type { EntityManager } from '../api/entity-manager';
import type { EntityManagerFactory } from '../api/entity-manager-factory';
import type { Kernel } from '../context/broker';
import { currentBroker } from './request-context';

type Method = (...args: unknown[]) => unknown;

/** These reject where the others throw. */
const ASYNCHRONOUS = new Set<string>([
  'find',
  'findMultiple',
  'load',
  'openStream',
  'merge',
  'upsert',
  'flush',
  'refresh',
  'lock',
] satisfies (keyof EntityManager)[]);

/** One object that passes each call to the manager of the caller's request or transaction. */
export function sharedManager(factory: EntityManagerFactory, kernel: Kernel): EntityManager {
  const current = (): EntityManager => currentBroker(kernel).manager;
  const delegates: Record<string, Method> = {};
  for (const name of Object.getOwnPropertyNames(BrokerManager.prototype)) {
    if (name === 'constructor') continue;
    const method = Reflect.get(BrokerManager.prototype, name) as Method;
    const call: Method = (...args) => method.apply(current(), args);
    delegates[name] = ASYNCHRONOUS.has(name) ? (...args) => new Promise((resolve) => resolve(call(...args))) : call;
  }
  const close = (): Promise<void> => refuse('be closed. Each manager closes with its request or transaction');
  const own: Partial<EntityManager> = {
    transaction: (work, options) => factory.transaction(work, options),
    getTransaction: () => ({
      ...current().getTransaction(),
      // Nothing would end one that a request forgot.
      begin: () => refuse('begin a transaction by hand. Use transaction(fn) or @Transactional()'),
    }),
    getMetamodel: () => factory.getMetamodel(),
    isOpen: () => factory.isOpen(),
    close,
    [Symbol.asyncDispose]: close,
  };
  return { ...delegates, ...own } as EntityManager;
}

function refuse(what: string): Promise<never> {
  return Promise.reject(new IllegalStateError(`emf.entityManager is shared, so it cannot ${what}.`));
}
