import type { Metamodel } from '@perdure/metadata';
import type {
  FlushModeType,
  NativeExecutor,
  NativeRequest,
  NativeSyntax,
  QueryOptions,
  QuerySql,
  RoutineKind,
} from '@perdure/query';
import type { Broker } from '../context/broker';
import { Loader } from '../fetch/loader';
import { BatchLoader, inSomeTransaction, markStale, readDetached } from '../queries/retention';
import { isInLifecycleCallback } from '../transaction/scope';
import { NativeRun, withUnitTimeout } from './native-run';

export interface FlushModeSource {
  readonly flushMode: FlushModeType;
}

/** Runs the native queries of one entity manager. */
export class BrokerNativeExecutor implements NativeExecutor {
  constructor(
    private readonly broker: Broker,
    private readonly manager: FlushModeSource,
  ) {}

  get metamodel(): Metamodel {
    return this.broker.kernel.model.repository;
  }

  get syntax(): NativeSyntax {
    return this.broker.store.native.syntax;
  }

  routineKind(name: string, options: QueryOptions): Promise<RoutineKind> {
    const { broker } = this;
    return broker.read(() => broker.store.native.routineKind(name, withUnitTimeout(broker, options)));
  }

  async list(request: NativeRequest, most?: number): Promise<unknown[]> {
    const { broker } = this;
    const { statement, options } = request;
    const run = await this.#prepare(request);
    const read = (): Promise<unknown[][]> => broker.store.native.read(run, most);
    const rows = await (statement.mayWrite ? this.#write(request, read) : broker.read(read));
    // An entity whose row has just been deleted cannot be managed.
    const detached = options.readOnly || statement.deletes;
    return detached
      ? readDetached(broker, (loader) => run.results(rows, loader))
      : run.results(rows, new Loader(broker));
  }

  async count(request: NativeRequest): Promise<number> {
    const run = await this.#prepare(request);
    return this.broker.read(() => this.broker.store.native.count(run));
  }

  async *stream(request: NativeRequest): AsyncIterableIterator<unknown> {
    // A write must not be left half done by a reader that stops early.
    if (!request.statement.isSelect) return yield* await this.list(request);
    const { broker } = this;
    const { readOnly, signal } = request.options;
    const run = await this.#prepare(request);
    const start = async (): Promise<AsyncIterableIterator<unknown[][]>> =>
      broker.store.native.stream(run, broker.kernel.settings.fetchBatchSize);
    // A flush or write may be in a transaction of its own, which the stream would outlive.
    const isOwn = (broker.transaction && broker.transaction.owner !== 'flush') || isInLifecycleCallback(broker);
    const batches = await (isOwn ? broker.read(start) : broker.turns.take(start));
    let previous: BatchLoader | undefined;
    try {
      for (;;) {
        const batch = await broker.read(() => batches.next());
        if (batch.done) return;
        previous?.release();
        const results = readOnly
          ? readDetached(broker, (loader) => run.results(batch.value, loader))
          : run.results(batch.value, (previous = new BatchLoader(broker)));
        for (const result of await results) {
          signal?.throwIfAborted();
          yield result;
        }
      }
    } finally {
      await batches.return?.();
    }
  }

  async update(request: NativeRequest): Promise<number> {
    const run = await this.#prepare(request);
    return this.#write(request, () => this.broker.store.native.update(run));
  }

  describe(request: NativeRequest): QuerySql {
    return this.broker.store.native.describe(new NativeRun(this.broker, request));
  }

  async explain(request: NativeRequest): Promise<string> {
    const run = new NativeRun(this.broker, request);
    return this.broker.read(() => this.broker.store.native.explain(run));
  }

  async #prepare(request: NativeRequest): Promise<NativeRun> {
    const run = new NativeRun(this.broker, request);
    await run.prepare(this.manager.flushMode);
    return run;
  }

  async #write<T>({ statement }: NativeRequest, write: () => Promise<T>): Promise<T> {
    const { broker } = this;
    try {
      return await (statement.standsAlone && !broker.transaction
        ? broker.turns.take(write)
        : inSomeTransaction(broker, write));
    } catch (error) {
      // It may have written, and failed only as its rows were read.
      broker.transaction?.doom(error);
      throw error;
    } finally {
      markStale(broker);
    }
  }
}
