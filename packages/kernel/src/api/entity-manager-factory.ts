import type { DatabaseHealth, HealthOptions } from '@perdure/config';
import type { Metamodel } from '@perdure/metadata';
import type { ManagerOptions, Tenant } from '../filters/view-choice';
import type { ContextOptions } from '../request/request-context';
import type { Sandbox, StatementEvent } from '../store/store-manager';
import type { TransactionOptions } from '../transaction/transaction-options';
import type { Cache } from './cache';
import type { EntityManager } from './entity-manager';
import type { Statistics } from './monitoring';

export type StatementListener = (event: StatementEvent) => void;

/** A persistence unit at run time: its model, connections and sequences. Make one and keep it. */
export interface EntityManagerFactory extends AsyncDisposable {
  /** The persistence unit's. */
  readonly name: string;
  /** One object for services to keep. Each call on it goes to the manager of the caller's transaction or context. */
  readonly entityManager: EntityManager;
  /** Managers are cheap, and hold a connection only while they need one. Use one for each request or job. */
  createEntityManager(options?: ManagerOptions): EntityManager;
  /** Gives `work`, and all that it starts, a manager of its own. If `work` gives a promise, that closes it. */
  runInContext<T>(work: () => T, options?: ContextOptions): T;
  /** Runs `work` with a new manager in a transaction, then closes it. Inside another transaction, it joins that. */
  transaction<T>(work: (manager: EntityManager) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;
  /** Creates a tenant's schema if there is none, and does in it what `SynchronizeMappings`, or `synchronize`, says. */
  prepareTenant(tenant: Tenant, options?: { synchronize?: string }): Promise<void>;
  /** For tests: until the sandbox ends, all work happens in one transaction, which is then rolled back. */
  openSandbox(): Promise<Sandbox>;
  getMetamodel(): Metamodel;
  /** With the cache off, one that holds nothing. */
  getCache(): Cache;
  getStatistics(): Statistics;
  /** Asks each database server whether it answers. Never rejects because one does not. */
  checkHealth(options?: HealthOptions): Promise<DatabaseHealth>;
  /** Reports every statement that is sent. */
  on(event: 'statement', listener: StatementListener): this;
  off(event: 'statement', listener: StatementListener): this;
  isOpen(): boolean;
  close(): Promise<void>;
}
