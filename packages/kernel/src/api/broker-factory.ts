import {
  type DatabaseHealth,
  describeValue,
  type HealthOptions,
  IllegalArgumentError,
  IllegalStateError,
  messageOf,
} from '@perdure/config';
import type { MetaDataRepository, Metamodel } from '@perdure/metadata';
import { Broker, type Kernel, type KernelSettings } from '../context/broker';
import { Model } from '../context/model';
import { FetchPlanner } from '../fetch/fetch-planner';
import type { FilterCatalog } from '../filters/filter-catalog';
import {
  checkTenant,
  choose,
  DEFAULT_CHOICE,
  isSameChoice,
  MANAGER_OPTIONS,
  type ManagerOptions,
  type Tenant,
  type ViewChoice,
} from '../filters/view-choice';
import { Influences } from '../flush/auto-flush';
import { StoredLarge } from '../large/stored-large';
import type { QueryCatalog } from '../queries/query-catalog';
import { openFactories } from '../request/open-factories';
import { type ContextOptions, currentChoice, currentScope, RequestContext } from '../request/request-context';
import { sharedManager } from '../request/shared-manager';
import type { Sandbox, Store } from '../store/store-manager';
import { withRetries } from '../transaction/retries';
import { checkWork, noTransaction, runInTransaction, type Work } from '../transaction/run-transaction';
import { findScope, type Scope } from '../transaction/scope';
import type { Spans } from '../transaction/spans';
import { transactionToJoin } from '../transaction/transaction';
import { checkTransactionOptions, type TransactionOptions } from '../transaction/transaction-options';
import { BrokerManager } from './broker-manager';
import { type Cache, NO_CACHE } from './cache';
import { checkOptions } from './check-options';
import type { EntityManager } from './entity-manager';
import type { EntityManagerFactory, StatementListener } from './entity-manager-factory';
import type { Monitor, Statistics } from './monitoring';
import { specimensOf } from './specimens';

export interface FactoryParts {
  readonly name: string;
  readonly repository: MetaDataRepository;
  readonly store: Store;
  readonly settings: KernelSettings;
  readonly queries: QueryCatalog;
  readonly filters: FilterCatalog;
  readonly cache?: Cache;
  readonly spans?: Spans;
  readonly monitor: Monitor;
  prepareSchema(schema: string, synchronize: string | undefined): Promise<void>;
  /** Closes the store and whatever else was opened for this factory. */
  close(): Promise<void>;
}

export function createFactory(parts: FactoryParts): EntityManagerFactory {
  return new BrokerFactory(parts);
}

const CONTEXT_OPTIONS = [...MANAGER_OPTIONS, 'response'];
const hasBroker = ({ broker }: Scope): boolean => broker !== undefined;

/** The store handle of the innermost callback that the current code runs inside. */
export function enclosingHandle(): unknown {
  return findScope(hasBroker)?.broker!.store.handle;
}

class BrokerFactory implements EntityManagerFactory {
  readonly name: string;
  readonly #kernel: Kernel;
  readonly #parts: FactoryParts;
  readonly #subscriptions = new Map<StatementListener, () => void>();
  protected readonly specimens: unknown;
  #shared: EntityManager | undefined;
  #closing: Promise<void> | undefined;

