import type { ClassMetaData, EntityClass } from '@perdure/metadata';
import { withFetch, withLock } from '../execution/option-checks';
import type { QueryExecutor } from '../execution/query-executor';
import type { LockModeType, LockOptions } from '../execution/query-options';
import { filterCondition } from '../jdoql/filter-condition';
import { type BulkBuilder, bulkOf } from './bulk-builder';
import { assignmentsOf, equalitiesOf } from './equalities';
import { exampleConditions, type ExampleOptions } from './example';
import type {
  Assignments,
  Condition,
  Example,
  Expr,
  Joined,
  PathExpr,
  Selected,
  Selection,
  Sorting,
} from './expression-types';
import { type KeysetPage, keysetPage } from './keyset';
import type { Equalities, FieldName, PathOf } from './path-types';
import { ResultBuilder } from './result-builder';
import * as step from './select-steps';
import { NO_SETTINGS, type Settings } from './terms/built-request';
import { junction } from './terms/operation-term';
import { Variable } from './terms/path-term';
import { itemsOf, selectFrom, type SelectParts } from './terms/query-parts';
import type { Term } from './terms/term';

export type Direction = 'ASC' | 'DESC' | 'asc' | 'desc';

/** A query on the entity `T` that gives `R`s. Its lambdas receive `Vars`: the entity, then each join. */
export class SelectBuilder<T extends object, R = T, Vars extends unknown[] = [PathExpr<T>]> extends ResultBuilder<R> {
  readonly #type: ClassMetaData;

  constructor(
    executor: QueryExecutor,
    type: ClassMetaData,
    protected override readonly query: SelectParts = selectFrom(type.describedType, new Variable()),
    settings = NO_SETTINGS,
  ) {
    super(executor, settings);
    this.#type = type;
  }

  /** Adds a condition, or values that the entity's own fields must equal. All conditions must hold. */
  where(condition: ((...variables: Vars) => Condition) | Equalities<T>): this {
    if (typeof condition === 'function') return this.#with(step.withWhere(this.query, condition));
    return this.#withAll(equalitiesOf(this.#type, this.#root, condition));
  }

  /** Adds a condition for each field that the example has, through relations, embeddables and collections. */
  example(example: T | Example<T>, options: ExampleOptions = {}): this {
    return this.#withAll(exampleConditions(this.#type, this.#root, example, options));
  }

  /** Adds a condition in JDOQL, such as `"publisher.name == :name && price < 5"`. */
  filter(jdoql: string, parameters: Readonly<Record<string, unknown>> = {}): this {
    return this.#withAll([filterCondition(this.executor.metamodel, this.#type, this.#root, jdoql, parameters)]);
  }

  /** Joins a relation or collection. Later lambdas receive its variable after the earlier ones. */
  join<C extends object | null>(
    path: (...variables: Vars) => Expr<C>,
    on?: (...variables: [...Vars, Joined<C>]) => Condition,
  ): SelectBuilder<T, R, [...Vars, Joined<C>]>;
  /** Joins an entity that no relation leads to. */
  join<E extends object>(
    type: EntityClass<E>,
    on: (...variables: [...Vars, PathExpr<E>]) => Condition,
  ): SelectBuilder<T, R, [...Vars, PathExpr<E>]>;
  join(target: unknown, ...on: unknown[]): unknown {
    return this.#with(step.withJoin(this.query, 'inner', target, on));
  }

  /** Like `join`, but keeps the rows that have no match, with null for the variable. */
  leftJoin<C extends object | null>(
    path: (...variables: Vars) => Expr<C>,
    on?: (...variables: [...Vars, Joined<C>]) => Condition,
  ): SelectBuilder<T, R, [...Vars, Joined<C, null>]>;
  leftJoin<E extends object>(
    type: EntityClass<E>,
    on: (...variables: [...Vars, PathExpr<E>]) => Condition,
  ): SelectBuilder<T, R, [...Vars, PathExpr<E | null>]>;
  leftJoin(target: unknown, ...on: unknown[]): unknown {
    return this.#with(step.withJoin(this.query, 'left', target, on));
  }

