import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import { mapStream } from '../execution/map-stream';
import * as set from '../execution/option-checks';
import type { QueryExecutor, QueryRequest, QuerySql } from '../execution/query-executor';
import type {
  CacheRetrieveMode,
  CacheStoreMode,
  FetchOptions,
  FlushModeType,
  QueryOptions,
} from '../execution/query-options';
import { checkCount, RunnableQuery } from '../execution/runnable-query';
import type { Expr, PathExpr, Rows, Sorting } from './expression-types';
import type { PathOf } from './path-types';
import { readerOf } from './projection';
import { applyLambda, refuseSteps, sortKeysOf } from './select-steps';
import { combine } from './set-operations';
import { requestFor, type Settings } from './terms/built-request';
import { proxyOf } from './terms/path-term';
import { leftmost, type ResultParts, type SetParts } from './terms/query-parts';
import { requireSubquery, SubqueryTerm } from './terms/subquery-term';
import { TERM, type Term } from './terms/term';

export interface Page<R> {
  items: R[];
  /** How many results there are without the limit and offset. */
  total: number;
}

/** Only the compiler sees the member that this adds. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface ResultBuilder<R> extends Rows<R> {}

/** What selects and set operations share. Each step gives a new builder, so a partial query can be kept and reused. */
// eslint-disable-next-line @typescript-eslint/no-unsafe-declaration-merging
export abstract class ResultBuilder<R> extends RunnableQuery<R> {
  protected abstract readonly query: ResultParts;

  constructor(
    protected readonly executor: QueryExecutor,
    protected readonly settings: Settings,
  ) {
    super();
  }

  protected abstract withSettings(settings: Settings): this;

  /** The query as part of another, which decides how it runs. */
  protected get [TERM](): Term {
    const { limit, offset, options } = this.settings;
    refuseSteps(
      'A subquery or one side of a set operation',
      {
        'orderBy()': this.query.orderBy.length,
        'limit() or offset()': (limit ?? offset) !== undefined,
        'fetch(), lock() or other options': Object.keys(options).length,
      },
      'Give that to the whole query.',
    );
    return new SubqueryTerm(this.query);
  }

  limit(count: number): this {
    return this.withSettings({ ...this.settings, limit: checkCount('limit', count) });
  }

  offset(count: number): this {
    return this.withSettings({ ...this.settings, offset: checkCount('offset', count) });
  }

  fetchPlan(plan: Omit<FetchOptions, 'fetch'>): this {
    return this.withOptions(set.withFetchPlan(this.settings.options, plan));
  }

  flushMode(mode: FlushModeType): this {
    return this.withOptions(set.withFlushMode(this.settings.options, mode));
  }

  cacheRetrieveMode(mode: CacheRetrieveMode): this {
    return this.withOptions(set.withCacheRetrieveMode(this.settings.options, mode));
  }

  cacheStoreMode(mode: CacheStoreMode): this {
    return this.withOptions(set.withCacheStoreMode(this.settings.options, mode));
  }

  /** Entities come detached, and without the snapshot that tracking changes takes. */
  readOnly(readOnly = true): this {
    return this.withOptions(set.withReadOnly(this.settings.options, readOnly));
  }

  timeout(milliseconds: number): this {
    return this.withOptions(set.withTimeout(this.settings.options, milliseconds));
  }

  signal(signal: AbortSignal): this {
    return this.withOptions(set.withSignal(this.settings.options, signal));
  }

  union(other: Rows<R>): SetBuilder<R> {
    return this.#combine('union', false, other);
  }

  unionAll(other: Rows<R>): SetBuilder<R> {
    return this.#combine('union', true, other);
  }

  intersect(other: Rows<R | null>): SetBuilder<R> {
    return this.#combine('intersect', false, other);
  }

  intersectAll(other: Rows<R | null>): SetBuilder<R> {
    return this.#combine('intersect', true, other);
  }

