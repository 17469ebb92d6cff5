import { describeValue, IllegalArgumentError, isPlainObject } from '@perdure/config';
import * as set from '../execution/option-checks';
import type { FetchOptions, FlushModeType, QueryOptions } from '../execution/query-options';
import { RunnableQuery } from '../execution/runnable-query';
import type { ResolvedResult } from './native-executor';

/** The settings that native queries and routine calls share. As in JPA, a setter changes the query and returns it. */
export abstract class ConfigurableQuery<T> extends RunnableQuery<T> {
  #options: QueryOptions = {};
  readonly #result: ResolvedResult | undefined;

  protected constructor(result: ResolvedResult | undefined) {
    super();
    this.#result = result;
  }

  abstract setParameter(name: string | number, value: unknown): this;

  /** By name from an object, or by position from an array, whose first element is parameter 1. */
  setParameters(values: Readonly<Record<string, unknown>> | readonly unknown[]): this {
    if (Array.isArray(values)) for (const [index, value] of values.entries()) this.setParameter(index + 1, value);
    else if (isPlainObject(values)) for (const name of Object.keys(values)) this.setParameter(name, values[name]);
    else throw new IllegalArgumentError(`setParameters takes an object or an array, not ${describeValue(values)}.`);
    return this;
  }

  /** `AUTO` flushes every pending change first, since SQL can read any table. */
  setFlushMode(mode: FlushModeType): this {
    return this.#use(set.withFlushMode(this.#options, mode));
  }

  /** Loads relations or lazy fields of the first entity of each row, with further statements. */
  fetch(...paths: readonly string[]): this {
    this.#requireEntities('fetch');
    return this.#use(set.withFetch(this.#options, paths));
  }

  fetchPlan(plan: Omit<FetchOptions, 'fetch'>): this {
    this.#requireEntities('fetchPlan');
    return this.#use(set.withFetchPlan(this.#options, plan));
  }

  /** Entities come detached, and without the snapshot that tracking changes takes. */
  readOnly(readOnly = true): this {
    return this.#use(set.withReadOnly(this.#options, readOnly));
  }

  timeout(milliseconds: number): this {
    return this.#use(set.withTimeout(this.#options, milliseconds));
  }

  signal(signal: AbortSignal): this {
    return this.#use(set.withSignal(this.#options, signal));
  }

  protected get execution(): { readonly result: ResolvedResult | undefined; readonly options: QueryOptions } {
    return { result: this.#result, options: this.#options };
  }

  protected override get subject(): string | undefined {
    return this.#result?.entities[0]?.type.name;
  }

  #requireEntities(method: string): void {
    if (!this.#result?.entities.length) throw new IllegalArgumentError(`${method} needs a query that gives entities.`);
  }

  #use(options: QueryOptions): this {
    this.#options = options;
    return this;
  }
}

export function checkDefined(name: string | number, value: unknown): unknown {
  if (value !== undefined) return value;
  throw new IllegalArgumentError(`The value of ${spelled(name)} is undefined. Pass null for null.`);
}

export function spelled(name: string | number): string {
  return /^\d/.test(String(name)) ? `?${name}` : `:${name}`;
}
