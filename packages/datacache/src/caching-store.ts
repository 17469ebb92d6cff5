import type {
  EntityChange,
  Entries,
  FetchPlan,
  IsolationLevel,
  LargeRead,
  NativeExecution,
  NativeStore,
  QueryRun,
  RelatedKeys,
  Store,
  StoreBeginOptions,
  StoreLock,
  StoreManager,
  StoreSavepoint,
  StoreView,
  UpsertRequest,
} from '@perdure/kernel';
import { type ClassMetaData, type FieldMetaData, type Key, ROW_KEY, ROW_TYPE, type StateRow } from '@perdure/metadata';
import type { CacheModes, CheckedBulk, CheckedQuery, QuerySql } from '@perdure/query';
import { isWhole } from './frozen-state';
import { ALL, entityId } from './invalidation';
import { countLookup, fieldLookup, listLookup, RowLookup } from './lookups';
import type { QueryAddress } from './query-keys';
import { Reader } from './reader';
import type { Shared } from './shared';
import { ViewedBackend } from './viewed-backend';
import { Writes } from './writes';

export function cachingStore(inner: Store, shared: Shared): Store {
  return {
    open: (view) => new CachingStoreManager(inner.open(view), shared, view),
    async openSandbox() {
      const sandbox = await inner.openSandbox();
      shared.sandboxed = true;
      let ending: Promise<void> | undefined;
      const end = (): Promise<void> => (ending ??= sandbox.end().finally(() => (shared.sandboxed = false)));
      return { end, [Symbol.asyncDispose]: end };
    },
    sequenceOf: (field) => inner.sequenceOf(field),
    namedSequence: (name) => inner.namedSequence(name),
    onStatement: (listener) => inner.onStatement(listener),
  };
}

/** Entries come only from reads, since what a flush sent need not be what was stored. A commit only invalidates. */
class CachingStoreManager implements StoreManager {
  readonly #reader: Reader;

  constructor(
    private readonly inner: StoreManager,
    private readonly shared: Shared,
    view: StoreView | undefined,
  ) {
    this.#reader = new Reader(shared, inner, view ? new ViewedBackend(shared, view) : shared.backend);
  }

  get handle(): unknown {
    return this.inner.handle;
  }

  get failure(): unknown {
    return this.inner.failure;
  }

  get native(): NativeStore {
    const { native } = this.inner;
    return {
      syntax: native.syntax,
      routineKind: (name, options) => native.routineKind(name, options),
      read: (execution, most) => this.#native(execution, false, () => native.read(execution, most)),
      count: (execution) => this.#native(execution, false, () => native.count(execution)),
      update: (execution) => this.#native(execution, true, () => native.update(execution)),
      stream: (execution, batchSize) => {
        this.#isolate();
        return native.stream(execution, batchSize);
      },
      describe: (execution) => native.describe(execution),
      explain: (execution) => native.explain(execution),
      client: (around) =>
        native.client((run, reads) => {
          const noted = (): ReturnType<typeof run> => {
            this.#isolate();
            if (!reads) this.#writes().add([ALL]);
            return run();
          };
          return around(noted, reads);
        }),
    };
  }

  setCacheModes(modes: CacheModes): void {
    this.#reader.modes = modes;
  }

  setView(view: StoreView): void {
    this.inner.setView(view);
    this.#reader.backend = new ViewedBackend(this.shared, view);
  }

  /** What a savepoint takes back is invalidated all the same. */
  savepoint(): StoreSavepoint {
    return this.inner.savepoint();
  }

  begin(isolation: IsolationLevel | undefined, options?: StoreBeginOptions): void {
    this.inner.begin(isolation, options);
    this.#reader.inTransaction = true;
    if (isolation ? isolation !== 'READ_COMMITTED' : !this.shared.readCommittedByDefault) this.#isolate();
  }

  async commit(): Promise<void> {
    const { inner } = this;
    const { writes } = this.#reader;
    // Nothing is served from here on, as the next read is to follow the commit.
    this.#isolate();
    try {
      if (!writes || inner.failure !== undefined) return await inner.commit();
      const { backend } = this.#reader;
      const stale = backend instanceof ViewedBackend ? backend.placed(writes) : writes;
      const announcing = this.shared.peers?.beforeCommit(stale, inner);
      if (announcing) {
        await announcing.catch(async (error: unknown) => {
          await inner.rollback();
          throw error;
        });
      }
      await this.shared.publisher.publish(stale, () => inner.commit());
    } finally {
      this.#end();
    }
  }

  async rollback(): Promise<void> {
    try {
      await this.inner.rollback();
    } finally {
      this.#end();
    }
  }

  close(): Promise<void> | undefined {
    return this.inner.close();
  }