  except(other: Rows<R | null>): SetBuilder<R> {
    return this.#combine('except', false, other);
  }

  exceptAll(other: Rows<R | null>): SetBuilder<R> {
    return this.#combine('except', true, other);
  }

  /** How many results `getResultList` would give, without loading them. */
  async count(): Promise<number> {
    return this.executor.count(set.checkUnlocked(this.#request()));
  }

  async exists(): Promise<boolean> {
    return (await this.executor.count(set.checkUnlocked(this.#request(1)))) > 0;
  }

  /** The results within `limit` and `offset`, and their total. A page that is not full needs no second statement. */
  async getPage(): Promise<Page<R>> {
    const { limit, offset = 0, options } = this.settings;
    if (options.skipLocked) throw new IllegalArgumentError('getPage() cannot count rows that skipLocked leaves out.');
    const items = await this.getResultList();
    const isLast = items.length < (limit ?? Infinity) && (items.length > 0 || offset === 0);
    if (isLast) return { items, total: offset + items.length };
    const { flushMode, queryTimeout, signal } = options;
    const whole = { limit: undefined, offset: undefined, options: { flushMode, queryTimeout, signal } };
    return { items, total: await this.withSettings(whole).count() };
  }

  protected override results(most?: number): Promise<unknown[]> {
    const { projection } = leftmost(this.query);
    const rows = this.executor.list(this.#request(most));
    return projection ? rows.then((found) => found.map(readerOf(projection))) : rows;
  }

  override getResultStream(): AsyncIterableIterator<R> {
    const { projection } = leftmost(this.query);
    const rows = this.executor.stream(this.#request());
    return (projection ? mapStream(rows, readerOf(projection)) : rows) as AsyncIterableIterator<R>;
  }

  override async executeUpdate(): Promise<number> {
    throw new IllegalStateError('executeUpdate comes after update() or delete(). For a select, use getResultList.');
  }

  override toSQL(): QuerySql {
    return this.executor.describe(this.#request());
  }

  override async explain(): Promise<string> {
    return this.executor.explain(this.#request());
  }

  protected withOptions(options: QueryOptions): this {
    return this.withSettings({ ...this.settings, options });
  }

  #request(most?: number): QueryRequest {
    return requestFor(this.executor.metamodel, this.query, this.settings, most);
  }

  #combine(operator: SetParts['operator'], all: boolean, other: unknown): SetBuilder<R> {
    const [left, right] = [this, other].map((side) => requireSubquery(side, `${operator}()`).query);
    return new SetBuilder(this.executor, combine(operator, all, left, right), this.settings);
  }
}

/** A result, with an expression in the place of each value. */
type Columns<R> = [R] extends [readonly unknown[]]
  ? Expr<R> & { readonly [Index in keyof R]: Columns<R[Index]> }
  : PathExpr<R>;

/** A union, intersection or difference of queries. */
export class SetBuilder<R> extends ResultBuilder<R> {
  constructor(
    executor: QueryExecutor,
    protected override readonly query: SetParts,
    settings: Settings,
  ) {
    super(executor, settings);
  }

  /** Orders the whole by what was projected, or by fields of the selected entity. */
  orderBy(keys: (result: Columns<R>) => Sorting): SetBuilder<R> {
    const { projection, sources } = leftmost(this.query);
    const result = projection ? projection.fill(projection.items.map(proxyOf)) : sources[0].variable.proxy;
    const orderBy = [...this.query.orderBy, ...sortKeysOf(applyLambda('orderBy()', keys, [result]))];
    return new SetBuilder(this.executor, { ...this.query, orderBy }, this.settings);
  }

  fetch<const Given extends string>(...paths: readonly PathOf<NonNullable<R>, Given>[]): this {
    return this.withOptions(set.withFetch(this.settings.options, paths));
  }

  protected override withSettings(settings: Settings): this {
    return new SetBuilder<R>(this.executor, this.query, settings) as this;
  }
}
