import type { ColumnType } from '../model/column';

export type IsolationLevel = 'READ_UNCOMMITTED' | 'READ_COMMITTED' | 'REPEATABLE_READ' | 'SERIALIZABLE';

export interface BeginOptions {
  readonly isolation?: IsolationLevel;
  /** For DDL: keeps other schema changes out until the end, and lets SQLite rebuild tables. */
  readonly schemaChange?: boolean;
  /** A write or a lock fails with an IllegalStateError, and dooms the transaction. */
  readonly readOnly?: boolean;
  /**
   * Cancels whatever the transaction runs or waits for, dooms it with the signal's reason and rolls it back at once.
   * Statements then reject with that reason. It stays the session's transaction until `commit` or `rollback`. A COMMIT
   * that has been sent is not interrupted.
   */
  readonly signal?: AbortSignal;
}

/** Ending a savepoint ends those inside it. Once one of its methods has succeeded, `rollback` does nothing. */
export interface Savepoint {
  /** Rejects while the transaction is doomed, and then `rollback` is still possible. */
  release(): Promise<void>;
  /**
   * Undoes the statements since, ends the streams opened since, and calls with false the completion listeners added
   * since. It lifts the doom of an error since, unless the database cannot go on: `SqlSession.failure` tells.
   */
  rollback(): Promise<void>;
}

/** Runs one query of `SqlSession.knex`. `reads` is false for one that may write or lock, and for a savepoint. */
export type AroundQuery = <T>(run: () => Promise<T>, reads: boolean) => Promise<T>;

export interface LockRequest {
  readonly exclusive: boolean;
  /** Milliseconds; 0 does not wait. A request that has one and fails leaves the transaction usable. */
  readonly timeout?: number;
  readonly skipLocked?: boolean;
}

/** A statement that is cancelled after it has started dooms its transaction. Outside one it has changed nothing. */
export interface StatementControl {
  /** Milliseconds from the call, waits included, until QueryTimeoutError; 0 is no limit. A stream has it per batch. */
  readonly timeout?: number;
  /** Rejects with the signal's reason. */
  readonly signal?: AbortSignal;
}

export interface ResultColumn {
  readonly name: string;
  /** Undefined where the database does not tell, or has a type that we do not know. */
  readonly type: ColumnType | undefined;
}

export interface StreamOptions {
  readonly batchSize: number;
  /** Needs a transaction. */
  readonly lock?: LockRequest;
  readonly control?: StatementControl;
  /** Makes the rows those of `SqlSession.describe`. Called before a batch is given, and for an empty result. */
  readonly onColumns?: (columns: readonly ResultColumn[]) => void;
}

export interface ExecuteResult {
  readonly rows: unknown[][];
  /** The rows that the statement wrote or returned. */
  readonly count: number;
  /** Only when they were asked for. */
  readonly columns?: readonly ResultColumn[];
}

export type Execute = (text: string, params: readonly unknown[], returnsRows?: boolean) => Promise<ExecuteResult>;

/**
 * A line of statements, run in the order they were asked for. It holds a connection only during a statement or a
 * transaction. Parameters and rows are driver values.
 */
export interface SqlSession {
  /** Where unqualified names resolve, unless that is left to the connection. */
  readonly schema: string | undefined;
  readonly inTransaction: boolean;
  /** Whether the transaction is the database's only writer, so that no other can write until it ends. */
  readonly holdsWriteLock: boolean;
  readonly hasStreams: boolean;
  /** The error that doomed the transaction. Later statements and `commit` reject with a RollbackError. */
  readonly failure: Error | undefined;
  /** Whether any read so far went to a replica, whose rows may be older than the primary's. */
  readonly readReplica: boolean;

  /** Sends nothing until a statement needs it. */
  begin(options?: BeginOptions): void;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  /** Needs a transaction. It takes its place among the calls, and sends nothing until a statement needs it. */
  savepoint(): Savepoint;
  /** Keeps later reads off the replicas, but for those of a snapshot that has already been taken on one. */
  usePrimary(): void;

  query(text: string, params: readonly unknown[], lock?: LockRequest, control?: StatementControl): Promise<unknown[][]>;
  /** For writes and DDL. */
  execute(
    text: string,
    params: readonly unknown[],
    returnsRows?: boolean,
    control?: StatementControl,
  ): Promise<ExecuteResult>;
  /** For SQL whose columns we did not choose: gives them too, and a SQLite integer past 2^53 as a bigint. */
  describe(
    text: string,
    params: readonly unknown[],
    write: boolean,
    control?: StatementControl,
  ): Promise<ExecuteResult>;
  /**
   * Gives a query's rows, as they were at the first `next()`, in batches that are never empty. Other calls may run
   * between batches. It belongs to the transaction that is active now, or else at the first `next()`, and fails if
   * that ends first.
   */
  stream(text: string, params: readonly unknown[], options: StreamOptions): AsyncIterableIterator<unknown[][]>;
  /** Releases the open streams, whose next batch then fails with `reason`. */
  endStreams(reason: Error): Promise<void>;
  /** The database's plan for a statement, which it does not run. */
  explain(text: string, params: readonly unknown[], control?: StatementControl): Promise<string>;
  /**
   * Runs several statements with nothing between them, in the transaction or else in one of their own. `work` must
   * use the `execute` it is given: the session's own methods wait for it.
   */
  atomically<T>(work: (execute: Execute) => Promise<T>, control?: StatementControl): Promise<T>;
  /**
   * Gives `work` a knex on the connection of a transaction that has run a statement. The session's own methods wait for
   * it. It is untyped so that applications need not compile knex's declarations.
   */
  withKnex<T>(work: (knex: unknown) => Promise<T>): Promise<T>;
  /**
   * A knex whose queries are statements of this session, and fail with our error classes. Its `transaction` is a
   * savepoint. If rolling that back undoes a write that did not come from knex, the transaction is doomed.
   */
  knex(around?: AroundQuery): unknown;

  /** Called once when the transaction ends; at once outside one. An unknown outcome counts as not committed. */
  onCompletion(listener: (committed: boolean) => void): void;
  /**
   * Makes a rollback run `redo` and commit that alone, before another writer can step in. Needs
   * `Database.preserveOnRollback`. Calls `lost` when it cannot be done.
   */
  keepOnRollback(redo: (execute: Execute) => Promise<void>, lost: () => void): void;
}
