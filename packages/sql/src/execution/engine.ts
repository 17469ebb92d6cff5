import { ConnectionError } from '@perdure/config';
import type { SqlType } from '../model/column';
import type { Cancellation } from './cancellation';
import type { Connection, RawConnection } from './connection';
import type { ConnectionPool } from './connection-pool';
import type { BeginOptions, Execute, ExecuteResult, LockRequest } from './sql-session';

/** A synchronous driver answers at once, and its callers save their promises. */
export type Eventually<T> = T | Promise<T>;

export const NO_PARAMS: readonly unknown[] = Object.freeze([]);

export interface RunOptions {
  readonly cancellation?: Cancellation;
  /** Asks for the columns' names and types, and for exact integers. */
  readonly described?: boolean;
  /** Sends the statement in knex's way and keeps the answer, in place of our own way. */
  readonly foreign?: (raw: RawConnection) => Promise<void>;
}

export interface Request extends RunOptions {
  readonly text: string;
  readonly params: readonly unknown[];
  readonly returnsRows: boolean;
  readonly write: boolean;
  readonly lock: LockRequest | undefined;
  /** It sets, releases or rolls back to a savepoint, which even a read-only transaction may. */
  readonly savepoint?: boolean;
}

export function plainRequest(text: string, write = false, params = NO_PARAMS): Request {
  return { text, params, returnsRows: !write, write, lock: undefined };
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
  /** Where its unqualified names resolve. */
  readonly schema: string | undefined;
  readonly mayUseReplica: boolean;
  readReplica: boolean;
  /** The sessions whose transaction callbacks the current call runs in. */
  enclosers(): ReadonlySet<Holder>;
  /** Dooms the open transaction and rolls it back, after the statements in flight. */
  abort(reason: Error): void;
}

const NO_HOLDERS: ReadonlySet<Holder> = new Set();

/** For a statement of our own, which belongs to no session. */
export function loneHolder(engine: Engine, cancellation?: Cancellation): Holder {
  return {
    engine,
    cancellation,
    schema: undefined,
    mayUseReplica: false,
    readReplica: false,
    enclosers: () => NO_HOLDERS,
    abort: ignore,
  };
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
  /** Whether the database holds nothing of it that an error could have spoilt. */
  readonly isPristine: boolean;
  /** Whether a savepoint must have been sent for the request, or its failure, to be undone. */
  needsSavepoint(request: Request): boolean;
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
  /** Milliseconds that any of its statements may wait for a row. */
  readonly lockTimeout?: number;
}

export function keepsSnapshot({ isolation }: BeginOptions): boolean {
  return isolation === 'REPEATABLE_READ' || isolation === 'SERIALIZABLE';
}

/** Where sessions send their work: an engine, or what stands before it, such as a sandbox. */
export interface Runner {
  /** Runs a statement outside any transaction. */
  run(holder: Holder, request: Request): Eventually<ExecuteResult>;
  openCursor(holder: Holder, request: Request): Promise<Cursor>;
  begin(holder: Holder, options: EngineOptions): EngineTransaction;
}

/** One server, as statistics and the health check see it. */
export interface Server {
  readonly pool: ConnectionPool;
  /** Rejects unless the server answers. Gives what is amiss with one that does. */
  check(holder: Holder): Promise<string | undefined>;
}

export interface Replicas extends Runner {
  readonly servers: readonly Server[];
  start(): Promise<void>;
  close(): Promise<void>;
}

/** What it takes for a savepoint to stand in for a transaction. */
export interface SandboxRules {
  /** Runs just after the savepoint is set. */
  enter(holder: Holder): Promise<void>;
  /** Runs just before it is released, and fails where COMMIT would. */
  leave(holder: Holder, wrote: boolean): Promise<void>;
}

/** A setting of connections that are not ours alone, under which values of some types would be read wrongly. */
export interface Misreading {
  readonly types: readonly SqlType[];
  readonly message: string;
}

/** How one kind of database lends connections and runs transactions. */
export interface Engine extends Runner, Server {
  /** Known once it has started. */
  readonly misreadings?: readonly Misreading[];
  /** Connects once, to find mistakes in the settings. */
  start(holder: Holder): Promise<void>;
  /** Whether a request may write or lock. */
  writes(request: Request): boolean;
  /** Throws unless sessions can be confined to a schema of this name. */
  checkSchema(name: string): void;
  explain(text: string, query: (text: string) => Promise<unknown[][]>): Promise<string>;
  sandboxRules(connection: Connection): Promise<SandboxRules>;
  openListener?(url: string | undefined): Promise<RawConnection>;
  close(): Promise<void>;
}

export function closedError(): ConnectionError {
  return new ConnectionError('The factory is closed, so it has no connections. Finish all work before closing it.');
}

export function ignore(): void {}
