import { createHash } from 'node:crypto';
import { ConfigurationError, type LogChannel, type PluginRegistry, type Properties } from '@perdure/config';
import type { Cache, Store, StoreLayout } from '@perdure/kernel';
import type { MetaDataRepository } from '@perdure/metadata';
import { CacheFacade } from './cache-facade';
import { cachingStore } from './caching-store';
import { LocalBackend } from './local-backend';
import { Policies } from './policies';
import { Publisher } from './publisher';
import { QueryKeys } from './query-keys';
import { RedisBackend } from './redis/redis-backend';
import { Peers } from './remote/peers';
import type { DatabaseChannel } from './remote/provider';
import { schedule } from './schedule';
import { type Bounds, QUERY_CACHE, readSettings, type Settings } from './settings';
import type { Shared } from './shared';
import { type CacheStorage, lruStorage } from './storage';
import { Reaches } from './writes';

const DEFAULT_SIZE = 1000;

export interface CacheSetup {
  readonly store: Store;
  readonly layout: StoreLayout;
  readonly repository: MetaDataRepository;
  readonly properties: Properties;
  /** Closes what the cache opens. */
  readonly plugins: PluginRegistry;
  readonly log: LogChannel;
  /** Tells this database and schema from any other, and is the same on every node. */
  readonly identity: string;
  readonly readCommittedByDefault: boolean;
  readonly channel: DatabaseChannel | undefined;
}

const digest = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** Puts the caches that the properties ask for in front of a store. */
export async function openCache(setup: CacheSetup): Promise<{ store: Store; cache: Cache }> {
  const { layout, repository, properties, plugins, log } = setup;
  const settings = readSettings(properties.get('DataCache'), properties.get('QueryCache'));
  const provider = properties.get('RemoteCommitProvider');
  if (settings.redis && provider !== undefined)
    throw new ConfigurationError('RemoteCommitProvider: the nodes share one cache in Redis, so leave this out.');
  const policies = new Policies(repository, layout, settings.caches);
  const [scope, model] = [digest(setup.identity), fingerprint(policies, layout)];

  const closers: (() => unknown)[] = [];
  await onClose(plugins, () => Promise.all(closers.map((close) => close())));
  const backend = settings.redis
    ? new RedisBackend(settings.redis, scope, model, log)
    : await openLocal(settings, setup);
  let peers: Peers | undefined;
  if (backend instanceof RedisBackend) {
    closers.push(() => backend.link.close());
    await backend.link.connect();
  } else if (provider !== undefined) {
    peers = new Peers(backend, scope, model, log);
    await peers.open(plugins, provider, setup.channel);
  }
  const publisher = new Publisher(backend, peers, setup.store, log);
  await onClose(plugins, () => publisher.close());

  const shared: Shared = {
    backend,
    layout,
    policies,
    peers,
    publisher,
    reaches: new Reaches(layout),
    queries: settings.queries && new QueryKeys(settings.queries, policies, layout),
    readCommittedByDefault: setup.readCommittedByDefault,
    sandboxed: false,
    loading: new Map(),
  };
  const cache = new CacheFacade(shared, log);
  for (const each of settings.caches) {
    const roots = policies.roots.filter((root) => policies.caches.get(root) === each);
    const evict = (): void => roots.forEach(({ describedType }) => void cache.evict(describedType));
    if (each.evictionSchedule !== undefined) closers.push(schedule(each.evictionSchedule, evict));
  }
  return { store: cachingStore(setup.store, shared), cache };
}

/** The newest closes first. */
function onClose(plugins: PluginRegistry, close: () => Promise<unknown>): Promise<unknown> {
  return plugins.create(
    'DataCache',
    class {
      close = close;
    },
  );
}

async function openLocal({ caches, queries }: Settings, { plugins, log }: CacheSetup): Promise<LocalBackend> {
  const backend = new LocalBackend(log);
  const context = backend.storageContext;
  const open = async (place: string, { cacheSize, maxBytes, storage }: Bounds): Promise<CacheStorage> => {
    if (storage === undefined) return lruStorage(cacheSize ?? DEFAULT_SIZE, maxBytes, context);
    if ((cacheSize ?? maxBytes) !== undefined)
      throw new ConfigurationError(`${place}: a Storage sets its own bounds, so leave out CacheSize and MaxBytes.`);
    const requires = ['get', 'set', 'delete', 'clear'];
    return plugins.create<CacheStorage>('CacheStorage', storage, { context, requires, place: `${place}: Storage` });
  };
  for (const cache of caches) backend.storages.set(cache.name, await open('DataCache', cache));
  if (queries) backend.storages.set(QUERY_CACHE, await open('QueryCache', queries));
  return backend;
}

/** Nodes that agree on this read each other's entries and invalidations alike. */
function fingerprint({ repository, rows }: Policies, layout: StoreLayout): string {
  const classes = repository.entities.map(({ name, root, index, slots, versioned }) => [
    [name, root.name, versioned, rows[index]?.tags, layout.tablesOf(root), layout.describe(root)],
    ...(rows[index]?.filteredBy?.map((each) => each.name) ?? []),
    slots.map((field) => [
      [field.path, field.container, field.unloadable, field.mappedBy?.path],
      field.orderBy?.map((item) => [item.field?.path, item.descending]),
      [field.value, field.key].map(
        (value) => value && [value.type.name, value.target?.name, value.target?.slots.map(({ path }) => path)],
      ),
    ]),
  ]);
  return digest(JSON.stringify(classes));
}