  constructor(parts: FactoryParts) {
    const { repository, store, settings, queries, filters, spans } = (this.#parts = parts);
    this.name = parts.name;
    this.#kernel = {
      model: new Model(repository),
      store,
      settings,
      planner: new FetchPlanner(repository, settings),
      queries,
      filters,
      spans,
      influences: new Influences(repository),
      largeSource: (broker, owner, field) => new StoredLarge(broker, owner, field),
      openBroker: (choice) => this.#openBroker(choice),
      open: true,
    };
    this.specimens = specimensOf(this.#kernel);
    openFactories.set(this.#kernel, this);
  }

  get entityManager(): EntityManager {
    return (this.#shared ??= sharedManager(this, this.#kernel));
  }

  createEntityManager(options?: ManagerOptions): EntityManager {
    checkOptions('createEntityManager', options, MANAGER_OPTIONS);
    const inherited = this.#kernel.filters.inUse ? currentChoice(currentScope(this.#kernel)) : DEFAULT_CHOICE;
    return this.#openBroker(choose(inherited, options)).manager;
  }

  runInContext<T>(work: () => T, options?: ContextOptions): T {
    const kernel = this.#open();
    checkWork('runInContext', work);
    checkOptions('runInContext', options, CONTEXT_OPTIONS);
    const choice = choose(currentChoice(currentScope(kernel)), options);
    kernel.filters.check(choice);
    const context = new RequestContext(kernel, choice);
    if (options?.response !== undefined) context.watch(options.response);
    return context.run(work);
  }

  async transaction<T>(work: Work<T>, given?: TransactionOptions): Promise<T> {
    checkWork('transaction', work);
    const options = checkTransactionOptions('a transaction', given);
    const scope = currentScope(this.#kernel);
    const choice = choose(currentChoice(scope), options);
    const enclosing = scope && options.propagation !== 'REQUIRES_NEW' ? this.#transactionAround() : undefined;
    if (enclosing) {
      if (isSameChoice(choice, enclosing.view?.choice ?? DEFAULT_CHOICE))
        return runInTransaction(enclosing, work, options);
      throw new IllegalStateError(
        'A transaction inside another joins it, so it cannot have another tenant or other filters. Use REQUIRES_NEW.',
      );
    }
    if (options.propagation === 'MANDATORY') throw noTransaction();
    const request = scope?.request;
    const attempt = (): Promise<T> => this.#inNewManager(choice, request?.guarding(work) ?? work, options);
    const result = await (options.retries ? withRetries(options.retries, attempt, this.#noteRetry) : attempt());
    if (!options.readOnly) request?.noteCommit();
    return result;
  }

  async prepareTenant(tenant: Tenant, options?: { synchronize?: string }): Promise<void> {
    const { filters } = this.#open();
    checkOptions('prepareTenant', options, ['synchronize']);
    if (filters.schemaPrefix === undefined)
      throw new IllegalStateError('prepareTenant() is for tenants with schemas of their own. Set Tenancy to "schema".');
    if (['undefined', 'symbol'].includes(typeof checkTenant(tenant)))
      throw new IllegalArgumentError(`prepareTenant() takes one tenant, not ${describeValue(tenant)}.`);
    await this.#parts.prepareSchema(filters.schemaOf(tenant), options?.synchronize);
  }

  async openSandbox(): Promise<Sandbox> {
    return this.#open().store.openSandbox();
  }

  getMetamodel(): Metamodel {
    return this.#kernel.model.repository;
  }

  getCache(): Cache {
    this.#open();
    return this.#parts.cache ?? NO_CACHE;
  }

  getStatistics(): Statistics {
    const { monitor, cache = NO_CACHE } = this.#parts;
    return { ...monitor.statistics(), cache: cache.getStatistics() };
  }

  async checkHealth(options?: HealthOptions): Promise<DatabaseHealth> {
    checkOptions('checkHealth', options, ['timeout']);
    return this.#parts.monitor.health(options);
  }

  on(event: 'statement', listener: StatementListener): this {
    if (event !== 'statement' || typeof listener !== 'function') {
      throw new IllegalArgumentError(
        `on() takes 'statement' and a function, not ${describeValue(event)} and ${describeValue(listener)}.`,
      );
    }
    if (!this.#subscriptions.has(listener)) this.#subscriptions.set(listener, this.#kernel.store.onStatement(listener));
    return this;
  }

  off(_event: 'statement', listener: StatementListener): this {
    this.#subscriptions.get(listener)?.();
    this.#subscriptions.delete(listener);
    return this;
  }

  isOpen(): boolean {
    return this.#kernel.open;
  }

  close(): Promise<void> {
    this.#kernel.open = false;
    openFactories.delete(this.#kernel);
    return (this.#closing ??= this.#parts.close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #open(): Kernel {
    if (!this.#kernel.open) throw new IllegalStateError('The entity manager factory is closed.');
    return this.#kernel;
  }

  #openBroker(choice: ViewChoice): Broker {
    const kernel = this.#open();
    const isPlain = choice === DEFAULT_CHOICE && !kernel.filters.inUse;
    const broker = new Broker(kernel, isPlain ? undefined : kernel.filters.viewOf(kernel.model, choice));
    broker.manager = new BrokerManager(broker);
    return broker;
  }

  /** The manager of the innermost `transaction(fn)`, unless a context has begun since or it can take no more work. */
  #transactionAround(): Broker | undefined {
    const kernel = this.#kernel;
    const { broker } =
      findScope(({ kind, broker, request }) => kind !== 'callback' && (broker ?? request)!.kernel === kernel) ?? {};
    return broker && transactionToJoin(broker) ? broker : undefined;
  }

  async #inNewManager<T>(choice: ViewChoice, work: Work<T>, options: TransactionOptions): Promise<T> {
    const broker = this.#openBroker(choice);
    try {
      return await runInTransaction(broker, work, options);
    } finally {
      await broker.manager.close();
    }
  }

  readonly #noteRetry = (error: unknown): void =>
    this.#kernel.settings.log.debug(`Retrying a transaction after a conflict: ${messageOf(error)}`);
}
