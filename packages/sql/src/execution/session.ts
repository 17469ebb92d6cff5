import { IllegalArgumentError, IllegalStateError, TransactionRequiredError } from '@perdure/config';
import type { DBDictionary } from '../dictionary/db-dictionary';
import { withBoundKnex } from './bound-knex';
import { CallQueue } from './call-queue';
import { Cancellation } from './cancellation';
import { type Cursor, type Engine, type Eventually, type Holder, type Request, type Runner } from './engine';
import { RowStream, type StreamHost } from './row-stream';
import { refuseUnfinished, type SavepointOrigin, SessionSavepoint } from './savepoint';
import type {
  AroundQuery,
  BeginOptions,
  Execute,
  ExecuteResult,
  LockRequest,
  Savepoint,
  SqlSession,
  StatementControl,
  StreamOptions,
} from './sql-session';
import { complete, notify, type Witnesses } from './transaction-end';
import { checkLock, commitAfter, doom, doomed, fail, guarded, outlived, type Transaction } from './transaction-rules';

const ISOLATION_LEVELS = ['READ_UNCOMMITTED', 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE'];

export interface SessionHost extends Witnesses {
  readonly engine: Engine;
  readonly runner: Runner;
  readonly dictionary: DBDictionary;
  readonly preserveOnRollback: boolean;
  /** The open streams of every session. */
  readonly streams: Set<RowStream>;
  enclosingSession(): SqlSession | undefined;
}

/** Orders the calls on a session, and keeps the rules that transactions follow on every database. */
export class Session implements SqlSession, Holder {
  readReplica = false;
  private transaction: Transaction | undefined = undefined;
  private readonly calls = new CallQueue();
  /** The open streams, with the transactions they belong to. */
  private streams: Map<RowStream, Transaction | undefined> | undefined = undefined;

  constructor(
    private readonly host: SessionHost,
    readonly schema: string | undefined,
    public mayUseReplica: boolean,
    private readonly autonomous = false,
  ) {}

  get engine(): Engine {
    return this.host.engine;
  }

  get cancellation(): Cancellation | undefined {
    return this.calls.cancellation;
  }

  get inTransaction(): boolean {
    return this.transaction !== undefined;
  }

  get holdsWriteLock(): boolean {
    return this.transaction?.work.holdsWriteLock ?? false;
  }

  get hasStreams(): boolean {
    return this.streams !== undefined;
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
    const transaction = (this.transaction = this.newTransaction(options));
    transaction.cancellation?.onCancel(() => {
      transaction.failure = undefined;
      doom(transaction, transaction.cancellation!.reason);
      transaction.aborted = true;
      this.rollBackEarly(transaction, transaction.failure!);
    });
  }

  commit(): Promise<void> {
    const { transaction } = this;
    if (!transaction) return Promise.reject(new TransactionRequiredError('There is no active transaction to commit.'));
    this.transaction = undefined;
    return this.calls.schedule(() => this.finish(transaction, true));
  }

  rollback(): Promise<void> {
    const { transaction } = this;
    this.transaction = undefined;
    return this.calls.schedule(() => transaction && this.finish(transaction, false));
  }

  savepoint(origin: SavepointOrigin = 'session'): Savepoint {
    const { transaction } = this;
    if (!transaction) throw new TransactionRequiredError('A savepoint needs an active transaction.');
    return new SessionSavepoint(transaction, origin, {
      schedule: (task) => this.calls.schedule(task),
      streams: () => [...(this.streams ?? [])].flatMap(([stream, owner]) => (owner === transaction ? [stream] : [])),
      send: (request) => this.send(transaction, request),
      notify: (from, to) => notify(transaction, false, this.host, from, to),
    });
  }

  usePrimary(): void {
    this.mayUseReplica = false;
  }

  query(
    text: string,
    params: readonly unknown[],
    lock?: LockRequest,
    control?: StatementControl,
  ): Promise<unknown[][]> {
    const request: Request = { text, params, returnsRows: true, write: false, lock };
    const { transaction } = this;
    if (control || lock || transaction?.cancellation) return this.submit(request, control).then(rowsOf);
    return this.calls.schedule(() => {
      const result = this.perform(transaction, request);
      return result instanceof Promise ? result.then(rowsOf) : result.rows;
    });
  }

  execute(
    text: string,
    params: readonly unknown[],
    returnsRows = false,
    control?: StatementControl,
  ): Promise<ExecuteResult> {
    const request: Request = { text, params, returnsRows, write: true, lock: undefined };
    const { transaction } = this;
    if (control || transaction?.cancellation) return this.submit(request, control);
    return this.calls.schedule(() => this.perform(transaction, request));
  }

  describe(
    text: string,
    params: readonly unknown[],
    write: boolean,
    control?: StatementControl,
  ): Promise<ExecuteResult> {
    return this.submit({ text, params, returnsRows: true, write, lock: undefined, described: true }, control);
  }

  explain(text: string, params: readonly unknown[], control?: StatementControl): Promise<string> {
    return this.engine.explain(text, (statement) => this.query(statement, params, undefined, control));
  }

  stream(text: string, params: readonly unknown[], options: StreamOptions): AsyncIterableIterator<unknown[][]> {
    const { calls } = this;
    let { transaction } = this;
    let started = false;
    const { batchSize, lock, control, onColumns } = options;
    if (!Number.isInteger(batchSize) || batchSize < 1 || batchSize >= 2 ** 31)
      throw new IllegalArgumentError(`A stream's batch size is a whole number, 1 or more, not ${batchSize}.`);
    if (lock && !transaction) throw new TransactionRequiredError('A stream that locks its rows needs a transaction.');
    checkLock(lock);
    const request: Request = { text, params, returnsRows: true, write: false, lock, described: !!onColumns };
    const host: StreamHost = {
      controlled: (task) => {
        // Outside a transaction that has begun meanwhile, it could wait forever for that one's connection.
        if (!started) transaction ??= this.transaction;
        started = true;
        return calls.controlled(control, transaction?.cancellation, task);
      },
      watch: () => Cancellation.start(control, transaction?.cancellation),
      schedule: (task) => calls.schedule(task),
      open: (cancellation) => this.openCursor(transaction, { ...request, cancellation }),
      guard: (cancellation, work) => guarded(transaction, { ...request, cancellation }, work),
      track: (stream, active) => this.track(stream, active, transaction),
    };
    return new RowStream(host, options);
  }

  async endStreams(reason: Error): Promise<void> {
    if (this.streams) await Promise.all([...this.streams.keys()].map((stream) => stream.interrupt(reason)));
  }

  atomically<T>(work: (execute: Execute) => Promise<T>, control?: StatementControl): Promise<T> {
    const { transaction } = this;
    const run = async (within: Transaction): Promise<T> => {
      const { cancellation } = this;
      try {
        return await work(async (text, params, returnsRows = false) =>
          this.perform(within, { text, params, returnsRows, write: true, lock: undefined, cancellation }),
        );
      } catch (error) {
        // Some of the statements may have run.
        doom(within, error);
        throw error;
      }
    };
    const task = (): Promise<T> => (transaction ? run(transaction) : this.inOwnTransaction(run));
    const parent = transaction?.cancellation;
    return control || parent ? this.calls.controlled(control, parent, task) : this.calls.schedule(task);
  }

  withKnex<T>(work: (knex: unknown) => Promise<T>): Promise<T> {
    const { transaction, engine, host } = this;
    return this.calls.schedule(() => {
      const connection = transaction?.work.connection;
      if (!connection) throw new TransactionRequiredError('knex needs a transaction that holds a connection.');
      return withBoundKnex(engine.pool.options.client.driverName, connection, host.monitor, work);
    });
  }

  knex(around?: AroundQuery): unknown {
    const { sessionKnex } = require('./session-knex') as typeof import('./session-knex');
    return sessionKnex(this, this.host.dictionary.native, around);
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
    if (this.transaction) this.rollBackEarly(this.transaction, reason);
  }

  /** Runs any request in its turn. */
  submit(request: Request, control: StatementControl | undefined): Promise<ExecuteResult> {
    const { transaction } = this;
    return this.calls.controlled(control, transaction?.cancellation, (cancellation) => {
      checkLock(request.lock);
      const perform = (within: Transaction | undefined): Eventually<ExecuteResult> =>
        this.perform(within, { ...request, cancellation });
      // A write that is cancelled too late to stop it must still be undone.
      const needsTransaction = request.lock || (request.write && cancellation);
      return needsTransaction && !transaction ? this.inOwnTransaction(perform) : perform(transaction);
    });
  }

  private rollBackEarly(transaction: Transaction, reason: Error): void {
    void this.calls.schedule(async () => {
      if (transaction.ended) return;
      transaction.failure ??= reason;
      transaction.aborted = true;
      await this.endStreamsOf(transaction, () => reason);
      await transaction.work.rollback(transaction.kept.splice(0));
      notify(transaction, false, this.host);
    });
  }

  private newTransaction({ isolation, schemaChange, readOnly, signal }: BeginOptions): Transaction {
    const { host, autonomous } = this;
    const work = host.runner.begin(this, {
      isolation,
      schemaChange,
      readOnly,
      autonomous,
      preserveOnRollback: host.preserveOnRollback,
    });
    return {
      work,
      parent: host.enclosingSession(),
      listeners: [],
      kept: [],
      cancellation: signal && Cancellation.start({ signal }),
      savepoints: undefined,
      failure: undefined,
      aborted: false,
      ended: false,
    };
  }

  private perform(transaction: Transaction | undefined, request: Request): Eventually<ExecuteResult> {
    if (transaction?.savepoints) return this.performInSavepoint(transaction, request);
    if (this.streams || request.cancellation) return this.send(transaction, request);
    if (!transaction) return this.host.runner.run(this, request);
    if (transaction.failure) throw doomed('can only be rolled back', transaction.failure);
    try {
      const result = transaction.work.run(request);
      return result instanceof Promise ? result.catch((error: unknown) => fail(transaction, request, error)) : result;
    } catch (error) {
      return fail(transaction, request, error);
    }
  }

  private async performInSavepoint(transaction: Transaction, request: Request): Promise<ExecuteResult> {
    for (const savepoint of transaction.savepoints!) await savepoint.precede(request);
    return this.send(transaction, request);
  }

  private async send(transaction: Transaction | undefined, request: Request): Promise<ExecuteResult> {
    if (this.streams) await this.clearTheWay(transaction, request);
    return guarded(transaction, request, () =>
      transaction ? transaction.work.run(request) : this.host.runner.run(this, request),
    );
  }

  private async openCursor(transaction: Transaction | undefined, request: Request): Promise<Cursor> {
    if (transaction?.ended) throw outlived();
    for (const savepoint of transaction?.savepoints ?? []) await savepoint.precede(request);
    await this.clearTheWay(transaction, request);
    // Not cancelled afterwards, which would lose the open cursor. Its first read notices.
    return guarded(transaction, { ...request, cancellation: undefined }, () =>
      (transaction ? transaction.work.openCursor(request) : this.host.runner.openCursor(this, request)).catch(
        (error: unknown) => {
          throw request.cancellation?.cancelled ? request.cancellation.reason : error;
        },
      ),
    );
  }

  private async clearTheWay(transaction: Transaction | undefined, request: Request): Promise<void> {
    if (transaction?.failure) return;
    for (const stream of this.streams?.keys() ?? []) {
      if (stream.obstructs(request, !transaction?.work.holdsConnection)) await stream.stepAside(request.cancellation);
    }
  }

  private track(stream: RowStream, active: boolean, transaction: Transaction | undefined): void {
    if (active) {
      (this.streams ??= new Map()).set(stream, transaction);
      this.host.streams.add(stream);
    } else {
      this.streams?.delete(stream);
      if (this.streams?.size === 0) this.streams = undefined;
      this.host.streams.delete(stream);
    }
  }

  private async endStreamsOf(transaction: Transaction, reason: () => Error): Promise<void> {
    for (const [stream, owner] of this.streams ?? []) if (owner === transaction) await stream.endWith(reason(), true);
  }

  private inOwnTransaction<T>(work: (transaction: Transaction) => Eventually<T>): Promise<T> {
    const transaction = this.newTransaction({});
    const ends = { commit: () => this.finish(transaction, true), rollback: () => this.finish(transaction, false) };
    return commitAfter(ends, () => work(transaction));
  }

  private finish(transaction: Transaction, commit: boolean): Promise<void> {
    if (commit) refuseUnfinished(transaction);
    transaction.ended = true;
    transaction.cancellation?.dispose();
    if (!this.streams) return complete(transaction, commit, this.host);
    return this.endStreamsOf(transaction, outlived).then(() => complete(transaction, commit, this.host));
  }
}

function rowsOf(result: ExecuteResult): unknown[][] {
  return result.rows;
}
