import { IllegalStateError } from '@perdure/config';
import type {
  EntityChange,
  Entries,
  FetchPlan,
  FilterCatalog,
  FilterSet,
  IsolationLevel,
  LargeRead,
  NativeStore,
  QueryRun,
  RelatedKeys,
  Sandbox,
  Seq,
  StatementEvent,
  Store,
  StoreBeginOptions,
  StoreLayout,
  StoreLock,
  StoreManager,
  StoreSavepoint,
  StoreView,
  UpsertRequest,
} from '@perdure/kernel';
import { type ClassMetaData, type FieldMetaData, type Key, ROW_TYPE, type StateRow } from '@perdure/metadata';
import type { CheckedBulk, CheckedQuery, QuerySql } from '@perdure/query';
import type { Database, SqlSession } from '@perdure/sql';
import { Flusher } from '../flush/flusher';
import { upsert } from '../flush/upsert';
import type { ResolvedMappings } from '../resolve/resolve-mappings';
import { RowFilters } from '../select/row-filters';
import type { StreamFieldStrategy } from '../strategies/stream-field-strategy';
import { Readers } from './readers';
import { SqlLayout } from './sql-layout';

const IN_DEFAULT_SCHEMA = { replicas: true };

/** A relational database as a store. It keeps the SQL that all of a factory's managers share. */
export class SqlStore implements Store {
  readonly flusher: Flusher;
  readonly #unfiltered: Readers;
  readonly #filtered = new WeakMap<FilterSet, Readers>();

  constructor(
    private readonly database: Database,
    readonly mappings: ResolvedMappings,
  ) {
    this.flusher = new Flusher(mappings.repository);
    this.#unfiltered = new Readers(mappings.repository, this.flusher);
  }

  open(view?: StoreView): StoreManager {
    const schema = view?.schema;
    const session = this.database.session(schema === undefined ? IN_DEFAULT_SCHEMA : { replicas: true, schema });
    return new SqlStoreManager(this, session, this.readersFor(session, view));
  }

  async openSandbox(): Promise<Sandbox> {
    const sandbox = await this.database.sandbox();
    const end = (): Promise<void> => sandbox.end();
    return { end, [Symbol.asyncDispose]: end };
  }

  readersFor(session: SqlSession, view: StoreView | undefined): Readers {
    if (!view?.filterSet.filters.length) return this.#unfiltered;
    const { filterSet } = view;
    let readers = this.#filtered.get(filterSet);
    if (!readers) {
      const { repository } = this.mappings;
      readers = new Readers(repository.through(new RowFilters(repository, filterSet)), this.flusher);
      this.#filtered.set(filterSet, readers);
    }
    readers.repository.filters!.attach(session, view);
    return readers;
  }

  layout(filters: FilterCatalog): StoreLayout {
    return new SqlLayout(this.mappings.repository, filters);
  }

  sequenceOf(field: FieldMetaData): Seq | undefined {
    return this.mappings.sequences.of(field);
  }

  namedSequence(name: string): Seq | undefined {
    return this.mappings.sequences.named(name);
  }

  onStatement(listener: (event: StatementEvent) => void): () => void {
    return this.database.onStatement(listener);
  }
}

class SqlStoreManager implements StoreManager {
  constructor(
    private readonly store: SqlStore,
    readonly handle: SqlSession,
    private readers: Readers,
  ) {}

  get failure(): unknown {
    return this.handle.failure;
  }

  get native(): NativeStore {
    return this.readers.native.on(this.handle);
  }

  setView(view: StoreView): void {
    this.readers = this.store.readersFor(this.handle, view);
  }

  begin(isolation: IsolationLevel | undefined, options?: StoreBeginOptions): void {
    this.handle.begin(options ? { ...options, isolation } : { isolation });
  }

  savepoint(): StoreSavepoint {
    return this.handle.savepoint();
  }

  commit(): Promise<void> {
    return this.handle.commit();
  }

  rollback(): Promise<void> {
    return this.handle.rollback();
  }

  close(): Promise<void> | undefined {
    if (!this.handle.hasStreams) return undefined;
    return this.handle.endStreams(new IllegalStateError('The entity manager was closed while this stream was open.'));
  }

  find(type: ClassMetaData, keys: readonly Key[], plan: FetchPlan, lock?: StoreLock): Promise<StateRow[]> {
    return this.readers.finder.find(this.handle, type, keys, plan, lock);
  }

  loadField(field: FieldMetaData, owners: readonly StateRow[], plan: FetchPlan): Promise<Map<Key, unknown>> {
    return this.readers.fields.load(this.handle, field, owners, plan);
  }

  countLarge(field: FieldMetaData, owner: StateRow): Promise<number> {
    return this.readers.large.count(this.handle, field, owner);
  }

  readLarge(
    field: FieldMetaData,
    owner: StateRow,
    read: LargeRead,
    plan: FetchPlan,
  ): Promise<{ entries: Entries; cursor: unknown }> {
    return this.readers.large.read(this.handle, field, owner, read, plan);
  }

  readStream(field: FieldMetaData, owner: StateRow): AsyncIterable<Buffer> {
    const strategy = this.store.mappings.repository.of(owner[ROW_TYPE] as ClassMetaData).strategyOf(field);
    return (strategy as StreamFieldStrategy).read(this.handle, owner[field.slot]);
  }

  executeQuery(query: CheckedQuery, run: QueryRun): Promise<unknown[]> {
    return this.readers.queries.list(this.handle, query, run);
  }

  streamQuery(query: CheckedQuery, run: QueryRun, batchSize: number): AsyncIterable<unknown[]> {
    return this.readers.queries.stream(this.handle, query, run, batchSize);
  }

  countQuery(query: CheckedQuery, run: QueryRun): Promise<number> {
    return this.readers.queries.count(this.handle, query, run);
  }

  executeBulk(query: CheckedBulk, run: QueryRun): Promise<number> {
    return this.readers.queries.change(this.handle, query, run);
  }

  describeQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): QuerySql {
    return this.readers.queries.describe(this.handle, query, run);
  }

  explainQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): Promise<string> {
    const { sql, params } = this.describeQuery(query, run);
    return this.handle.explain(sql, params, run.control);
  }

  flush(changes: readonly EntityChange[], related: RelatedKeys): Promise<void> {
    return this.store.flusher.flush(this.handle, changes, related);
  }

  upsert(request: UpsertRequest, related: RelatedKeys): Promise<Key[]> {
    return upsert(this.readers.repository, this.handle, request, related);
  }
}
