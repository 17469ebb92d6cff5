import type { DBDictionary } from '../dictionary/db-dictionary';
import { closedError, type Engine } from './engine';
import type { RowStream } from './row-stream';
import { Session, type SessionHost } from './session';
import type { SqlSession } from './sql-session';
import type { StatementListener, StatementMonitor } from './statement-monitor';

/** The connections to one database. */
export interface Database {
  readonly dictionary: DBDictionary;
  /** Starts write transactions with the savepoint that `SqlSession.keepOnRollback` needs. */
  preserveOnRollback: boolean;
  /** Gives the session of the transaction callback that the caller runs in, so that a nested deadlock fails fast. */
  enclosingSession: () => SqlSession | undefined;

  session(): SqlSession;
  /** Reports every statement sent, failed ones too. Gives the function that stops it. */
  onStatement(listener: StatementListener): () => void;
  /** Runs and commits a transaction of its own, without waiting for a full pool. */
  autonomous<T>(work: (session: SqlSession) => Promise<T>): Promise<T>;
  /** Waits for running statements, ends streams, rolls back open transactions and disconnects. */
  close(): Promise<void>;
}

export class EngineDatabase implements Database, SessionHost {
  preserveOnRollback = false;
  enclosingSession: () => SqlSession | undefined = () => undefined;
  readonly streams = new Set<RowStream>();
  private closing?: Promise<void>;

  constructor(
    readonly dictionary: DBDictionary,
    readonly engine: Engine,
    readonly monitor: StatementMonitor,
  ) {}

  session(): Session {
    return new Session(this);
  }

  onStatement(listener: StatementListener): () => void {
    return this.monitor.subscribe(listener);
  }

  async autonomous<T>(work: (session: SqlSession) => Promise<T>): Promise<T> {
    const session = new Session(this, true);
    // Whatever the server's default, so that updating a counter waits instead of failing.
    session.begin({ isolation: 'READ_COMMITTED' });
    let result: T;
    try {
      result = await work(session);
    } catch (error) {
      await session.rollback();
      throw error;
    }
    await session.commit();
    return result;
  }

  close(): Promise<void> {
    for (const stream of this.streams) void stream.interrupt(closedError());
    return (this.closing ??= this.engine.close());
  }
}
