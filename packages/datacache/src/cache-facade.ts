import { describeValue, IllegalArgumentError, IllegalStateError, type LogChannel, messageOf } from '@perdure/config';
import type { Cache, CacheCounts, CacheExpiry, CacheStatistics, EntityId } from '@perdure/kernel';
import type { ClassMetaData, EntityClass } from '@perdure/metadata';
import { entityId, EVERYTHING, QUERIES, rootTag, tableTag } from './invalidation';
import { LocalBackend } from './local-backend';
import { RowLookup } from './lookups';
import type { Shared } from './shared';
import { unstamped } from './viewed-backend';

type Ids = EntityId | readonly EntityId[] | undefined;

const zero = (): CacheCounts => ({ hits: 0, misses: 0, puts: 0 });

/** What `emf.getCache()` gives. */
export class CacheFacade implements Cache {
  readonly #shared: Shared;
  readonly #listeners = new Set<(expiry: CacheExpiry) => void>();

  constructor(shared: Shared, log: LogChannel) {
    this.#shared = shared;
    if (!(shared.backend instanceof LocalBackend)) return;
    shared.backend.onExpire = ({ type, key }, reason) => {
      for (const listener of this.#listeners) {
        const expiry = { entityClass: type.describedType, id: type.identity.idOfKey(key) as EntityId, reason };
        // Later, as the storage is in the middle of a change.
        Promise.resolve(expiry)
          .then(listener)
          .catch((error: unknown) => log.warn(`An expiry listener failed: ${messageOf(error)}`));
      }
    };
  }

  async contains(entityClass: EntityClass, id: EntityId): Promise<boolean> {
    const { policies, backend } = this.#shared;
    const type = policies.repository.entity(entityClass);
    const keys = [type.identity.keyOfId(id)];
    const region = policies.regions[type.index];
    if (!region) return false;
    const lookup = new RowLookup(policies, region, type, keys);
    this.#assertOnePlace('contains', type);
    const [entry] = await backend.get(lookup.addresses);
    return entry !== undefined && lookup.answer([region.filteredBy?.length ? unstamped(entry) : entry]) !== undefined;
  }

  async evict(entityClass: EntityClass, ids?: Ids): Promise<void> {
    const { policies, backend, layout } = this.#shared;
    const type = policies.repository.entity(entityClass);
    const { root } = type;
    const tables = [
      ...layout.tablesOf(root),
      ...root.hierarchy.flatMap(({ slots }) =>
        slots.flatMap((field) => (field.unloadable && layout.fieldReads(field)) || []),
      ),
    ];
    const tags = new Set(tables.map(tableTag));
    // The same id names an entity in each tenant's schema.
    if (ids === undefined || layout.isPerSchema(root)) tags.add(rootTag(root));
    await backend.invalidate({ ids: new Set(idsOf(type, ids)), tags });
  }

  async clear(): Promise<void> {
    await this.#shared.backend.invalidate(EVERYTHING);
  }

  async clearQueries(): Promise<void> {
    await this.#shared.backend.invalidate({ ids: new Set(), tags: new Set([QUERIES]) });
  }

  pin(entityClass: EntityClass, ids?: Ids): void {
    this.#local('pin').pin(this.#pins(entityClass, ids));
  }

  unpin(entityClass: EntityClass, ids?: Ids): void {
    this.#local('unpin').unpin(this.#pins(entityClass, ids));
  }

  getStatistics(): CacheStatistics {
    const { policies, queries } = this.#shared;
    const statistics: CacheStatistics = { ...zero(), classes: {}, queries: { ...(queries?.counts ?? zero()) } };
    for (const { name, index } of policies.repository.entities) {
      const counts = (statistics.classes[name] = { ...policies.counts[index] });
      for (const kind of ['hits', 'misses', 'puts'] as const) statistics[kind] += counts[kind];
    }
    return statistics;
  }

  resetStatistics(): void {
    const { policies, queries } = this.#shared;
    for (const counts of [...policies.counts, ...(queries ? [queries.counts] : [])]) Object.assign(counts, zero());
  }

  onExpire(listener: (expiry: CacheExpiry) => void): () => void {
    this.#local('onExpire');
    if (typeof listener !== 'function')
      throw new IllegalArgumentError(`onExpire takes a function, not ${describeValue(listener)}.`);
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  #pins(entityClass: EntityClass, ids: Ids): readonly (string | ClassMetaData)[] {
    const type = this.#shared.policies.repository.entity(entityClass);
    if (ids === undefined) return type.hierarchy;
    this.#assertOnePlace('pinning by id', type);
    return idsOf(type, ids);
  }

  #assertOnePlace(operation: string, { name, root }: ClassMetaData): void {
    if (this.#shared.layout.isPerSchema(root))
      throw new IllegalStateError(`An id names one ${name} in each tenant's schema, so ${operation} cannot use it.`);
  }

  #local(operation: string): LocalBackend {
    const { backend } = this.#shared;
    if (backend instanceof LocalBackend) return backend;
    throw new IllegalStateError(
      `${operation} needs a cache in this process, as Redis decides for itself what it drops.`,
    );
  }
}

function idsOf({ root, identity }: ClassMetaData, ids: Ids): string[] {
  if (ids === undefined) return [];
  return (Array.isArray(ids) ? ids : [ids]).map((id) => entityId(root, identity.keyOfId(id)));
}
