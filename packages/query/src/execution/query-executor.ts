import type { EntityClass, Metamodel } from '@perdure/metadata';
import type { QueryStatement } from '../tree/query-tree';
import type { QueryOptions } from './query-options';

/** A query without its values: what plans are cached by. */
export interface QueryShape {
  /** Equal only for shapes that are equal in all of the below, result classes apart. It is read on every execution. */
  readonly key: string;
  /** Called only when no plan is cached. */
  statement(): QueryStatement;
  /** The text that the tree's offsets point into. */
  readonly text?: string;
  /** What a path does at a null relation: JPQL drops the row (`inner`), the others give null (`left`). */
  readonly navigation: 'inner' | 'left';
  /** The parameters' names, in the order of `QueryRequest.values`. */
  readonly parameters: readonly string[];
}

export interface QueryRequest {
  readonly shape: QueryShape;
  readonly values: readonly unknown[];
  readonly limit?: number;
  readonly offset?: number;
  /** Fetch options apply to the select item that is an entity, or the first of several. */
  readonly options: QueryOptions;
  /** For `SELECT NEW`, besides the unit's `ResultClasses`. */
  readonly resultClasses?: readonly EntityClass[];
}

export interface QuerySql {
  readonly sql: string;
  readonly params: unknown[];
}

/** Runs queries for one entity manager. With one select item a result is that item; with several, an array. */
export interface QueryExecutor {
  readonly metamodel: Metamodel;
  /** Throws if a name or type is wrong, as far as can be told without values. */
  check(shape: QueryShape): void;
  list(request: QueryRequest): Promise<unknown[]>;
  /** How many results `list` would give. */
  count(request: QueryRequest): Promise<number>;
  stream(request: QueryRequest): AsyncIterableIterator<unknown>;
  /** Runs an update or delete, and gives the number of entities that it affected. */
  update(request: QueryRequest): Promise<number>;
  describe(request: QueryRequest): QuerySql;
  /** The database's plan, as lines of text. */
  explain(request: QueryRequest): Promise<string>;
}