  find(type: ClassMetaData, keys: readonly Key[], plan: FetchPlan, lock?: StoreLock): Promise<StateRow[]> {
    const { inner, shared } = this;
    const region = shared.policies.regions[type.index];
    if (lock) {
      const ids = region ? keys.map((key) => entityId(type.root, key)) : [];
      return this.#locking(
        () => inner.find(type, keys, plan, lock),
        () => ids,
      );
    }
    if (!region) return inner.find(type, keys, plan);
    const lookup = new RowLookup(shared.policies, region, type, keys);
    return this.#reader.read(lookup, plan.cacheModes, () => inner.find(type, keys, plan));
  }

  loadField(field: FieldMetaData, owners: readonly StateRow[], plan: FetchPlan): Promise<Map<Key, unknown>> {
    const { policies } = this.shared;
    const load = (): Promise<Map<Key, unknown>> => this.inner.loadField(field, owners, plan);
    const region = policies.ofField(field);
    return region ? this.#reader.read(fieldLookup(policies, region, field, owners), plan.cacheModes, load) : load();
  }

  countLarge(field: FieldMetaData, owner: StateRow): Promise<number> {
    return this.inner.countLarge(field, owner);
  }

  readLarge(
    field: FieldMetaData,
    owner: StateRow,
    read: LargeRead,
    plan: FetchPlan,
  ): Promise<{ entries: Entries; cursor: unknown }> {
    return this.inner.readLarge(field, owner, read, plan);
  }

  readStream(field: FieldMetaData, owner: StateRow): AsyncIterable<Buffer> {
    return this.inner.readStream(field, owner);
  }

  executeQuery(query: CheckedQuery, run: QueryRun): Promise<unknown[]> {
    const load = (): Promise<unknown[]> => this.inner.executeQuery(query, run);
    if (run.lock) return this.#locking(load, (results) => idsIn(query, results));
    const address = this.#addressOf('list', query, run);
    if (!address) return load();
    return this.#reader.read(listLookup(this.shared.queries!, address, query, run), run.plan.cacheModes, load);
  }

  streamQuery(query: CheckedQuery, run: QueryRun, batchSize: number): AsyncIterable<unknown[]> {
    if (run.lock) this.#isolate();
    return this.inner.streamQuery(query, run, batchSize);
  }

  countQuery(query: CheckedQuery, run: QueryRun): Promise<number> {
    const load = (): Promise<number> => this.inner.countQuery(query, run);
    const address = this.#addressOf('count', query, run);
    if (!address) return load();
    return this.#reader.read(countLookup(this.shared.queries!, address, run), run.plan.cacheModes, load);
  }

  executeBulk(query: CheckedBulk, run: QueryRun): Promise<number> {
    this.#writes().addBulk(query);
    return this.inner.executeBulk(query, run);
  }

  describeQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): QuerySql {
    return this.inner.describeQuery(query, run);
  }

  explainQuery(query: CheckedQuery | CheckedBulk, run: QueryRun): Promise<string> {
    return this.inner.explainQuery(query, run);
  }

  async flush(changes: readonly EntityChange[], related: RelatedKeys): Promise<void> {
    const writes = this.#writes();
    writes.addChanges(changes);
    try {
      await this.inner.flush(changes, related);
    } catch (error) {
      // A stale entry may be the cause, and would fail every retry.
      await this.#reader.backend.invalidate(writes);
      throw error;
    }
  }

  upsert(request: UpsertRequest, related: RelatedKeys): Promise<Key[]> {
    this.#writes().addUpsert(request);
    return this.inner.upsert(request, related);
  }

  #addressOf(kind: 'list' | 'count', query: CheckedQuery, run: QueryRun): QueryAddress | undefined {
    if (run.control?.signal?.aborted) return undefined;
    return this.shared.queries?.addressOf(kind, query, run, this.inner);
  }

  /** The kernel may find a conflict in the rows that it locks, so their entries go. */
  async #locking<T>(read: () => Promise<T>, idsOf: (result: T) => readonly string[]): Promise<T> {
    this.#isolate();
    const result = await read();
    const ids = new Set(idsOf(result));
    if (ids.size > 0) await this.#reader.backend.invalidate({ ids, tags: new Set() });
    return result;
  }

  /** SQL that the application wrote may take any lock, and if it writes, may change anything. */
  async #native<T>({ request }: NativeExecution, isUpdate: boolean, run: () => Promise<T>): Promise<T> {
    this.#isolate();
    if (!isUpdate && !request.statement.mayWrite) return run();
    if (this.#reader.inTransaction) {
      this.#writes().add([ALL]);
      return run();
    }
    return this.shared.publisher.publishLoneWrite(run);
  }

  #writes(): Writes {
    const reader = this.#reader;
    reader.era++;
    return (reader.writes ??= new Writes(this.shared.reaches, this.shared.policies));
  }

  #isolate(): void {
    const reader = this.#reader;
    if (!reader.inTransaction) return;
    reader.era++;
    reader.isolated = true;
  }

  #end(): void {
    const reader = this.#reader;
    reader.inTransaction = reader.isolated = false;
    reader.writes = undefined;
  }
}

function idsIn({ select: { items } }: CheckedQuery, results: readonly unknown[]): string[] {
  return (items.length === 1 ? results : results.flat()).flatMap((state, at) =>
    items[at % items.length].type.kind === 'entity' && isWhole(state)
      ? entityId((state[ROW_TYPE] as ClassMetaData).root, state[ROW_KEY] as Key)
      : [],
  );
}
