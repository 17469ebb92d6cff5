import { describeValue, IllegalArgumentError, IllegalStateError } from '@perdure/config';
import type { MetaDataRepository, Metamodel } from '@perdure/metadata';
import { Broker, type Kernel, type KernelSettings } from '../context/broker';
import { Model } from '../context/model';
import { FetchPlanner } from '../fetch/fetch-planner';
import { Influences } from '../flush/auto-flush';
import { StoredLarge } from '../large/stored-large';
import type { QueryCatalog } from '../queries/query-catalog';
import type { StatementEvent, Store } from '../store/store-manager';
import { findScope } from '../transaction/scope';
import { type TransactionOptions, transactionToJoin } from '../transaction/transaction';
import { BrokerManager } from './broker-manager';
import { type Cache, NO_CACHE } from './cache';
import type { EntityManager } from './entity-manager';
import { specimensOf } from './specimens';

export type StatementListener = (event: StatementEvent) => void;

/** A persistence unit at run time: its model, connections and sequences. Make one and keep it. */
export interface EntityManagerFactory extends AsyncDisposable {
  /** Managers are cheap, and hold a connection only while they need one. Use one for each request or job. */
  createEntityManager(): EntityManager;
  /** Runs `work` with a new manager in a transaction, then closes it. Inside another transaction, it joins that. */
  transaction<T>(work: (manager: EntityManager) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;
  getMetamodel(): Metamodel;
  /** With the cache off, one that holds nothing. */
  getCache(): Cache;
  /** Reports every statement that is sent. */
  on(event: 'statement', listener: StatementListener): this;
  off(event: 'statement', listener: StatementListener): this;
  isOpen(): boolean;
  close(): Promise<void>;
}

export interface FactoryParts {
  readonly repository: MetaDataRepository;
  readonly store: Store;
  readonly settings: KernelSettings;
  readonly queries: QueryCatalog;
  readonly cache?: Cache;
  /** Closes the store and whatever else was opened for this factory. */
  close(): Promise<void>;
}

export function createFactory(parts: FactoryParts): EntityManagerFactory {
  return new BrokerFactory(parts);
}

/** The store handle of the innermost callback that the current code runs inside. */
export function enclosingHandle(): unknown {
  return findScope(() => true)?.broker.store.handle;
}

class BrokerFactory implements EntityManagerFactory {
  readonly #kernel: Kernel;
  readonly #parts: FactoryParts;
  readonly #subscriptions = new Map<StatementListener, () => void>();
  protected readonly specimens: unknown;
  #closing: Promise<void> | undefined;

  constructor(parts: FactoryParts) {
    const { repository, store, settings } = (this.#parts = parts);
    this.#kernel = {
      model: new Model(repository),
      store,
      settings,
      planner: new FetchPlanner(repository, settings),
      queries: parts.queries,
      influences: new Influences(repository),
      largeSource: (broker, owner, field) => new StoredLarge(broker, owner, field),
      open: true,
    };
    this.specimens = specimensOf(this.#kernel);
  }

  createEntityManager(): EntityManager {
    if (!this.#kernel.open) throw new IllegalStateError('The entity manager factory is closed.');
    return new BrokerManager(new Broker(this.#kernel));
  }

  async transaction<T>(work: (manager: EntityManager) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T> {
    const enclosing = findScope(({ broker, manager }) => broker.kernel === this.#kernel && manager !== undefined);
    if (enclosing && transactionToJoin(enclosing.broker)) return enclosing.manager!.transaction(work, options);
    const manager = this.createEntityManager();
    try {
      return await manager.transaction(work, options);
    } finally {
      await manager.close();
    }
  }

  getMetamodel(): Metamodel {
    return this.#kernel.model.repository;
  }

  getCache(): Cache {
    if (!this.#kernel.open) throw new IllegalStateError('The entity manager factory is closed.');
    return this.#parts.cache ?? NO_CACHE;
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
    return (this.#closing ??= this.#parts.close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
