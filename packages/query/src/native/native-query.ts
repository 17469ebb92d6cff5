import { describeValue, IllegalArgumentError, IllegalStateError, suggest } from '@perdure/config';
import type { QuerySql } from '../execution/query-executor';
import type { LockModeType, LockOptions } from '../execution/query-options';
import { checkCount } from '../execution/runnable-query';
import { checkDefined, ConfigurableQuery, spelled } from './configurable-query';
import type { NativeExecutor, NativeRequest, NativeRow, NativeStatement, ResolvedResult } from './native-executor';
import { NativeSql } from './native-sql';

export function createNativeQuery<T>(
  executor: NativeExecutor,
  source: string | NativeSql,
  result: ResolvedResult | undefined,
): NativeQuery<T> {
  if (typeof source === 'string') return new NativeQuery(executor, executor.syntax.parse(source), result);
  if (!(source instanceof NativeSql))
    throw new IllegalArgumentError(`A native query is a string or a sql template, not ${describeValue(source)}.`);
  const { text, values } = NativeSql.expand(source);
  const statement = executor.syntax.parse(text);
  const places = statement.places.filter((name) => name.startsWith('$'));
  if (places.length !== values.length || places.some((name, index) => name !== `$${index + 1}`)) {
    throw new IllegalArgumentError(
      "A sql template's values cannot stand inside quotes or comments, nor can it name parameters :$1, :$2… itself. Write LIKE ${`%${text}%`}, not LIKE '%${text}%'.",
    );
  }
  return new NativeQuery(executor, statement, result, new Map(places.map((name, index) => [name, values[index]])));
}

/** A query in the database's own SQL. It can be run again. */
export class NativeQuery<T = NativeRow> extends ConfigurableQuery<T> {
  readonly #executor: NativeExecutor;
  readonly #statement: NativeStatement;
  readonly #values: Map<string, unknown>;
  #limit: number | undefined;
  #offset: number | undefined;

  constructor(
    executor: NativeExecutor,
    statement: NativeStatement,
    result: ResolvedResult | undefined,
    values = new Map<string, unknown>(),
  ) {
    super(result);
    this.#executor = executor;
    this.#statement = statement;
    this.#values = values;
  }

  /** `name` is a name without its colon, or a position from 1. After `IN`, an array or set stands for its elements. */
  override setParameter(name: string | number, value: unknown): this {
    const { parameters } = this.#statement;
    if (!parameters.includes(String(name))) {
      const hint = suggest(String(name), parameters) || ` It has ${parameters.map(spelled).join(', ') || 'none'}.`;
      throw new IllegalArgumentError(`The query has no parameter ${describeValue(name)}.${hint}`);
    }
    this.#values.set(String(name), checkDefined(name, value));
    return this;
  }

  /** How many rows to skip. */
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

  /** Always throws, as in JPA. It is here for a named query, whose type does not tell that it is native. */
  setLockMode(_mode: LockModeType, _options?: LockOptions): this {
    throw new IllegalStateError(
      'A native query takes no lock mode. Lock in its SQL, or lock its results with em.lock.',
    );
  }

  /** How many results `getResultList` would give, without loading them. */
  async count(): Promise<number> {
    this.#requireSelect('count');
    return this.#executor.count(this.#request());
  }

  protected override results(most?: number): Promise<unknown[]> {
    return this.#executor.list(this.#request(), most);
  }

  override getResultStream(): AsyncIterableIterator<T> {
    return this.#executor.stream(this.#request()) as AsyncIterableIterator<T>;
  }

  /** Runs any statement as a write, and gives the number of rows that it wrote or returned. */
  override async executeUpdate(): Promise<number> {
    return this.#executor.update(this.#request());
  }

  override toSQL(): QuerySql {
    return this.#executor.describe(this.#request());
  }

  override async explain(): Promise<string> {
    return this.#executor.explain(this.#request());
  }

  #requireSelect(method: string): void {
    if (!this.#statement.isSelect) throw new IllegalStateError(`${method} needs a SELECT that writes nothing.`);
  }

  #request(): NativeRequest {
    const statement = this.#statement;
    const unbound = statement.parameters.find((name) => !this.#values.has(name));
    if (unbound !== undefined) {
      const hint = /^\d/.test(unbound) ? ' For a ? that is an operator, write ??.' : '';
      throw new IllegalStateError(`The parameter ${spelled(unbound)} has no value. Call setParameter.${hint}`);
    }
    // A copy, since the query may be given other values while this execution waits its turn.
    return { ...this.execution, statement, values: new Map(this.#values), limit: this.#limit, offset: this.#offset };
  }
}
