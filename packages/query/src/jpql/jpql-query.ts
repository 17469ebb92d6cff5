import { describeValue, IllegalArgumentError, IllegalStateError, isPlainObject, suggest } from '@perdure/config';
import type { EntityClass } from '@perdure/metadata';
import { mapStream } from '../execution/map-stream';
import * as set from '../execution/option-checks';
import type { QueryExecutor, QueryRequest, QuerySql } from '../execution/query-executor';
import type {
  CacheRetrieveMode,
  CacheStoreMode,
  FetchOptions,
  FlushModeType,
  LockModeType,
  LockOptions,
  QueryOptions,
} from '../execution/query-options';
import { checkCount, RunnableQuery } from '../execution/runnable-query';
import { JpqlTemplate } from './jpql-template';
import { type ParsedQuery, parsedQuery } from './parsed-queries';

const NO_OPTIONS: QueryOptions = Object.freeze({});

/** Parses and checks a query. `resultClass` is what every result must be, and a class that `SELECT NEW` can name. */
export function createJpqlQuery<T = unknown>(
  executor: QueryExecutor,
  source: string | JpqlTemplate,
  resultClass?: EntityClass<T & object>,
): Query<T> {
  const template = source instanceof JpqlTemplate ? JpqlTemplate.expand(source) : undefined;
  const text = template?.text ?? source;
  if (typeof text !== 'string') {
    throw new IllegalArgumentError(`A query is a string or a jpql template, not ${describeValue(source)}.`);
  }
  if (resultClass !== undefined && typeof resultClass !== 'function') {
    throw new IllegalArgumentError(
      `A query's second argument is its result class, not ${describeValue(resultClass)}. Give values to setParameters.`,
    );
  }
  const parsed = parsedQuery(text);
  if (
    template &&
    (parsed.templatePlaces !== template.places || parsed.templateSlots.length !== template.values.length)
  ) {
    throw new IllegalArgumentError(
      "A jpql template's values cannot stand inside quotes, nor can it name parameters :$1, :$2… itself. Write LIKE ${`%${text}%`}, not LIKE '%${text}%'.",
    );
  }
  executor.check(parsed.shape);
  const query = new Query<T>(executor, parsed, resultClass);
  template?.values.forEach((value, index) =>
    query.setParameter(parsed.shape.parameters[parsed.templateSlots[index]], value),
  );
  return query;
}

/** A JPQL query. As in JPA, its setters change it and return it, and it can be run again. */
export class Query<T = unknown> extends RunnableQuery<T> {
  readonly #executor: QueryExecutor;
  readonly #parsed: ParsedQuery;
  readonly #resultClass: EntityClass | undefined;
  readonly #values: unknown[];
  #limit: number | undefined;
  #offset: number | undefined;
  #options = NO_OPTIONS;

  constructor(executor: QueryExecutor, parsed: ParsedQuery, resultClass: EntityClass | undefined) {
    super();
    this.#executor = executor;
    this.#parsed = parsed;
    this.#resultClass = resultClass;
    this.#values = parsed.shape.parameters.map(() => undefined);
  }

  /** `name` is a name without its colon, or a position. After `IN`, an array or set stands for its elements. */
  setParameter(name: string | number, value: unknown): this {
    const slot = this.#parsed.slots.get(typeof name === 'string' ? name : String(name));
    if (slot === undefined) {
      const { parameters } = this.#parsed.shape;
      const hint = suggest(String(name), parameters) || ` It has ${parameters.map(spelled).join(', ') || 'none'}.`;
      throw new IllegalArgumentError(`The query has no parameter ${describeValue(name)}.${hint}`);
    }
    if (value === undefined) {
      throw new IllegalArgumentError(`The value of ${spelled(String(name))} is undefined. Pass null for null.`);
    }
    this.#values[slot] = value;
    return this;
  }

  /** By name from an object, or by position from an array, whose first element is `?1`. */
  setParameters(values: Readonly<Record<string, unknown>> | readonly unknown[]): this {
    if (Array.isArray(values)) for (const [index, value] of values.entries()) this.setParameter(index + 1, value);
    else if (isPlainObject(values)) for (const name of Object.keys(values)) this.setParameter(name, values[name]);
    else throw new IllegalArgumentError(`setParameters takes an object or an array, not ${describeValue(values)}.`);
    return this;
  }

