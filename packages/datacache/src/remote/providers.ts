import { ConfigurationError, type OptionsOf } from '@perdure/config';
import type { StoreManager } from '@perdure/kernel';
import { REDIS_KEYS, RedisLink } from '../redis/redis-link';
import type { DatabaseChannel, RemoteCommitContext, RemoteCommitProvider } from './provider';

const localNodes = new Set<RemoteCommitContext>();

/** For factories in one process. */
export class LocalCommitProvider implements RemoteCommitProvider {
  static readonly keys = {};
  #node!: RemoteCommitContext;

  configure(_options: object, node: RemoteCommitContext): void {
    localNodes.add((this.#node = node));
    node.up();
  }

  broadcast(message: string): void {
    for (const node of localNodes) if (node !== this.#node) node.receive(message);
  }

  close(): void {
    localNodes.delete(this.#node);
  }
}

const POSTGRES_KEYS = { Channel: { type: 'string', default: 'perdure_cache' }, URL: { type: 'string' } } as const;

export class PostgresCommitProvider implements RemoteCommitProvider {
  static readonly keys = POSTGRES_KEYS;
  #database!: DatabaseChannel;
  #channel!: string;
  #stop: (() => Promise<void>) | undefined;

  async configure({ channel, url }: OptionsOf<typeof POSTGRES_KEYS>, node: RemoteCommitContext): Promise<void> {
    if (!node.database)
      throw new ConfigurationError('RemoteCommitProvider: "postgres" needs PostgreSQL. Use "redis(URL=…)" or "local".');
    if (!/^\w{1,63}$/.test(channel))
      throw new ConfigurationError('RemoteCommitProvider: Channel is up to 63 letters, digits and underscores.');
    this.#database = node.database;
    this.#channel = channel;
    this.#stop = await node.database.listen(channel, node, url);
  }

  prepare(message: string, manager: StoreManager): Promise<void> {
    return this.#database.notify(manager, this.#channel, message);
  }

  async close(): Promise<void> {
    await this.#stop?.();
  }
}

const PUBLISHING_KEYS = {
  URL: REDIS_KEYS.URL,
  CommandTimeout: REDIS_KEYS.CommandTimeout,
  Channel: { type: 'string', default: 'perdure_cache' },
} as const;

export class RedisCommitProvider implements RemoteCommitProvider {
  static readonly keys = PUBLISHING_KEYS;
  #channel!: string;
  #publisher!: RedisLink;
  #subscriber!: RedisLink;

  async configure(options: OptionsOf<typeof PUBLISHING_KEYS>, node: RemoteCommitContext): Promise<void> {
    const channel = (this.#channel = options.channel);
    const settings = { ...options, namespace: undefined };
    let isFirst = true;
    this.#publisher = new RedisLink('RemoteCommitProvider', settings, node.log, {
      prepare: async (redis) => isFirst || redis.publish(channel, node.clearMessage),
    });
    this.#subscriber = new RedisLink('RemoteCommitProvider', settings, node.log, {
      prepare: (redis) => redis.on('message', (_: string, message: string) => node.receive(message)).subscribe(channel),
      up: () => node.up(),
      down: () => node.down(),
    });
    await Promise.all([this.#publisher.connect(), this.#subscriber.connect()]);
    isFirst = false;
  }

  broadcast(message: string): Promise<void> {
    return this.#publisher.deliver((redis) => redis.publish(this.#channel, message));
  }

  async close(): Promise<void> {
    await Promise.all([this.#publisher.close(), this.#subscriber.close()]);
  }
}
