import { ConfigurationError, ConnectionError, DatabaseError, QueryTimeoutError } from '@perdure/config';
import { untilCancelled } from '../execution/cancellation';
import {
  type Cursor,
  type EngineOptions,
  type EngineTransaction,
  type Holder,
  ignore,
  loneHolder,
  type Replicas,
  type Request,
} from '../execution/engine';
import type { ExecuteResult } from '../execution/sql-session';
import type { PostgresEngine, PostgresEngineOptions } from './postgres-engine';
import { mayWrite } from './postgres-statements';
import { Replica, ReplicaBehind } from './replica';
import { RoutedTransaction } from './routed-transaction';
import { WriteFence } from './write-fence';

/** Sends reads to replicas that have caught up with our writes, and everything else to the primary. */
export class ReplicaRouter implements Replicas {
  readonly servers: readonly Replica[];
  readonly fence: WriteFence;
  /** A session stays with one replica while it can, so that it seldom sees an older state after a newer. */
  private readonly preferred = new WeakMap<Holder, number>();
  private sessions = 0;

  constructor(
    readonly primary: PostgresEngine,
    replicas: readonly PostgresEngineOptions[],
    maxLag: number,
  ) {
    this.fence = new WriteFence(primary, maxLag);
    this.servers = replicas.map((options) => new Replica(options, primary, this.fence));
  }

  async start(): Promise<void> {
    await Promise.all(this.servers.map((replica) => replica.start(loneHolder(this.primary))));
  }

  run(holder: Holder, request: Request): Promise<ExecuteResult> {
    if (mayWrite(request)) return this.primary.run(holder, request).finally(this.fence.noteWrite);
    return holder.mayUseReplica ? this.read(holder, request) : this.primary.run(holder, request);
  }

  async openCursor(holder: Holder, request: Request): Promise<Cursor> {
    const onPrimary = (): Promise<Cursor> => this.primary.openCursor(holder, request);
    if (!mayWrite(request)) return holder.mayUseReplica ? this.streamRead(holder, request, onPrimary) : onPrimary();
    const cursor = await onPrimary();
    return {
      read: (count, cancellation) => cursor.read(count, cancellation),
      obstructs: (next, needsConnection) => cursor.obstructs(next, needsConnection),
      close: (transactionEnds) => cursor.close(transactionEnds).finally(this.fence.noteWrite),
    };
  }

  begin(holder: Holder, options: EngineOptions): EngineTransaction {
    return new RoutedTransaction(this, holder, options);
  }

  /** Undefined when the primary must do the work. Its errors are the ones to believe, so a replica's are not thrown. */
  async onReplica<T>(
    holder: Holder,
    work: (replica: Replica) => Promise<T>,
    onError?: (error: unknown) => void,
  ): Promise<T | undefined> {
    const { servers } = this;
    const first = this.preferred.get(holder) ?? this.sessions++;
    let fenced = false;
    for (let i = first; i < first + servers.length; i++) {
      const replica = servers[i % servers.length];
      if (!replica.isWorthTrying()) continue;
      if (!(fenced ||= await this.updateFence(holder))) break;
      try {
        const result = await work(replica);
        this.preferred.set(holder, i % servers.length);
        holder.readReplica = true;
        return result;
      } catch (error) {
        onError?.(error);
        if (!this.blames(replica, holder, error)) break;
      }
    }
    return undefined;
  }

  /** A stream can move to the primary until it has given its first rows. */
  async streamRead(holder: Holder, request: Request, onPrimary: () => Promise<Cursor>): Promise<Cursor> {
    let source: Replica | undefined;
    const opened = await this.onReplica(holder, (replica) => (source = replica).openCursor(holder, request));
    if (!opened) return onPrimary();
    let cursor = opened;
    return {
      read: async (count, cancellation) => {
        const replica = source;
        source = undefined;
        try {
          return await cursor.read(count, cancellation);
        } catch (error) {
          if (!replica || cancellation?.cancelled) throw error;
          this.blames(replica, holder, error);
          await cursor.close(false).catch(ignore);
          return (cursor = await onPrimary()).read(count, cancellation);
        }
      },
      obstructs: (next, needsConnection) => cursor.obstructs(next, needsConnection),
      close: (transactionEnds) => cursor.close(transactionEnds),
    };
  }

  async close(): Promise<void> {
    await Promise.all(this.servers.map((replica) => replica.close()));
  }

  private async read(holder: Holder, request: Request): Promise<ExecuteResult> {
    let writes = false;
    const result = await this.onReplica(
      holder,
      (replica) => replica.run(holder, request),
      // The query calls a function that writes.
      (error) => (writes = error instanceof DatabaseError && error.sqlState === '25006'),
    );
    return result ?? this.primary.run(holder, request).finally(writes ? this.fence.noteWrite : ignore);
  }

  private async updateFence({ cancellation }: Holder): Promise<boolean> {
    try {
      const updating = this.fence.update();
      if (updating) await untilCancelled(updating, cancellation);
      return true;
    } catch {
      cancellation?.check();
      return false;
    }
  }

  /** Whether the fault is this replica's, so that another may do better. Throws where no time is left to try. */
  private blames(replica: Replica, holder: Holder, error: unknown): boolean {
    holder.cancellation?.check();
    if (error instanceof QueryTimeoutError) throw error;
    const isDown = error instanceof ConnectionError || error instanceof ConfigurationError;
    if (isDown) replica.markDown(error);
    return isDown || error instanceof ReplicaBehind;
  }
}