  /** How many results to skip. */
  setFirstResult(count: number): this {
    this.#requireSelect('setFirstResult');
    this.#offset = checkCount('setFirstResult', count);
    return this;
  }

  setMaxResults(count: number): this {
    this.#requireSelect('setMaxResults');
    this.#limit = checkCount('setMaxResults', count);
    return this;
  }

  setLockMode(mode: LockModeType, options?: LockOptions): this {
    this.#requireSelect('setLockMode');
    return this.#use(set.withLock(this.#options, mode, options));
  }

  setFlushMode(mode: FlushModeType): this {
    return this.#use(set.withFlushMode(this.#options, mode));
  }

  setCacheRetrieveMode(mode: CacheRetrieveMode): this {
    return this.#use(set.withCacheRetrieveMode(this.#options, mode));
  }

  setCacheStoreMode(mode: CacheStoreMode): this {
    return this.#use(set.withCacheStoreMode(this.#options, mode));
  }

  /** Loads relations or lazy fields of the selected entity. Paging still counts whole entities. */
  fetch(...paths: readonly string[]): this {
    this.#requireSelect('fetch');
    return this.#use(set.withFetch(this.#options, paths));
  }

  fetchPlan(plan: Omit<FetchOptions, 'fetch'>): this {
    this.#requireSelect('fetchPlan');
    return this.#use(set.withFetchPlan(this.#options, plan));
  }

  /** Entities come detached, and without the snapshot that tracking changes takes. */
  readOnly(readOnly = true): this {
    this.#requireSelect('readOnly');
    return this.#use(set.withReadOnly(this.#options, readOnly));
  }

  timeout(milliseconds: number): this {
    return this.#use(set.withTimeout(this.#options, milliseconds));
  }

  signal(signal: AbortSignal): this {
    return this.#use(set.withSignal(this.#options, signal));
  }

  /** How many results `getResultList` would give, without loading them. */
  async count(): Promise<number> {
    this.#requireSelect('count');
    return this.#executor.count(set.checkUnlocked(this.#request()));
  }

  protected override results(most?: number): Promise<unknown[]> {
    this.#requireSelect('Reading results');
    const found = this.#executor.list(this.#request(most));
    return this.#resultClass ? found.then((results) => results.map((result) => this.#checked(result))) : found;
  }

  override getResultStream(): AsyncIterableIterator<T> {
    this.#requireSelect('getResultStream');
    const stream = this.#executor.stream(this.#request());
    return this.#resultClass
      ? mapStream(stream, (result) => this.#checked(result))
      : (stream as AsyncIterableIterator<T>);
  }

  override async executeUpdate(): Promise<number> {
    if (!this.#parsed.bulk)
      throw new IllegalStateError('executeUpdate runs UPDATE and DELETE. For a SELECT, use getResultList.');
    return this.#executor.update(this.#request());
  }

  override toSQL(): QuerySql {
    return this.#executor.describe(this.#request());
  }

  override async explain(): Promise<string> {
    return this.#executor.explain(this.#request());
  }

  #request(most?: number): QueryRequest {
    const { shape } = this.#parsed;
    const unbound = this.#values.indexOf(undefined);
    if (unbound >= 0) {
      throw new IllegalStateError(
        `The parameter ${spelled(shape.parameters[unbound])} has no value. Call setParameter.`,
      );
    }
    return {
      shape,
      // A copy, since the query may be given other values while this execution waits its turn.
      values: this.#values.slice(),
      limit: most === undefined ? this.#limit : Math.min(most, this.#limit ?? most),
      offset: this.#offset,
      options: this.#options,
      resultClasses: this.#resultClass && [this.#resultClass],
    };
  }

  #checked(result: unknown): T {
    if (result === null || Object(result) instanceof this.#resultClass!) return result as T;
    throw new IllegalArgumentError(
      `The query's result class is ${this.#resultClass!.name}, but it gave ${describeValue(result)}. Select that entity, or build the class with SELECT NEW.`,
    );
  }

  #use(options: QueryOptions): this {
    this.#options = options;
    return this;
  }

  #requireSelect(what: string): void {
    if (this.#parsed.bulk)
      throw new IllegalStateError(`${what} needs a SELECT. An UPDATE or DELETE ends in executeUpdate.`);
  }
}

function spelled(name: string): string {
  return /^\d/.test(name) ? `?${name}` : `:${name}`;
}
