import {
  ConfigurationError,
  type OptionsOf,
  parsePluginList,
  type PluginSpec,
  readKeyValues,
  readOptions,
  suggest,
} from '@perdure/config';
import { REDIS_KEYS } from './redis/redis-link';

export const DEFAULT_CACHE = 'default';
/** No name of the user's can be this. */
export const QUERY_CACHE = '';

const BOUNDS = {
  CacheSize: { type: 'int', min: 1, max: 10_000_000 },
  MaxBytes: { type: 'int', min: 1 },
  Storage: { type: 'string' },
} as const;

const POLICY = {
  Types: { type: 'list' },
  ExcludedTypes: { type: 'list' },
  Timeout: { type: 'int', min: -1, default: -1 },
  EvictionSchedule: { type: 'string' },
  EvictOnBulkUpdate: { type: 'boolean', default: true },
} as const;

const LOCAL_KEYS = { ...POLICY, ...BOUNDS, Name: { type: 'string', default: DEFAULT_CACHE } } as const;
const SHARED_KEYS = { ...POLICY, ...REDIS_KEYS } as const;
const QUERY_KEYS = { ...BOUNDS, Timeout: POLICY.Timeout, MaxResults: { type: 'int', min: 0, default: 1000 } } as const;

export type Bounds = Partial<OptionsOf<typeof BOUNDS>>;
export type CacheSettings = OptionsOf<typeof POLICY> & Bounds & { readonly name: string };
export type QueryCacheSettings = OptionsOf<typeof QUERY_KEYS>;

export interface Settings {
  /** Empty when only queries are cached. */
  readonly caches: readonly CacheSettings[];
  readonly redis: OptionsOf<typeof REDIS_KEYS> | undefined;
  readonly queries: QueryCacheSettings | undefined;
}

function specsOf(place: string, value: unknown, aliases: readonly string[]): { alias: string; keys: unknown }[] {
  if (value === undefined) return [];
  if (typeof value === 'object') return [{ alias: 'true', keys: value }];
  const specs = parsePluginList(String(value), place).map((keys: PluginSpec) => {
    const alias = keys.alias?.toLowerCase() ?? 'true';
    if (aliases.includes(alias)) return { alias, keys };
    throw new ConfigurationError(`${place}: "${alias}" is not one of ${aliases.join(', ')}.${suggest(alias, aliases)}`);
  });
  if (specs.length > 1 && (place !== 'DataCache' || specs.some(({ alias }) => alias !== 'true')))
    throw new ConfigurationError(`${place}: only the "true(Name=…)" caches of DataCache can be listed together.`);
  if (specs[0]?.alias !== 'false') return specs;
  if (readKeyValues(place, specs[0].keys).size > 0) throw new ConfigurationError(`${place}: "false" takes no keys.`);
  return [];
}

export function readSettings(dataCache: unknown, queryCache: unknown): Settings {
  const specs = specsOf('DataCache', dataCache, ['true', 'false', 'redis']);
  const [query] = specsOf('QueryCache', queryCache, ['true', 'false']);
  const queries = query && readOptions('QueryCache', QUERY_KEYS, query.keys);
  if (specs[0]?.alias === 'redis') {
    const redis = readOptions('DataCache', SHARED_KEYS, specs[0].keys);
    if (queries && isBounded(queries))
      throw new ConfigurationError(
        'QueryCache: results are kept in Redis, so leave out CacheSize, MaxBytes and Storage.',
      );
    return { caches: [{ ...redis, name: DEFAULT_CACHE }], redis, queries };
  }
  const caches = specs.map(({ keys }) => readOptions('DataCache', LOCAL_KEYS, keys));
  const names = caches.map(({ name }) => name);
  if (new Set([QUERY_CACHE, ...names]).size <= names.length)
    throw new ConfigurationError('DataCache: give each cache a Name of its own.');
  return { caches, redis: undefined, queries };
}

const isBounded = ({ cacheSize, maxBytes, storage }: Bounds): boolean =>
  (cacheSize ?? maxBytes ?? storage) !== undefined;