  /** Says what a result is: one value, a tuple or an object. */
  project<const S extends Selection>(selection: (...variables: Vars) => S): SelectBuilder<T, Selected<S>, Vars> {
    const query = step.withProjection(this.query, selection);
    return new SelectBuilder(this.executor, this.#type, query, this.#fetchable(query, this.settings));
  }

  distinct(): this {
    return this.#with({ ...this.query, distinct: true });
  }

  groupBy(keys: (...variables: Vars) => Expr<unknown> | readonly Expr<unknown>[]): this {
    return this.#with(step.withGroupBy(this.query, keys));
  }

  having(condition: (...variables: Vars) => Condition): this {
    return this.#with(step.withHaving(this.query, condition));
  }

  /** Adds sort keys after those given before. Nulls sort as the largest value, unless `asc` or `desc` says otherwise. */
  orderBy(keys: ((...variables: Vars) => Sorting) | { readonly [Name in FieldName<T>]?: Direction }): this;
  orderBy<const Given extends string>(path: PathOf<T, Given>, direction?: Direction): this;
  orderBy(first: unknown, direction: Direction = 'ASC'): this {
    const added =
      typeof first === 'function'
        ? step.sortKeysOf(step.evaluate('orderBy()', first, this.query))
        : step.namedSortKeys(this.#root, first, direction);
    return this.#with({ ...this.query, orderBy: [...this.query.orderBy, ...added] });
  }

  /** Loads relations or lazy fields with the result. Paging still counts whole entities. */
  fetch<const Given extends string>(...paths: readonly PathOf<T, Given>[]): this {
    const options = withFetch(this.settings.options, paths);
    return this.withSettings(this.#fetchable(this.query, { ...this.settings, options }));
  }

  lock(mode: LockModeType, options?: LockOptions): this {
    return this.withOptions(withLock(this.settings.options, mode, options));
  }

  /** The `limit` results that follow a cursor, or with none the first ones. A late page is as quick as an early one. */
  getKeysetPage(cursor?: string | null): Promise<KeysetPage<R>> {
    return keysetPage(this.executor, this.#type, this.query, this.settings, cursor);
  }

  /** Sets fields of every entity that the conditions select, in the database. End it with `executeUpdate`. */
  update(values: Assignments<T> | ((entity: PathExpr<T>) => Assignments<T>)): BulkBuilder {
    const given = typeof values === 'function' ? step.evaluate('update()', values, this.query) : values;
    return bulkOf(this.executor, 'update', this.query, this.settings, assignmentsOf(this.#type, this.#root, given));
  }

  /** Deletes every entity that the conditions select, in the database. End it with `executeUpdate`. */
  delete(): BulkBuilder {
    return bulkOf(this.executor, 'delete', this.query, this.settings, []);
  }

  protected override get subject(): string | undefined {
    return this.query.projection ? undefined : this.#type.name;
  }

  protected override withSettings(settings: Settings): this {
    return new SelectBuilder<T, R, Vars>(this.executor, this.#type, this.query, settings) as this;
  }

  get #root(): Variable {
    return this.query.sources[0].variable;
  }

  /** Fetch paths are checked against `T`, but are applied to the first entity that is selected. */
  #fetchable(query: SelectParts, settings: Settings): Settings {
    const misplaced = settings.options.fetch && itemsOf(query)[0] !== this.#root;
    step.refuseSteps(`A projection that does not start with the ${this.#type.name} itself`, { 'fetch()': misplaced });
    return settings;
  }

  #withAll(conditions: readonly Term[]): this {
    return conditions.length > 0 ? this.#with(step.withCondition(this.query, junction('and', conditions))) : this;
  }

  #with(query: SelectParts): this {
    return new SelectBuilder<T, R, Vars>(this.executor, this.#type, query, this.settings) as this;
  }
}
