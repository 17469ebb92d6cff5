import { createHash } from 'node:crypto';
import type { StoreFilter, StoreView } from '@perdure/kernel';
import type { ClassMetaData } from '@perdure/metadata';
import { type Address, andThen, type Backend, type Eventually, type Put, type Region } from './backend';
import { encode } from './codec';
import type { Invalidation } from './invalidation';
import type { Shared } from './shared';

type Stamped = readonly [stamp: string, row: unknown];

export const unstamped = (entry: unknown): unknown => (entry as Stamped)[1];

/** Ends the id of an entity in a tenant's schema. No key has it, as an id's letters are lower case. */
const IN_SCHEMA = 'IN';

/**
 * The cache as one manager sees it: an entry serves only those whose filters and schema would have read the same.
 * A commit names entities by their ids, so each has one entry, stamped with the filters it was read through. Other
 * entries go stale by their tags alone, so each view has its own.
 */
export class ViewedBackend implements Backend {
  readonly #stamps = new Map<readonly ClassMetaData[], string | undefined>();

  constructor(
    private readonly shared: Shared,
    private readonly view: StoreView,
  ) {}

  get(addresses: readonly Address[]): Eventually<unknown[]> {
    if (addresses.some(({ region }) => this.#stampOf(region) === undefined)) return addresses.map(() => undefined);
    const placed = addresses.map((address) => ({ id: this.#idOf(address), region: address.region }));
    return andThen(this.shared.backend.get(placed), (entries) =>
      entries.map((entry, at) => {
        const { region } = addresses[at];
        if (entry === undefined || !isStamped(region)) return entry;
        return (entry as Stamped)[0] === this.#stampOf(region) ? unstamped(entry) : undefined;
      }),
    );
  }

  ticket(): unknown {
    return this.shared.backend.ticket();
  }

  put(ticket: unknown, puts: readonly Put[]): void {
    const placed = puts.flatMap((put) => {
      const stamp = this.#stampOf(put.region);
      if (stamp === undefined) return [];
      return { ...put, id: this.#idOf(put), value: isStamped(put.region) ? [stamp, put.value] : put.value };
    });
    this.shared.backend.put(ticket, placed);
  }

  hold(stale: Invalidation): ReturnType<Backend['hold']> {
    return this.shared.backend.hold(this.placed(stale));
  }

  invalidate(stale: Invalidation): Eventually<void> {
    return this.shared.backend.invalidate(this.placed(stale));
  }

  /** With the ids that the entries have in the shared cache. Those of the other schemas stay. */
  placed(stale: Invalidation): Invalidation {
    const { schema } = this.view;
    if (schema === undefined) return stale;
    return { ids: new Set([...stale.ids].flatMap((id) => [id, `${id}${IN_SCHEMA}${schema}`])), tags: stale.tags };
  }

  #idOf({ id, region }: Address): string {
    const { schema } = this.view;
    if (!region.root) return `${schema ?? ''}/${this.#stampOf(region)}/${id}`;
    return schema !== undefined && this.shared.layout.isPerSchema(region.root) ? `${id}${IN_SCHEMA}${schema}` : id;
  }

  /** `undefined` if the filters' values cannot be told: then the database answers, or refuses. */
  #stampOf({ filteredBy }: Region): string | undefined {
    if (!filteredBy?.length) return '';
    if (!this.#stamps.has(filteredBy)) {
      const filters = this.view.filterSet.filters.filter(({ type }) => filteredBy.includes(type.root));
      this.#stamps.set(filteredBy, this.#stamp(filters));
    }
    return this.#stamps.get(filteredBy);
  }

  #stamp(filters: readonly StoreFilter[]): string | undefined {
    try {
      const text = encode(filters.map((filter) => [filter.description, this.view.argumentsOf(filter)]));
      return text && createHash('sha256').update(text).digest('base64url').slice(0, 22);
    } catch {
      return undefined;
    }
  }
}

const isStamped = ({ root, filteredBy }: Region): boolean => root !== undefined && Boolean(filteredBy?.length);
