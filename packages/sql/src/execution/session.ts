import {
  IllegalArgumentError,
  IllegalStateError,
  LockTimeoutError,
  messageOf,
  RollbackError,
  TransactionRequiredError,
} from '@perdure/config';
import type { Engine, EngineTransaction, Eventually, Holder, KeptWork, Request } from './engine';
import type { BeginOptions, Execute, ExecuteResult, LockRequest, SqlSession } from './sql-session';
import type { StatementMonitor } from './statement-monitor';

const ISOLATION_LEVELS = ['READ_UNCOMMITTED', 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE'];

export interface SessionHost {
  readonly engine: Engine;
  readonly monitor: StatementMonitor;
  readonly preserveOnRollback: boolean;
  enclosingSession(): SqlSession | undefined;
}

interface Transaction {
  readonly work: EngineTransaction;
  readonly parent: SqlSession | undefined;
  readonly listeners: ((committed: boolean) => void)[];
  readonly kept: KeptWork[];
  failure: Error | undefined;
}

/** Orders the calls on a session, and keeps the rules that transactions follow on every database. */
export class Session implements SqlSession, Holder {
  private transaction: Transaction | undefined = undefined;
  /** Settles when the calls made so far have; undefined when they already have. */
  private tail: Promise<void> | undefined = undefined;

  constructor(
    private readonly host: SessionHost,
    private readonly autonomous = false,
  ) {}

  get engine(): Engine {
    return this.host.engine;
  }

  get inTransaction(): boolean {
    return this.transaction !== undefined;
  }

  get holdsWriteLock(): boolean {
    return this.transaction?.work.holdsWriteLock ?? false;
  }

  get failure(): Error | undefined {
    return this.transaction?.failure;
  }

  begin(options: BeginOptions = {}): void {
    if (this.transaction)
      throw new IllegalStateError('A transaction is already active. Commit it or roll it back first.');
    if (options.isolation !== undefined && !ISOLATION_LEVELS.includes(options.isolation)) {
      throw new IllegalArgumentError(
        `"${options.isolation}" is no isolation level. Use one of ${ISOLATION_LEVELS.join(', ')}.`,
      );
    }
    this.transaction = this.newTransaction(options);
  }

  commit(): Promise<void> {
    const { transaction } = this;
    if (!transaction) return Promise.reject(new TransactionRequiredError('There is no active transaction to commit.'));
    this.transaction = undefined;
    return this.schedule(() => this.finish(transaction, true));
  }

  rollback(): Promise<void> {
    const { transaction } = this;
    this.transaction = undefined;
    return this.schedule(() => transaction && this.finish(transaction, false));
  }

  query(text: string, params: readonly unknown[], lock?: LockRequest): Promise<unknown[][]> {
    const { transaction } = this;
    const request: Request = { text, params, returnsRows: true, write: false, lock };
    return this.schedule(() => {
      if (lock?.timeout !== undefined && !(lock.timeout >= 0)) {
        throw new IllegalArgumentError(`A lock timeout is a number of milliseconds, 0 or more, not ${lock.timeout}.`);
      }
      const result =
        lock && !transaction
          ? this.inOwnTransaction((own) => this.perform(own, request))
          : this.perform(transaction, request);
      return result instanceof Promise ? result.then(rowsOf) : result.rows;
    });
  }

  execute(text: string, params: readonly unknown[], returnsRows = false): Promise<ExecuteResult> {
    const { transaction } = this;
    return this.schedule(() => this.perform(transaction, { text, params, returnsRows, write: true, lock: undefined }));
  }

  atomically<T>(work: (execute: Execute) => Promise<T>): Promise<T> {
    const { transaction } = this;
    const run = async (within: Transaction): Promise<T> => {
      try {
        return await work(async (text, params, returnsRows = false) =>
          this.perform(within, { text, params, returnsRows, write: true, lock: undefined }),
        );
      } catch (error) {
        // Some of the statements may have run.
        within.failure ??= error as Error;
        throw error;
      }
    };
    return this.schedule(() => (transaction ? run(transaction) : this.inOwnTransaction(run)));
  }

  onCompletion(listener: (committed: boolean) => void): void {
    if (this.transaction) this.transaction.listeners.push(listener);
    else listener(true);
  }

  keepOnRollback(redo: (execute: Execute) => Promise<void>, lost: () => void): void {
    this.transaction?.kept.push({ redo, lost: () => this.host.monitor.shield('rollback listener', lost) });
  }

  enclosers(): ReadonlySet<Holder> {
    const found = new Set<Session>([this]);
    const current = this.host.enclosingSession();
    if (current instanceof Session) found.add(current);
    for (const { transaction } of found) if (transaction?.parent instanceof Session) found.add(transaction.parent);
    found.delete(this);
    return found;
  }

  abort(reason: Error): void {
    const { transaction } = this;
    if (!transaction) return;
    void this.schedule(() => {
      transaction.failure ??= reason;
      return transaction.work.rollback(transaction.kept.splice(0));
    });
  }

  private newTransaction({ isolation, schemaChange }: BeginOptions): Transaction {
    const { host, autonomous } = this;
    const work = host.engine.begin(this, {
      isolation,
      schemaChange,
      autonomous,
      preserveOnRollback: host.preserveOnRollback,
    });
    return { work, parent: host.enclosingSession(), listeners: [], kept: [], failure: undefined };
  }

  private schedule<T>(task: () => Eventually<T>): Promise<T> {
    let result: Eventually<T>;
    try {
      result = this.tail ? this.tail.then(task) : task();
    } catch (error) {
      return Promise.reject(error);
    }
    if (!(result instanceof Promise)) return Promise.resolve(result);
    const settled = (): void => {
      if (this.tail === tail) this.tail = undefined;
    };
    const tail = (this.tail = result.then(settled, settled));
    return result;
  }

  private perform(transaction: Transaction | undefined, request: Request): Eventually<ExecuteResult> {
    if (!transaction) return this.host.engine.run(this, request);
    if (transaction.failure) throw doomed('can only be rolled back', transaction.failure);
    try {
      const result = transaction.work.run(request);
      return result instanceof Promise ? result.catch((error: unknown) => fail(transaction, request, error)) : result;
    } catch (error) {
      return fail(transaction, request, error);
    }
  }

  private async inOwnTransaction<T>(work: (transaction: Transaction) => Eventually<T>): Promise<T> {
    const transaction = this.newTransaction({});
    let result: T;
    try {
      result = await work(transaction);
    } catch (error) {
      await this.finish(transaction, false);
      throw error;
    }
    await this.finish(transaction, true);
    return result;
  }

  private async finish({ work, kept, listeners, failure }: Transaction, commit: boolean): Promise<void> {
    let committed = false;
    try {
      if (commit && !failure) {
        await work.commit(kept);
        committed = true;
      } else {
        await work.rollback(kept);
        if (commit && failure) throw doomed('was rolled back', failure);
      }
    } finally {
      for (const listener of listeners) this.host.monitor.shield('completion listener', () => listener(committed));
    }
  }
}

function rowsOf(result: ExecuteResult): unknown[][] {
  return result.rows;
}

/** SQLite could go on after most errors and PostgreSQL cannot. One rule for both keeps programs portable. */
function fail(transaction: Transaction, request: Request, error: unknown): never {
  const recovered = request.lock?.timeout !== undefined && error instanceof LockTimeoutError;
  if (!recovered) transaction.failure ??= error as Error;
  throw error;
}

function doomed(outcome: string, cause: Error): RollbackError {
  return new RollbackError(`The transaction ${outcome}, because of an earlier error in it: ${messageOf(cause)}`, {
    cause,
  });
}
