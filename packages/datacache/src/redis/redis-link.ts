import { ConfigurationError, type LogChannel, messageOf, type OptionsOf, redactUrl } from '@perdure/config';
import type { Redis } from 'ioredis';

export const REDIS_KEYS = {
  URL: { type: 'string' },
  Namespace: { type: 'string' },
  CommandTimeout: { type: 'int', min: 1, default: 1000 },
} as const;

export type RedisOptions = OptionsOf<typeof REDIS_KEYS>;

const RETRY_MS = 250;
const HEARTBEAT_MS = 1000;
/** ioredis lets a URL's query override any option, as text, and the guarantees rest on some of them. */
const URL_KEYS = ['db', 'family', 'username', 'password', 'connectionName'];

export interface LinkHooks {
  /** Runs on each new connection, before anything else uses it. */
  prepare(redis: Redis): Promise<unknown>;
  up?(): void;
  down?(): void;
}

/** One connection to Redis. Any failure ends it, so that `prepare` makes up for whatever was lost. */
export class RedisLink {
  /** Set while the connection works. */
  redis: Redis | undefined;
  readonly #client: typeof Redis;
  readonly #url: string;
  #attempt: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;
  #reported = false;

  constructor(
    private readonly place: string,
    private readonly options: RedisOptions,
    private readonly log: LogChannel,
    private readonly hooks: LinkHooks,
  ) {
    const { url } = options;
    if (url === undefined || !/^rediss?:\/\/[^/]/.test(url) || !URL.canParse(url))
      throw new ConfigurationError(`${place}: redis needs a URL such as redis://host:6379.`);
    if ([...new URL(url).searchParams.keys()].some((key) => !URL_KEYS.includes(key)))
      throw new ConfigurationError(`${place}: the query of a Redis URL can set only ${URL_KEYS.join(', ')}.`);
    this.#url = url;
    try {
      this.#client = (require('ioredis') as typeof import('ioredis')).Redis;
    } catch (cause) {
      throw new ConfigurationError(`${place}: redis needs the package ioredis. Run "npm install ioredis".`, { cause });
    }
  }

  /** Tries once to connect. It keeps trying in the background. */
  connect(): Promise<void> {
    if (this.redis || this.#closed) return Promise.resolve();
    return (this.#attempt ??= this.#connect().finally(() => {
      this.#attempt = undefined;
      this.#schedule();
    }));
  }

  /** `undefined` when Redis is away or fails. */
  async run<T>(command: (redis: Redis) => Promise<T>): Promise<T | undefined> {
    const { redis } = this;
    if (!redis) return undefined;
    try {
      return await command(redis);
    } catch (error) {
      this.#lose(redis, error);
      return undefined;
    }
  }

  /** Sends an invalidation. If that fails, it tries a connection that is made after this call, whose `prepare` covers it. */
  async deliver(command: (redis: Redis) => Promise<unknown>): Promise<void> {
    if ((await this.run(command)) !== undefined) return;
    await this.#attempt;
    if ((await this.run(command)) === undefined) await this.connect();
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#attempt;
    const { redis } = this;
    this.redis = undefined;
    redis?.disconnect();
  }

  async #connect(): Promise<void> {
    const { commandTimeout } = this.options;
    const redis = new this.#client(this.#url, {
      lazyConnect: true,
      enableOfflineQueue: false,
      retryStrategy: null,
      maxRetriesPerRequest: 0,
      connectTimeout: commandTimeout,
      commandTimeout,
      disconnectTimeout: 0,
      // It would wait for as long as the server takes to load its data.
      enableReadyCheck: false,
    });
    let cause: unknown;
    redis.on('error', (error) => (cause = error));
    redis.on('end', () => this.#lose(redis, cause ?? 'the connection was closed'));
    try {
      await redis.connect();
      // After a SELECT that fails, ioredis goes on in database 0.
      if (cause) throw cause;
      await this.hooks.prepare(redis);
    } catch (error) {
      redis.disconnect();
      return this.#report(cause ?? error);
    }
    this.redis = redis;
    if (this.#reported) this.log.info(`${this.place}: Redis is back.`);
    this.#reported = false;
    this.hooks.up?.();
  }

  #lose(redis: Redis, cause: unknown): void {
    if (this.redis !== redis) return;
    this.redis = undefined;
    redis.disconnect();
    this.hooks.down?.();
    this.#report(cause);
    this.#schedule();
  }

  #report(cause: unknown): void {
    if (this.#reported) return;
    this.#reported = true;
    this.log.warn(
      `${this.place}: ${redactUrl(this.#url)} is out of reach, so reads go to the database: ${messageOf(cause)}`,
    );
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#closed) return;
    const tick = (): void =>
      void (this.redis ? this.run((redis) => redis.ping()).then(() => this.#schedule()) : this.connect());
    this.#timer = setTimeout(tick, this.redis ? HEARTBEAT_MS : RETRY_MS).unref();
  }
}
