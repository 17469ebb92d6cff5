import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import type { ClassMetaData, EntityClass, StateRow } from '@perdure/metadata';
import {
  type CheckedBulk,
  type CheckedQuery,
  type FlushModeType,
  type QueryOptions,
  type QueryRequest,
  signatureOf,
} from '@perdure/query';
import { checkCacheModes } from '../api/cache';
import type { Broker } from '../context/broker';
import type { StateManager } from '../context/state-manager';
import type { FetchPlan } from '../fetch/fetch-plan';
import type { Loader } from '../fetch/loader';
import { flushBeforeRead } from '../flush/auto-flush';
import { holdLock, type Lock, lockedEntity, lockOf } from '../operations/lock';
import type { QueryRun, StatementControl } from '../store/store-manager';
import { EntityArguments } from './arguments';
import { assembler, type ItemReader, itemReader, readItems, statesIn } from './results';

/** What is the same for every execution of a checked query. */
interface Layout {
  /** The class of each item that is an entity. */
  readonly entities: readonly (ClassMetaData | undefined)[];
  /** The item that the caller's fetch options and lock are for. */
  readonly first: number;
  /** By item, as `JOIN FETCH` alone asks. */
  readonly plans: readonly FetchPlan[];
}

const layouts = new WeakMap<CheckedQuery | CheckedBulk, Layout>();

/** One execution of a query: its checked form, bound values, fetch plans and lock. */
export class Execution implements QueryRun {
  readonly query: CheckedQuery | CheckedBulk;
  readonly plan: FetchPlan;
  readonly plans: readonly FetchPlan[];
  readonly limit: number | undefined;
  readonly offset: number | undefined;
  readonly control: StatementControl | undefined;
  args: readonly unknown[];
  readonly #layout: Layout;
  readonly #lock: Lock | undefined;
  #keys: EntityArguments;

