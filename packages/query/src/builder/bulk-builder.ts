import * as set from '../execution/option-checks';
import type { QueryExecutor, QueryRequest, QuerySql } from '../execution/query-executor';
import type { FlushModeType, QueryOptions } from '../execution/query-options';
import { refuseSteps } from './select-steps';
import { NO_SETTINGS, requestFor, type Settings } from './terms/built-request';
import type { BulkParts, SelectParts } from './terms/query-parts';

/** An update or delete that runs in the database, without loading entities. */
export class BulkBuilder {
  readonly #executor: QueryExecutor;
  readonly #query: BulkParts;
  readonly #options: QueryOptions;

  constructor(executor: QueryExecutor, query: BulkParts, options: QueryOptions) {
    this.#executor = executor;
    this.#query = query;
    this.#options = options;
  }

  flushMode(mode: FlushModeType): BulkBuilder {
    return new BulkBuilder(this.#executor, this.#query, set.withFlushMode(this.#options, mode));
  }

  timeout(milliseconds: number): BulkBuilder {
    return new BulkBuilder(this.#executor, this.#query, set.withTimeout(this.#options, milliseconds));
  }

  signal(signal: AbortSignal): BulkBuilder {
    return new BulkBuilder(this.#executor, this.#query, set.withSignal(this.#options, signal));
  }

  /** Gives the number of entities that were updated or deleted. */
  async executeUpdate(): Promise<number> {
    return this.#executor.update(this.#request());
  }

  toSQL(): QuerySql {
    return this.#executor.describe(this.#request());
  }

  async explain(): Promise<string> {
    return this.#executor.explain(this.#request());
  }

  #request(): QueryRequest {
    return requestFor(this.#executor.metamodel, this.#query, { ...NO_SETTINGS, options: this.#options });
  }
}

/** Ignoring a step here would change more rows than the select finds. */
export function bulkOf(
  executor: QueryExecutor,
  kind: BulkParts['kind'],
  query: SelectParts,
  { limit, offset, options }: Settings,
  assignments: BulkParts['assignments'],
): BulkBuilder {
  const { flushMode, queryTimeout, signal, ...others } = options;
  refuseSteps(`A bulk ${kind}`, { joins: query.sources.length > 1 }, 'Use paths, some() or exists().');
  refuseSteps(`A bulk ${kind}`, {
    'limit() or offset()': (limit ?? offset) !== undefined,
    'orderBy()': query.orderBy.length,
    'project() or distinct()': query.projection ?? query.distinct,
    'groupBy() or having()': query.having ?? query.groupBy.length,
    'fetch(), lock() or readOnly()': Object.keys(others).length,
  });
  return new BulkBuilder(executor, { kind, target: query.sources[0], assignments, where: query.where }, options);
}
