import { IllegalStateError } from '@perdure/config';
import type {
  EntityChange,
  Entries,
  FetchPlan,
  IsolationLevel,
  LargeRead,
  NativeStore,
  QueryRun,
  RelatedKeys,
  Seq,
  StatementEvent,
  Store,
  StoreLayout,
  StoreLock,
  StoreManager,
} from '@perdure/kernel';
import { type ClassMetaData, type FieldMetaData, type Key, ROW_TYPE, type StateRow } from '@perdure/metadata';
import type { CheckedBulk, CheckedQuery, QuerySql } from '@perdure/query';
import type { Database, SqlSession } from '@perdure/sql';
import { Flusher } from '../flush/flusher';
import { NativeQueries } from '../native/native-queries';
import { QueryRunner } from '../query/query-runner';
import type { ResolvedMappings } from '../resolve/resolve-mappings';
import { EntityFinder } from '../select/entity-finder';
import { FieldLoader } from '../select/field-loader';
import { LargeReader } from '../select/large-reader';
import type { StreamFieldStrategy } from '../strategies/stream-field-strategy';
import { SqlLayout } from './sql-layout';

/** A relational database as a store. It keeps the SQL that all of a factory's managers share. */
export class SqlStore implements Store {
  readonly finder: EntityFinder;
  readonly fields: FieldLoader;
  readonly large: LargeReader;
  readonly queries: QueryRunner;
  readonly native: NativeQueries;
  readonly flusher: Flusher;

  constructor(
    private readonly database: Database,
    readonly mappings: ResolvedMappings,
  ) {
    const { repository } = mappings;
    this.finder = new EntityFinder(repository);
    this.fields = new FieldLoader(repository, this.finder);
    this.large = new LargeReader(repository, this.finder);
    this.flusher = new Flusher(repository);
    this.queries = new QueryRunner(repository, this.finder, this.flusher);
    this.native = new NativeQueries(repository, this.finder);
  }

  open(): StoreManager {
    return new SqlStoreManager(this, this.database.session());
  }

  layout(): StoreLayout {
    return new SqlLayout(this.mappings.repository);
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
  ) {}

  get failure(): unknown {
    return this.handle.failure;
  }

  get native(): NativeStore {
    return this.store.native.on(this.handle);
  }

  begin(isolation: IsolationLevel | undefined): void {
    this.handle.begin({ isolation });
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
    return this.store.finder.find(this.handle, type, keys, plan, lock);
  }

  loadField(field: FieldMetaData, owners: readonly StateRow[], plan: FetchPlan): Promise<Map<Key, unknown>> {
    return this.store.fields.load(this.handle, field, owners, plan);
  }

  countLarge(field: FieldMetaData, owner: StateRow): Promise<number> {
    return this.store.large.count(this.handle, field, owner);
  }

  readLarge(
    field: FieldMetaData,
    owner: StateRow,
    read: LargeRead,
    plan: FetchPlan,
  ): Promise<{ entries: Entries; cursor: unknown }> {
    return this.store.large.read(this.handle, field, owner, read, plan);
  }

  readStream(field: FieldMetaData, owner: StateRow): AsyncIterable<Buffer> {
    const strategy = this.store.mappings.repository.of(owner[ROW_TYPE] as ClassMetaData).strategyOf(field);
    return (strategy as StreamFieldStrategy).read(this.handle, owner[field.slot]);
  }

  executeQuery(query: CheckedQuery, run: QueryRun): Promise<unknown[]> {
    return this.store.queries.list(this.handle, query, run);
  }

  streamQuery(query: CheckedQuery, run: QueryRun, batchSize: number): AsyncIterable<unknown[]> {
    return this.store.queries.stream(this.handle, query, run, batchSize);
  }

  countQuery(query: CheckedQuery, run: QueryRun): Promise<number> {
    return this.store.queries.count(this.handle, query, run);
  }

  executeBulk(query: CheckedBulk, run: QueryRun): Promise<number> {
    return this.store.queries.change(this.handle, query, run);
  }

  describeQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): QuerySql {
    return this.store.queries.describe(query, run);
  }

  explainQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): Promise<string> {
    const { sql, params } = this.describeQuery(query, run);
    return this.handle.explain(sql, params, run.control);
  }

  flush(changes: readonly EntityChange[], related: RelatedKeys): Promise<void> {
    return this.store.flusher.flush(this.handle, changes, related);
  }
}