  /** Refuses bad names, options and values, before any statement is sent. */
  constructor(
    private readonly broker: Broker,
    private readonly request: QueryRequest,
  ) {
    broker.assertOpen();
    const { queries, planner, model } = broker.kernel;
    const { shape, values, options } = request;
    const query = (this.query = queries.check(shape, signatureOf(values)));
    const { entities, first, plans } = (this.#layout = layoutOf(broker, query));
    const type = entities[first];
    if (!type && asksForFetching(options))
      throw new IllegalArgumentError('The query returns no entity, so there is nothing to fetch.');
    const joined = query.kind === 'query' ? query.fetches.get(first) : undefined;
    const plan =
      type && asksForFetching(options)
        ? planner.plan(type, joined ? { ...options, fetch: [...joined, ...(options.fetch ?? [])] } : options)
        : plans[first];
    this.plans = plan === plans[first] ? plans : plans.with(first, plan);
    if ((options.cacheRetrieveMode ?? options.cacheStoreMode) !== undefined)
      this.plans = this.plans.map((each) => each.withCacheModes(checkCacheModes(options)));
    this.plan = this.plans[first];
    this.#lock = lockOf(broker, type ?? rootOf(query), options);
    if (this.#lock && (query.kind !== 'query' || options.readOnly || (!type && !this.#lock.inStore))) {
      throw new IllegalArgumentError(`A ${this.#lock.mode} lock needs a select that returns managed entities.`);
    }
    const timeout = options.queryTimeout ?? queries.settings.queryTimeout;
    this.control = timeout === undefined && !options.signal ? undefined : { timeout, signal: options.signal };
    this.limit = request.limit;
    this.offset = request.offset;
    this.#keys = new EntityArguments(model);
    this.args = this.#bind();
  }

  get lock(): QueryRun['lock'] {
    return this.#lock?.inStore;
  }

  get select(): CheckedQuery {
    if (this.query.kind === 'query') return this.query;
    throw new IllegalStateError('An update or delete has no results. Run it with executeUpdate().');
  }

  get bulk(): CheckedBulk {
    if (this.query.kind === 'query')
      throw new IllegalStateError('This query is a select, so it updates nothing. Run it with getResultList().');
    if (this.limit === undefined && this.offset === undefined) return this.query;
    throw new IllegalArgumentError('An update or delete takes no limit or offset.');
  }

  /** Flushes what could alter the outcome. Gives `undefined` when there is nothing to wait for. */
  prepare(managerFlushMode: FlushModeType): Promise<void> | undefined {
    const { broker, query, plans } = this;
    const { entities } = this.#layout;
    let flushing: Promise<void> | undefined;
    if ((this.request.options.flushMode ?? managerFlushMode) === 'AUTO') {
      for (let item = 0; item < plans.length && !flushing; item++) {
        if (entities[item] || item === 0)
          flushing = flushBeforeRead(broker, query.reads, entities[item] ?? rootOf(query), plans[item]);
      }
    }
    if (!flushing) return void this.assertKeyed();
    return flushing.then(() => {
      // A new entity among the values has its key only now.
      if (this.#keys.unkeyed) {
        this.#keys = new EntityArguments(broker.kernel.model);
        this.args = this.#bind();
      }
      this.assertKeyed();
    });
  }

  assertKeyed(): void {
    this.#keys.assertKeyed();
  }

  /** Turns the store's rows into results, in their place, and loads what the fetch plans ask for. */
  results(rows: unknown[], loader: Loader): unknown[] | Promise<unknown[]> {
    const { entities } = this.#layout;
    if (entities.length === 1 && entities[0] && !this.#lock) loader.entities(entities[0], rows);
    else readItems(rows, this.#readers(loader));
    for (let item = 0; item < entities.length; item++)
      if (loader.hasWork(entities[item], this.plans[item])) return this.#complete(rows, loader);
    return this.#assemble(rows);
  }

  #readers(loader: Loader): ItemReader[] {
    const lock = this.#lock;
    const entityOf = (row: StateRow): StateManager => {
      const state = lock ? lockedEntity(loader, lock, row) : loader.entity(row);
      if (lock) holdLock(lock, state);
      return state;
    };
    return this.select.select.items.map(({ type }) => itemReader(type, loader, entityOf));
  }

  async #complete(values: unknown[], loader: Loader): Promise<unknown[]> {
    const { entities } = this.#layout;
    for (const [item, type] of entities.entries())
      await loader.complete(type ? statesIn(values, entities.length === 1 ? undefined : item) : [], this.plans[item]);
    return this.#assemble(values);
  }

  #assemble(values: unknown[]): unknown[] {
    const { select, result } = this.select;
    if (result === 0 || (typeof result === 'object' && result.kind === 'tuple' && result.parts.every(isPosition)))
      return values;
    const build = assembler(result, this.request.shape, resultClassesOf(this.broker, this.request));
    return values.map((items) => build(select.items.length === 1 ? [items] : (items as unknown[])));
  }

  #bind(): unknown[] {
    return this.query.binders.map((bind) => bind(this.request.values, this.#keys));
  }
}

const isPosition = (part: unknown): boolean => typeof part === 'number';

function resultClassesOf({ kernel }: Broker, { resultClasses = [] }: QueryRequest): readonly EntityClass[] {
  return [...resultClasses, ...kernel.queries.settings.resultClasses];
}

function asksForFetching({ fetch, fetchGroups, graph, eagerFetchMode, maxFetchDepth }: QueryOptions): boolean {
  return (fetch ?? fetchGroups ?? graph ?? eagerFetchMode ?? maxFetchDepth) !== undefined;
}

const rootOf = (query: CheckedQuery | CheckedBulk): ClassMetaData => query.reads.values().next().value!;

function layoutOf({ kernel: { planner } }: Broker, query: CheckedQuery | CheckedBulk): Layout {
  let layout = layouts.get(query);
  if (layout) return layout;
  if (query.kind === 'query') {
    const entities = query.select.items.map(({ type }) => (type.kind === 'entity' ? type.type : undefined));
    const plans = entities.map((type, item) =>
      type ? planner.plan(type, { fetch: query.fetches.get(item) }) : planner.bare,
    );
    layout = { entities, first: Math.max(entities.findIndex(Boolean), 0), plans };
  } else {
    // A bulk statement may read each entity with its new values.
    layout = { entities: [], first: 0, plans: [query.target, ...query.assignments].map(() => planner.bare) };
  }
  layouts.set(query, layout);
  return layout;
}
