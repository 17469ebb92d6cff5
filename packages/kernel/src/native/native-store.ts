import type { NativeRequest, NativeSyntax, QuerySql, RoutineKind } from '@perdure/query';
import type { FetchPlan } from '../fetch/fetch-plan';

export interface NativeExecution {
  readonly request: NativeRequest;
  /** The values of an entity's id; undefined for any other object. */
  readonly idOf: (value: object) => readonly unknown[] | undefined;
  /** One for each of the result's entities. */
  readonly plans: readonly FetchPlan[];
}

/** Runs one query of the application's own. `reads` says that it certainly writes nothing. */
export type AroundQuery = <T>(run: () => Promise<T>, reads: boolean) => Promise<T>;

/**
 * One entity manager's way to run SQL that the application wrote. A row holds the result's items: first a `StateRow`
 * or null for each entity, then finished values.
 */
export interface NativeStore {
  readonly syntax: NativeSyntax;
  routineKind(name: string, options: NativeRequest['options']): Promise<RoutineKind>;
  read(execution: NativeExecution, most: number | undefined): Promise<unknown[][]>;
  count(execution: NativeExecution): Promise<number>;
  stream(execution: NativeExecution, batchSize: number): AsyncIterableIterator<unknown[][]>;
  update(execution: NativeExecution): Promise<number>;
  /** Throws for a value that cannot be bound. */
  describe(execution: NativeExecution): QuerySql;
  explain(execution: NativeExecution): Promise<string>;
  /** A knex whose queries run in this manager's transaction. */
  client(around: AroundQuery): unknown;
}
