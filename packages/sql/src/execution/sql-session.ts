export type IsolationLevel = 'READ_UNCOMMITTED' | 'READ_COMMITTED' | 'REPEATABLE_READ' | 'SERIALIZABLE';

export interface BeginOptions {
  readonly isolation?: IsolationLevel;
  /** For DDL: keeps other schema changes out until the end, and lets SQLite rebuild tables. */
  readonly schemaChange?: boolean;
}

export interface LockRequest {
  readonly exclusive: boolean;
  /** Milliseconds; 0 does not wait. A request that has one and fails leaves the transaction usable. */
  readonly timeout?: number;
  readonly skipLocked?: boolean;
}

export interface ExecuteResult {
  readonly rows: unknown[][];
  /** The rows that the statement wrote or returned. */
  readonly count: number;
}

export type Execute = (text: string, params: readonly unknown[], returnsRows?: boolean) => Promise<ExecuteResult>;

/**
 * A line of statements, run in the order they were asked for. It holds a connection only during a statement or a
 * transaction. Parameters and rows are driver values.
 */
export interface SqlSession {
  readonly inTransaction: boolean;
  /** Whether the transaction is the database's only writer, so that no other can write until it ends. */
  readonly holdsWriteLock: boolean;
  /** The error that doomed the transaction. Later statements and `commit` reject with a RollbackError. */
  readonly failure: Error | undefined;

  /** Sends nothing until a statement needs it. */
  begin(options?: BeginOptions): void;
  commit(): Promise<void>;
  rollback(): Promise<void>;

  query(text: string, params: readonly unknown[], lock?: LockRequest): Promise<unknown[][]>;
  /** For writes and DDL. */
  execute(text: string, params: readonly unknown[], returnsRows?: boolean): Promise<ExecuteResult>;
  /**
   * Runs several statements with nothing between them, in the transaction or else in one of their own. `work` must
   * use the `execute` it is given: the session's own methods wait for it.
   */
  atomically<T>(work: (execute: Execute) => Promise<T>): Promise<T>;

  /** Called once when the transaction ends; at once outside one. An unknown outcome counts as not committed. */
  onCompletion(listener: (committed: boolean) => void): void;
  /**
   * Makes a rollback run `redo` and commit that alone, before another writer can step in. Needs
   * `Database.preserveOnRollback`. Calls `lost` when it cannot be done.
   */
  keepOnRollback(redo: (execute: Execute) => Promise<void>, lost: () => void): void;
}
