import { describeValue, IllegalArgumentError, NonUniqueResultError, NoResultError } from '@perdure/config';
import type { ClassMetaData } from '@perdure/metadata';
import type { Expression, Ordering, Path, SelectQuery } from '../tree/query-tree';
import type { QueryExecutor, QueryRequest } from '../execution/query-executor';
import { equalitiesOf } from './equalities';
import type { Equalities, FieldName, PathOf } from './path-types';
import type { FetchOptions, LockModeType, LockOptions, ReadOptions } from '../execution/query-options';

export type Direction = 'ASC' | 'DESC' | 'asc' | 'desc';

interface Parts {
  readonly conditions: readonly Expression[];
  readonly values: readonly unknown[];
  readonly orderBy: readonly Ordering[];
  readonly limit?: number;
  readonly offset?: number;
  readonly options: ReadOptions;
}

const ROOT: Path = { kind: 'path', names: ['e'] };
const EMPTY: Parts = { conditions: [], values: [], orderBy: [], options: {} };

/** A query on one entity class. Each step gives a new builder, so a partial query can be kept and reused. */
export class SelectBuilder<T extends object> {
  readonly #executor: QueryExecutor;
  readonly #type: ClassMetaData;
  #parts = EMPTY;

  constructor(executor: QueryExecutor, type: ClassMetaData) {
    this.#executor = executor;
    this.#type = type;
  }

  /** Adds conditions; all of them must hold. */
  where(equalities: Equalities<T>): SelectBuilder<T> {
    const values = [...this.#parts.values];
    const conditions = [...this.#parts.conditions, ...equalitiesOf(this.#type, ROOT, equalities, values)];
    return this.#with({ conditions, values });
  }

  /** Adds sort keys after those given before. Nulls sort as the largest value. */
  orderBy<const Given extends string>(path: PathOf<T, Given>, direction?: Direction): SelectBuilder<T>;
  orderBy(directions: { readonly [Name in FieldName<T>]?: Direction }): SelectBuilder<T>;
  orderBy(first: string | object, direction: Direction = 'ASC'): SelectBuilder<T> {
    const given = typeof first === 'object' && first !== null ? Object.entries(first) : [[first, direction]];
    const added = given.map(([path, each]: unknown[]): Ordering => {
      if (typeof path !== 'string' || typeof each !== 'string' || !/^(asc|desc)$/i.test(each)) {
        throw new IllegalArgumentError(
          `orderBy takes a field and 'ASC' or 'DESC', not ${describeValue(path)} and ${describeValue(each)}.`,
        );
      }
      return { value: { ...ROOT, names: ['e', ...path.split('.')] }, descending: each.toUpperCase() === 'DESC' };
    });
    return this.#with({ orderBy: [...this.#parts.orderBy, ...added] });
  }

  /** Loads relations or lazy fields with the result. Paging still counts whole entities. */
  fetch<const Given extends string>(...paths: readonly PathOf<T, Given>[]): SelectBuilder<T> {
    return this.#withOptions({ fetch: [...(this.#parts.options.fetch ?? []), ...paths.flat()] });
  }

  fetchPlan(options: Omit<FetchOptions, 'fetch'>): SelectBuilder<T> {
    return this.#withOptions(options);
  }

  lock(mode: LockModeType, options?: LockOptions): SelectBuilder<T> {
    if (mode === undefined) throw new IllegalArgumentError('lock() needs a lock mode, such as PESSIMISTIC_WRITE.');
    return this.#withOptions({ ...options, lock: mode });
  }

  limit(count: number): SelectBuilder<T> {
    return this.#with({ limit: checkCount('limit', count) });
  }

  offset(count: number): SelectBuilder<T> {
    return this.#with({ offset: checkCount('offset', count) });
  }

  async getResultList(): Promise<T[]> {
    return (await this.#executor.list(this.#request())) as T[];
  }

  async getSingleResultOrNull(): Promise<T | null> {
    const found = await this.limit(Math.min(this.#parts.limit ?? 2, 2)).getResultList();
    const entity = this.#type.name;
    if (found.length > 1) throw new NonUniqueResultError(`The query found more than one ${entity}.`, { entity });
    return found[0] ?? null;
  }

  async getSingleResult(): Promise<T> {
    const found = await this.getSingleResultOrNull();
    const entity = this.#type.name;
    if (!found)
      throw new NoResultError(`The query found no ${entity}. Use getSingleResultOrNull to allow that.`, { entity });
    return found;
  }

  /** How many entities `getResultList` would give, without loading them. */
  async count(): Promise<number> {
    if (this.#parts.options.lock !== undefined)
      throw new IllegalArgumentError('count() loads no entities, so it cannot lock them.');
    return this.#executor.count(this.#request());
  }

  async exists(): Promise<boolean> {
    return (await this.count()) > 0;
  }

  toSQL(): { sql: string; params: unknown[] } {
    return this.#executor.describe(this.#request());
  }

  #request(): QueryRequest {
    const { conditions, orderBy, limit, offset, options, values } = this.#parts;
    const query: SelectQuery = {
      kind: 'select',
      distinct: false,
      items: [],
      sources: [{ kind: 'range', entity: this.#type.name, variable: 'e' }],
      where: conditions.length > 1 ? { kind: 'and', operands: conditions } : conditions[0],
      orderBy,
    };
    const parameters = values.map((_, index) => `${index + 1}`);
    return { shape: { key: JSON.stringify(query), statement: () => query, navigation: 'left', parameters }, values, limit, offset, options };
  }

  #withOptions(options: ReadOptions): SelectBuilder<T> {
    return this.#with({ options: { ...this.#parts.options, ...options } });
  }

  #with(changes: Partial<Parts>): SelectBuilder<T> {
    const next = new SelectBuilder<T>(this.#executor, this.#type);
    next.#parts = { ...this.#parts, ...changes };
    return next;
  }
}

function checkCount(name: string, count: number): number {
  if (Number.isSafeInteger(count) && count >= 0) return count;
  throw new IllegalArgumentError(`${name} takes a whole number of at least 0, not ${describeValue(count)}.`);
}
