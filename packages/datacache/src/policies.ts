import { ConfigurationError, readOptions, suggest } from '@perdure/config';
import type { CacheCounts, StoreLayout } from '@perdure/kernel';
import type { ClassMetaData, FieldMetaData, MetaDataRepository } from '@perdure/metadata';
import type { Region } from './backend';
import { ALL, rootTag, tableTag } from './invalidation';
import { type CacheSettings, DEFAULT_CACHE } from './settings';

/** How the entries of a class, field or query are kept. */
export interface Policy extends Region {
  readonly timeout: number;
}

const DECORATOR_KEYS = {
  Name: { type: 'string' },
  Timeout: { type: 'int', min: -1 },
  Enabled: { type: 'boolean', default: true },
} as const;

export const timeoutOf = (given: number): number => (given < 0 ? Infinity : given);

/** Decides what is cached, where, and what makes it stale. */
export class Policies {
  /** By class index: `undefined` for a class whose rows are not cached. */
  readonly rows: readonly (Policy | undefined)[];
  /** By class index: where to look for an entity of the class or its subclasses. */
  readonly regions: readonly (Region | undefined)[];
  readonly counts: readonly CacheCounts[];
  readonly roots: readonly ClassMetaData[];
  /** By root class. */
  readonly caches = new Map<ClassMetaData, CacheSettings>();
  /** Tables that others may write, or whose rows depend on more than what is stored. */
  readonly #untrusted = new Set<string>();
  readonly #timeouts = new Map<string, number>();
  readonly #fields = new Map<FieldMetaData, Policy | undefined>();

  constructor(
    readonly repository: MetaDataRepository,
    private readonly layout: StoreLayout,
    private readonly settings: readonly CacheSettings[],
  ) {
    const { entities } = repository;
    this.roots = entities.filter((type) => !type.superclass);
    this.counts = entities.map(() => ({ hits: 0, misses: 0, puts: 0 }));
    for (const { types = [], excludedTypes = [] } of settings) {
      const unknown = [...types, ...excludedTypes].find((name) => !repository.findEntity(name));
      if (unknown === undefined) continue;
      const names = entities.map(({ name }) => name);
      throw new ConfigurationError(`DataCache: no entity is named "${unknown}".${suggest(unknown, names)}`);
    }
    const timeouts = entities.map((type) => this.#admit(type));
    const regions = new Map(this.roots.map((root) => [root, this.#regionOf(root)]));
    this.rows = entities.map(({ root, index }) => {
      const [region, timeout] = [regions.get(root), timeouts[index]];
      return region && timeout !== undefined ? { ...region, timeout } : undefined;
    });
    this.regions = entities.map(({ root, hierarchy }) =>
      hierarchy.some(({ index }) => this.rows[index]) ? regions.get(root) : undefined,
    );
  }

  ofField(field: FieldMetaData): Policy | undefined {
    if (!this.#fields.has(field)) {
      const owner = this.regions[field.entity.index];
      const tables = owner && this.layout.fieldReads(field);
      const policy = tables && this.ofTables(owner.cache, tables, [rootTag(field.entity.root)]);
      const limits = field.entity.hierarchy.map(({ index }) => this.rows[index]?.timeout ?? Infinity);
      const filteredBy = this.layout.filteredBy(field);
      this.#fields.set(field, policy && { ...policy, filteredBy, timeout: Math.min(policy.timeout, ...limits) });
    }
    return this.#fields.get(field);
  }

  /** For entries that any write to these tables makes stale. */
  ofTables(cache: string, tables: readonly string[], tags: readonly string[]): Policy | undefined {
    if (tables.some((table) => this.#untrusted.has(table))) return undefined;
    const timeout = Math.min(...tables.map((table) => this.#timeouts.get(table) ?? Infinity));
    return { cache, tags: [ALL, ...tags, ...tables.map(tableTag)], timeout };
  }

  #regionOf(root: ClassMetaData): Region | undefined {
    const cache = this.caches.get(root);
    const tables = cache && this.layout.rowReads(root);
    const region = tables && this.ofTables(cache.name, tables, [rootTag(root)]);
    return region && { ...region, root, filteredBy: this.layout.filteredBy(root) };
  }

  /** Gives the class's timeout, or `undefined` if it is left out. */
  #admit(type: ClassMetaData): number | undefined {
    const lineage = lineageOf(type);
    const declared = lineage.map(declarationOf);
    const isIn = (names?: readonly string[]): boolean => lineage.some(({ name }) => names?.includes(name));
    const name = declared.find((each) => each.name !== undefined)?.name;
    const cache = this.#cacheFor(type, name, isIn);
    const timeout = timeoutOf(declared.find((each) => each.timeout !== undefined)?.timeout ?? cache?.timeout ?? -1);
    const isWanted =
      (declared.find((each) => each.enabled !== undefined)?.enabled ?? true) &&
      timeout > 0 &&
      !this.settings.some(({ excludedTypes }) => isIn(excludedTypes)) &&
      (cache !== undefined || this.settings.length === 0);
    const isTrusted = (isWanted || type.abstract) && this.layout.rowReads(type.root) !== undefined;
    for (const table of this.layout.tablesOf(type.root)) {
      if (!isTrusted) this.#untrusted.add(table);
      this.#timeouts.set(table, Math.min(timeout, this.#timeouts.get(table) ?? Infinity));
    }
    if (!isWanted || !cache) return undefined;
    const shared = this.caches.get(type.root) ?? cache;
    if (shared !== cache) {
      throw new ConfigurationError(
        `${type.name} is in the cache "${cache.name}", but its hierarchy is in "${shared.name}". Choose one on ${type.root.name}.`,
      );
    }
    this.caches.set(type.root, cache);
    return timeout;
  }

  #cacheFor(
    type: ClassMetaData,
    name: string | undefined,
    isIn: (names?: readonly string[]) => boolean,
  ): CacheSettings | undefined {
    const { settings } = this;
    if (name === undefined || settings.length === 0) {
      return (
        settings.find(({ types }) => isIn(types)) ?? settings.find((each) => each.name === DEFAULT_CACHE && !each.types)
      );
    }
    const named = settings.find((each) => each.name === name);
    if (named) return !named.types || isIn(named.types) ? named : undefined;
    throw new ConfigurationError(
      `@DataCache of ${type.name} names the cache "${name}". Add "true(Name=${name})" to the DataCache property.`,
    );
  }
}

/** The class, then those above it. */
const lineageOf = (type: ClassMetaData): ClassMetaData[] => [
  type,
  ...(type.superclass ? lineageOf(type.superclass) : []),
];

function declarationOf({ name, extensions, slots }: ClassMetaData): {
  name?: string;
  timeout?: number;
  enabled?: boolean;
} {
  const misplaced = slots.find((field) => field.extensions.has('cacheable') || field.extensions.has('data-cache'));
  if (misplaced) throw new ConfigurationError(`${misplaced.fullName}: @Cacheable and @DataCache belong on the class.`);
  const read = (label: string, keys: unknown) => readOptions(`@${label} of ${name}`, DECORATOR_KEYS, keys);
  const options = extensions.has('data-cache') ? read('DataCache', extensions.get('data-cache')) : undefined;
  if (!extensions.has('cacheable')) return options ?? {};
  const { enabled } = read('Cacheable', { enabled: extensions.get('cacheable') });
  return { ...options, enabled: enabled && (options?.enabled ?? true) };
}
