import { ConnectionError } from '@perdure/config';
import type { Cancellation } from './cancellation';
import type { Connection } from './connection';
import type { BeginOptions, Execute, ExecuteResult, LockRequest } from './sql-session';

/** A synchronous driver answers at once, and its callers save their promises. */
export type Eventually<T> = T | Promise<T>;

export const NO_PARAMS: readonly unknown[] = Object.freeze([]);

export interface RunOptions {
  readonly cancellation?: Cancellation;
  /** Asks for the columns' names and types, and for exact integers. */
  readonly described?: boolean;
}

export interface Request extends RunOptions {
  readonly text: string;
  readonly params: readonly unknown[];
  readonly returnsRows: boolean;
  readonly write: boolean;
  readonly lock: LockRequest | undefined;
}

/** A query that is read bit by bit. Its calls never overlap with each other or with its session's. */
export interface Cursor {
  /** Fewer rows than `count` are the last. */
  read(count: number, cancellation: Cancellation | undefined): Eventually<ExecuteResult>;
  /** Whether its session's next statement would wait for it forever, or change what it gives. */
  obstructs(request: Request, needsConnection: boolean): boolean;
  close(transactionEnds: boolean): Promise<void>;
}

/** A session, as those that lend it connections and locks see it. */
export interface Holder {
  readonly engine: Engine;
  /** Ends the waits of the call that is running. */
  readonly cancellation: Cancellation | undefined;
  /** The sessions whose transaction callbacks the current call runs in. */
  enclosers(): ReadonlySet<Holder>;
  /** Dooms the open transaction and rolls it back, after the statements in flight. */
  abort(reason: Error): void;
}

export interface KeptWork {
  readonly redo: (execute: Execute) => Promise<void>;
  readonly lost: () => void;
}

/** One transaction on one database. Its calls never overlap. */
export interface EngineTransaction {
  readonly holdsWriteLock: boolean;
  readonly holdsConnection: boolean;
  readonly connection: Connection | undefined;
  run(request: Request): Eventually<ExecuteResult>;
  openCursor(request: Request): Promise<Cursor>;
  /** Ends the transaction even when it rejects. */
  commit(kept: readonly KeptWork[]): Promise<void>;
  /** Never rejects, and may be repeated. */
  rollback(kept: readonly KeptWork[]): Promise<void>;
}

export interface EngineOptions extends BeginOptions {
  readonly autonomous: boolean;
  readonly preserveOnRollback: boolean;
}

/** How one kind of database lends connections and runs transactions. */
export interface Engine {
  readonly pool: { readonly options: { readonly client: { readonly driverName: string } } };
  /** Connects once, to find mistakes in the settings. */
  start(holder: Holder): Promise<void>;
  /** Runs a statement outside any transaction. */
  run(holder: Holder, request: Request): Eventually<ExecuteResult>;
  openCursor(holder: Holder, request: Request): Promise<Cursor>;
  explain(text: string, query: (text: string) => Promise<unknown[][]>): Promise<string>;
  begin(holder: Holder, options: EngineOptions): EngineTransaction;
  close(): Promise<void>;
}

export function closedError(): ConnectionError {
  return new ConnectionError('The factory is closed, so it has no connections. Finish all work before closing it.');
}

export function ignore(): void {}
