import { IllegalArgumentError } from '@perdure/config';
import type { Metamodel } from '@perdure/metadata';
import type { FlushModeType, QueryExecutor, QueryRequest, QueryShape, QuerySql } from '@perdure/query';
import type { Broker } from '../context/broker';
import { Loader } from '../fetch/loader';
import { assertKeepsTenant } from '../filters/tenants';
import { Execution } from './execution';
import { inSomeTransaction, markStale, readDetached } from './retention';
import { streamResults } from './streaming';

/** Runs the queries of one entity manager. */
export class BrokerExecutor implements QueryExecutor {
  flushMode: FlushModeType;

  constructor(private readonly broker: Broker) {
    this.flushMode = broker.kernel.queries.settings.flushMode;
  }

  get metamodel(): Metamodel {
    return this.broker.kernel.model.repository;
  }

  check(shape: QueryShape): void {
    this.broker.kernel.queries.check(shape, undefined);
  }

  async list(request: QueryRequest): Promise<unknown[]> {
    const { broker } = this;
    const run = new Execution(broker, request);
    const query = run.select;
    const preparing = run.prepare(this.flushMode);
    if (preparing) await preparing;
    const rows = await broker.read(() => broker.store.executeQuery(query, run));
    return request.options.readOnly
      ? readDetached(broker, (loader) => run.results(rows, loader))
      : run.results(rows, new Loader(broker));
  }

  async count(request: QueryRequest): Promise<number> {
    const { broker } = this;
    const run = new Execution(broker, request);
    const query = run.select;
    if (request.options.lock !== undefined)
      throw new IllegalArgumentError('count() loads no entities, so it cannot lock them.');
    await run.prepare(this.flushMode);
    const total = await broker.read(() => broker.store.countQuery(query, run));
    return Math.min(Math.max(total - (request.offset ?? 0), 0), request.limit ?? Infinity);
  }

  async *stream(request: QueryRequest): AsyncIterableIterator<unknown> {
    const { broker } = this;
    const run = new Execution(broker, request);
    const query = run.select;
    await run.prepare(this.flushMode);
    const open = (batchSize: number): AsyncIterable<unknown[]> => broker.store.streamQuery(query, run, batchSize);
    yield* streamResults(broker, open, (rows, loader) => run.results(rows, loader), request.options);
  }

  async update(request: QueryRequest): Promise<number> {
    const { broker } = this;
    const run = new Execution(broker, request);
    const query = run.bulk;
    assertKeepsTenant(broker, query);
    await run.prepare(this.flushMode);
    try {
      return await inSomeTransaction(broker, () => broker.store.executeBulk(query, run));
    } catch (error) {
      // Some of its statements may have run.
      broker.transaction?.doom(error);
      throw error;
    } finally {
      // The database's own cascades can carry a delete to any table.
      markStale(broker, query.kind === 'update' ? [query.type.root] : undefined);
    }
  }

  describe(request: QueryRequest): QuerySql {
    const run = new Execution(this.broker, request);
    run.assertKeyed();
    return this.broker.store.describeQuery(run.query, run);
  }

  async explain(request: QueryRequest): Promise<string> {
    const run = new Execution(this.broker, request);
    run.assertKeyed();
    return this.broker.read(() => this.broker.store.explainQuery(run.query, run));
  }
}
