import type { StoreManager } from '@perdure/kernel';
import { ROW_KEY, ROW_TYPE } from '@perdure/metadata';
import type { CacheModes } from '@perdure/query';
import { type Address, andThen, type Backend, type Eventually } from './backend';
import { type FrozenRow, thawRow } from './frozen-state';
import { Harvest } from './harvest';
import { entityId } from './invalidation';
import type { Lookup } from './lookups';
import type { Shared } from './shared';
import type { Writes } from './writes';

const NO_ROWS: never[] = [];
const ignore = (): void => undefined;

/** Decides, for one manager, whether a read may come from the cache, and whether its result may go there. */
export class Reader {
  modes: CacheModes | undefined = undefined;
  inTransaction = false;
  /** The transaction reads a snapshot, or has taken a lock and must see all that came before it. */
  isolated = false;
  writes: Writes | undefined = undefined;
  /** Rises whenever the manager starts to see something other than what is committed. */
  era = 0;

  constructor(
    private readonly shared: Shared,
    private readonly inner: StoreManager,
    /** The cache as this manager sees it. */
    public backend: Backend,
  ) {}

  read<T>(lookup: Lookup<T>, modes: CacheModes | undefined, load: () => Promise<T>): Promise<T> {
    const retrieve = modes?.cacheRetrieveMode ?? this.modes?.cacheRetrieveMode;
    const store = modes?.cacheStoreMode ?? this.modes?.cacheStoreMode;
    if (store === 'REFRESH') return this.#refresh(lookup, load);
    const stores = store !== 'BYPASS';
    if (retrieve === 'BYPASS' || !this.#mayServe(lookup.addresses)) return this.#load(lookup, stores, load);
    const found = this.#cached(lookup);
    const settle = (hit: T | undefined): Promise<T> =>
      hit === undefined ? this.#miss(lookup, stores, load) : Promise.resolve(hit);
    return found instanceof Promise ? found.then(settle) : settle(found);
  }

  #mayServe(addresses: readonly Address[]): boolean {
    if (!this.inTransaction && !this.writes) return true;
    // A doomed transaction must go on failing.
    if (this.isolated || this.inner.failure !== undefined) return false;
    return !this.writes || !addresses.some((address) => this.writes!.covers(address));
  }

  #mayStore(): boolean {
    const { sandboxed, layout } = this.shared;
    return !this.isolated && !this.writes && !sandboxed && layout.readsLatest(this.inner);
  }

  #cached<T>(lookup: Lookup<T>): Eventually<T | undefined> {
    const { addresses } = lookup;
    return andThen(this.backend.get(addresses), (values) => {
      if (values.includes(undefined)) return undefined;
      if (lookup.entitiesIn?.(values).length) return this.#withEntities(lookup, values);
      return this.#hit(lookup, addresses, lookup.answer(values, NO_ROWS));
    });
  }

  /** Asks for the entries again along with their entities, since all must be fresh at one instant. */
  #withEntities<T>(lookup: Lookup<T>, first: readonly unknown[]): Eventually<T | undefined> {
    const { backend } = this;
    const { policies } = this.shared;
    const { entities } = policies.repository;
    const named = lookup.entitiesIn!(first);
    if (!named.every(([index]) => policies.rows[index])) return undefined;
    const addresses = lookup.addresses.concat(
      named.map(([index, key]) => ({ id: entityId(entities[index].root, key), region: policies.regions[index]! })),
    );
    return andThen(backend.get(addresses), (all) => {
      if (all.includes(undefined)) return undefined;
      const values = all.slice(0, first.length);
      const frozen = all.slice(first.length) as FrozenRow[];
      const wanted = lookup.entitiesIn!(values);
      const matches = (row: FrozenRow, at: number): boolean =>
        row[ROW_TYPE] === wanted[at][0] && row[ROW_KEY] === wanted[at][1];
      if (wanted.length !== frozen.length || !frozen.every(matches)) return undefined;
      const rows = frozen.map((row) => thawRow(row, entities));
      return this.#hit(lookup, addresses, lookup.answer(values, rows));
    });
  }

  #hit<T>({ counts, addresses }: Lookup<T>, used: readonly Address[], answer: T | undefined): T | undefined {
    if (answer === undefined || !this.#mayServe(used)) return undefined;
    counts.hits += addresses.length;
    return answer;
  }

  async #miss<T>(lookup: Lookup<T>, stores: boolean, load: () => Promise<T>): Promise<T> {
    const { loading } = this.shared;
    const { addresses, counts } = lookup;
    // A transaction may hold the connection or the lock that the other read is waiting for.
    const mayShare = (): boolean => !this.inTransaction && this.#mayStore();
    if (mayShare() && !lookup.cancellable && addresses.every(({ id }) => loading.has(id))) {
      await Promise.all(addresses.map(({ id }) => loading.get(id)!));
      // Not the other read's own result, which may be older than a commit that came before this call.
      const hit = await this.#cached(lookup);
      if (hit !== undefined) return hit;
    }
    counts.misses += addresses.length;
    const result = this.#load(lookup, stores, load);
    if (!stores || !mayShare()) return result;
    const ended = result.then(ignore, ignore);
    for (const { id } of addresses) loading.set(id, ended);
    try {
      return await result;
    } finally {
      for (const { id } of addresses) if (loading.get(id) === ended) loading.delete(id);
    }
  }

  async #refresh<T>(lookup: Lookup<T>, load: () => Promise<T>): Promise<T> {
    await this.backend.invalidate({ ids: new Set(lookup.addresses.map(({ id }) => id)), tags: new Set() });
    return this.#load(lookup, true, load);
  }

  #load<T>(lookup: Lookup<T>, stores: boolean, load: () => Promise<T>): Promise<T> {
    if (!stores || !this.#mayStore()) return load();
    const { layout, policies } = this.shared;
    const { backend, era } = this;
    // A replica may lag behind a commit that has already made its entries stale.
    layout.preferLatest(this.inner);
    return andThen(backend.ticket(), async (ticket) => {
      const result = await load();
      if (ticket === undefined || era !== this.era || !this.#mayStore()) return result;
      const harvest = new Harvest(policies);
      lookup.collect(result, harvest);
      backend.put(ticket, harvest.puts);
      return result;
    }) as Promise<T>;
  }
}
