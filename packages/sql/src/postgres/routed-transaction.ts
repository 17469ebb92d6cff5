import type { Connection } from '../execution/connection';
import type {
  Cursor,
  EngineOptions,
  EngineTransaction,
  Eventually,
  Holder,
  KeptWork,
  Request,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import type { PostgresEngine } from './postgres-engine';
import { mayWrite } from './postgres-statements';
import type { ReplicaRouter } from './replica-router';

type Work<T> = (transaction: EngineTransaction) => Eventually<T>;

/**
 * A transaction where there are replicas. A read-only one that keeps a snapshot runs whole on the server that its first
 * statement finds. Under READ COMMITTED its reads share nothing, so each is routed alone until one needs the primary.
 */
export class RoutedTransaction implements EngineTransaction {
  readonly holdsWriteLock = false;
  /** Undefined until it is tied to a server. */
  private tied: EngineTransaction | undefined = undefined;
  private wrote = false;

  constructor(
    private readonly router: ReplicaRouter,
    private readonly holder: Holder,
    private readonly options: EngineOptions,
  ) {}

  get connection(): Connection | undefined {
    return this.tied?.connection;
  }

  get holdsConnection(): boolean {
    return this.connection !== undefined;
  }

  get isPristine(): boolean {
    return this.connection === undefined;
  }

  needsSavepoint(request: Request): boolean {
    return !this.mayRoute(request);
  }

  run(request: Request): Eventually<ExecuteResult> {
    if (!this.mayRoute(request)) return this.tiedFor(request).run(request);
    return this.route(request);
  }

  openCursor(request: Request): Promise<Cursor> {
    const { router } = this;
    if (!this.mayRoute(request)) return this.tiedFor(request).openCursor(request);
    const open: Work<Cursor> = (transaction) => transaction.openCursor(request);
    if (!this.readsApart) return this.tieToAny(open);
    return router.streamRead(this.holder, request, () => this.tie(router.primary, open));
  }

  async commit(kept: readonly KeptWork[]): Promise<void> {
    try {
      await this.tied?.commit(kept);
    } finally {
      if (this.wrote) this.router.fence.noteWrite();
    }
  }

  async rollback(kept: readonly KeptWork[]): Promise<void> {
    await this.tied?.rollback(kept);
  }

  private get readsApart(): boolean {
    return this.router.primary.isReadCommitted(this.options);
  }

  private mayRoute(request: Request): boolean {
    const { readOnly, isolation } = this.options;
    // A standby has no SERIALIZABLE.
    return !this.tied && !!readOnly && isolation !== 'SERIALIZABLE' && this.holder.mayUseReplica && !mayWrite(request);
  }

  private tiedFor(request: Request): EngineTransaction {
    this.wrote ||= !this.options.readOnly && !request.savepoint && mayWrite(request);
    return (this.tied ??= this.router.primary.begin(this.holder, this.options));
  }

  private async route(request: Request): Promise<ExecuteResult> {
    const { router, holder } = this;
    const run: Work<ExecuteResult> = (transaction) => transaction.run(request);
    if (!this.readsApart) return this.tieToAny(run);
    return (await router.onReplica(holder, (replica) => replica.run(holder, request))) ?? this.tie(router.primary, run);
  }

  private async tieToAny<T>(work: Work<T>): Promise<T> {
    const { router } = this;
    return (
      (await router.onReplica(this.holder, (replica) => this.tie(replica, work))) ?? this.tie(router.primary, work)
    );
  }

  /** A first statement that fails leaves nothing behind, so it needs no savepoint and can be tried elsewhere. */
  private async tie<T>(server: PostgresEngine, work: Work<T>): Promise<T> {
    const transaction = (this.tied = server.begin(this.holder, this.options));
    try {
      return await work(transaction);
    } catch (error) {
      await transaction.rollback([]);
      this.tied = undefined;
      throw error;
    }
  }
}
