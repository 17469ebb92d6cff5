import {
  ConfigurationError,
  type DatabaseHealth,
  type DatabaseStatistics,
  type HealthOptions,
  IllegalStateError,
  type Tracer,
} from '@perdure/config';
import type { DBDictionary } from '../dictionary/db-dictionary';
import type { ColumnType } from '../model/column';
import { closedError, type Engine, ignore, type Replicas, type Runner } from './engine';
import { checkHealth } from './health';
import type { RowStream } from './row-stream';
import { SchemaView } from './schema-view';
import { Session, type SessionHost } from './session';
import type { SqlSession } from './sql-session';
import type { StatementListener, StatementMonitor } from './statement-monitor';
import { commitAfter } from './transaction-rules';

export interface SessionOptions {
  /** Lets reads outside transactions, and read-only transactions, go to a replica. */
  readonly replicas?: boolean;
  /** The only PostgreSQL schema in which unqualified names resolve. Statements fail if it does not exist. */
  readonly schema?: string;
}

export interface Sandbox {
  /** Rolls back everything since the sandbox began. Never rejects, and may be repeated. */
  end(): Promise<void>;
}

/** The connections to one database. */
export interface Database {
  readonly dictionary: DBDictionary;
  /** Starts write transactions with the savepoint that `SqlSession.keepOnRollback` needs. */
  preserveOnRollback: boolean;
  /** Gives the session of the transaction callback that the caller runs in, so that a nested deadlock fails fast. */
  enclosingSession: () => SqlSession | undefined;
  /** Gets a span for every statement. */
  tracer: Tracer | undefined;

  session(options?: SessionOptions): SqlSession;
  /** A view whose sessions work in a schema. It shares everything else, and closing it closes nothing. */
  inSchema(name: string): Database;
  /** Reports every statement sent, failed ones too. Gives the function that stops it. */
  onStatement(listener: StatementListener): () => void;
  /** Runs and commits a transaction of its own, without waiting for a full pool. */
  autonomous<T>(work: (session: SqlSession) => Promise<T>): Promise<T>;
  /**
   * Until it ends, sessions take turns on one connection, in one transaction of which theirs are savepoints. Where
   * there can be several writers, `autonomous` work stays outside it.
   */
  sandbox(): Promise<Sandbox>;
  /** Throws if the connections' settings would make values of these columns read wrongly. */
  assertReadable(columns: readonly ColumnType[]): void;
  /** For those who remember what a commit stored, such as a block of ids: a sandbox undoes commits. */
  onSandboxEnd(listener: () => void): void;
  /**
   * A pg client outside the pool that PostgreSQL's notifications reach, connected to `url` or as the pool is. The
   * caller ends it.
   */
  openListener(url?: string): Promise<unknown>;
  statistics(): DatabaseStatistics;
  /** Asks every server. Never rejects, and takes no longer than the timeout. */
  health(options?: HealthOptions): Promise<DatabaseHealth>;
  /** Waits for running statements, ends streams, rolls back open transactions and disconnects. */
  close(): Promise<void>;
}

export class EngineDatabase implements Database, SessionHost {
  preserveOnRollback = false;
  enclosingSession: () => SqlSession | undefined = () => undefined;
  runner: Runner;
  readonly streams = new Set<RowStream>();
  readonly transactions = { committed: 0, rolledBack: 0 };
  private readonly sandboxListeners: (() => void)[] = [];
  private openSandbox: Promise<Sandbox> | undefined;
  private closing?: Promise<void>;

  constructor(
    readonly dictionary: DBDictionary,
    readonly engine: Engine,
    readonly monitor: StatementMonitor,
    private readonly replicas: Replicas | undefined,
  ) {
    this.runner = replicas ?? engine;
  }

  get tracer(): Tracer | undefined {
    return this.monitor.tracer;
  }

  set tracer(tracer: Tracer | undefined) {
    this.monitor.tracer = tracer;
  }

  session(options?: SessionOptions): Session {
    const schema = options?.schema;
    if (schema !== undefined) this.engine.checkSchema(schema);
    return new Session(this, schema, options?.replicas === true);
  }

  inSchema(name: string): Database {
    this.engine.checkSchema(name);
    return new SchemaView(this, name);
  }

  onStatement(listener: StatementListener): () => void {
    return this.monitor.subscribe(listener);
  }

  autonomous<T>(work: (session: SqlSession) => Promise<T>, schema?: string): Promise<T> {
    const session = new Session(this, schema, false, true);
    // Whatever the server's default, so that updating a counter waits instead of failing.
    session.begin({ isolation: 'READ_COMMITTED' });
    return commitAfter(session, () => work(session));
  }

  async sandbox(): Promise<Sandbox> {
    if (this.openSandbox) throw new IllegalStateError('A sandbox is already open. End it before beginning another.');
    try {
      return await (this.openSandbox = this.startSandbox());
    } catch (error) {
      this.openSandbox = undefined;
      throw error;
    }
  }

  assertReadable(columns: readonly ColumnType[]): void {
    const found = this.engine.misreadings?.find(({ types }) => columns.some(({ type }) => types.includes(type)));
    if (found) throw new ConfigurationError(found.message);
  }

  onSandboxEnd(listener: () => void): void {
    this.sandboxListeners.push(listener);
  }

  async openListener(url?: string): Promise<unknown> {
    if (!this.engine.openListener) throw new IllegalStateError('Only PostgreSQL has notifications to listen for.');
    return this.engine.openListener(url);
  }

  statistics(): DatabaseStatistics {
    return {
      pool: this.engine.pool.statistics(),
      replicas: (this.replicas?.servers ?? []).map(({ pool }) => ({
        target: pool.options.target,
        ...pool.statistics(),
      })),
      statements: this.monitor.statistics(),
      transactions: { ...this.transactions },
    };
  }

  health(options?: HealthOptions): Promise<DatabaseHealth> {
    return checkHealth(this.engine, this.replicas?.servers ?? [], options);
  }

  close(): Promise<void> {
    for (const stream of this.streams) void stream.interrupt(closedError());
    return (this.closing ??= Promise.all([this.engine.close(), this.replicas?.close()]).then(ignore));
  }

  private async startSandbox(): Promise<Sandbox> {
    const { SandboxRunner } = require('./sandbox') as typeof import('./sandbox');
    const usual = this.runner;
    const sandbox = await SandboxRunner.open(this.engine, this.dictionary.singleWriter, () => {
      this.runner = usual;
      this.openSandbox = undefined;
      for (const listener of this.sandboxListeners) this.monitor.shield('sandbox listener', listener);
    });
    this.runner = sandbox;
    return { end: () => sandbox.end() };
  }
}
