import { IllegalStateError, type LogChannel } from '@perdure/config';
import type { FetchMode, FieldMetaData } from '@perdure/metadata';
import type { EntityManager } from '../api/entity-manager';
import type { FetchPlanner } from '../fetch/fetch-planner';
import type { FindBatch } from '../fetch/find';
import type { OrphanedKeyAction } from '../fetch/orphaned-keys';
import type { FilterCatalog } from '../filters/filter-catalog';
import type { View } from '../filters/view';
import type { ViewChoice } from '../filters/view-choice';
import type { Influences } from '../flush/auto-flush';
import type { LargeSource } from '../large/large-edits';
import type { Merge } from '../merge/merge';
import type { QueryCatalog } from '../queries/query-catalog';
import type { IsolationLevel, Store, StoreManager } from '../store/store-manager';
import { ReadGate } from '../transaction/read-gate';
import { assertRightfulCaller, type Scope } from '../transaction/scope';
import type { Spans } from '../transaction/spans';
import type { Transaction } from '../transaction/transaction';
import { Turns } from '../transaction/turns';
import type { Model } from './model';
import { PersistenceContext } from './persistence-context';
import type { StateManager } from './state-manager';

export interface KernelSettings {
  readonly inverses: 'manage' | 'warn' | 'exception' | 'off';
  /** A rollback puts entities back as they were; otherwise it detaches them as they are. */
  readonly restoreState: boolean;
  readonly isolation: IsolationLevel | undefined;
  readonly lockTimeout: number | undefined;
  readonly fetchBatchSize: number;
  readonly eagerFetchMode: FetchMode;
  readonly maxFetchDepth: number;
  readonly orphanedKeyAction: OrphanedKeyAction;
  readonly log: LogChannel;
}

/** What all of a factory's managers share. */
export interface Kernel {
  readonly model: Model;
  readonly store: Store;
  readonly settings: KernelSettings;
  readonly planner: FetchPlanner;
  readonly queries: QueryCatalog;
  readonly filters: FilterCatalog;
  readonly spans: Spans | undefined;
  readonly influences: Influences;
  /** Makes a broker with its manager. */
  openBroker(choice: ViewChoice): Broker;
  /** Supplied by the factory, since reading a large field needs the very loader that binds it. */
  largeSource(broker: Broker, owner: StateManager, field: FieldMetaData): LargeSource;
  open: boolean;
}

/** The state behind one entity manager. The operations on it are functions, each in its own file. */
export class Broker {
  readonly context: PersistenceContext;
  readonly store: StoreManager;
  open = true;
  transaction: Transaction | undefined = undefined;
  /** The object that the application has for this. */
  manager!: EntityManager;
  /** There may be tasks that must not use it: left from a transaction that rolled back, or outside a nested one. */
  checksCallers = false;
  /** The innermost nested transaction. */
  savepointScope: Scope | undefined = undefined;
  readonly reads = new ReadGate();
  /** Finds that will go out together at the end of this tick. */
  finds: FindBatch[] | undefined = undefined;
  /** `em.load` calls under way, by field; `undefined` stands for references. */
  loads: Map<FieldMetaData | undefined, Promise<unknown>> | undefined = undefined;
  /** Asynchronous callbacks and checks that `persist` or `remove` started. The next flush waits for them. */
  callbacks: Promise<void>[] | undefined = undefined;
  /** Merges that wait for their turn, and whose rows have yet to be read. */
  merges: Set<Merge> | undefined = undefined;
  #turns: Turns | undefined;
  #transactionTurns: Turns | undefined;
  #mergeTurns: Turns | undefined;

  constructor(
    readonly kernel: Kernel,
    /** `undefined` in a unit without filters or tenants. */
    public view: View | undefined,
  ) {
    this.context = new PersistenceContext(kernel.model);
    this.store = kernel.store.open(view);
  }

  /** Flushes and the beginnings and ends of transactions happen one at a time. */
  get turns(): Turns {
    return (this.#turns ??= new Turns());
  }

  /** So do whole `transaction(fn)` calls that are not inside one another. */
  get transactionTurns(): Turns {
    return (this.#transactionTurns ??= new Turns());
  }

  /** And merges, so that each finds what those before it created. */
  get mergeTurns(): Turns {
    return (this.#mergeTurns ??= new Turns());
  }

  assertOpen(): void {
    if (this.open && this.kernel.open) return this.checksCallers ? assertRightfulCaller(this) : undefined;
    throw new IllegalStateError(
      this.kernel.open
        ? 'The entity manager is closed. One that emf.transaction() gave lives only until its callback has finished.'
        : 'The entity manager factory is closed.',
    );
  }

  /** Runs a read once no flush is writing. */
  read<T>(start: () => Promise<T>): Promise<T> {
    return this.reads.run(() => {
      this.assertOpen();
      return start();
    });
  }
}
