import { randomUUID } from 'node:crypto';
import { ConfigurationError, type LogChannel, messageOf, type PluginRegistry } from '@perdure/config';
import type { StoreManager } from '@perdure/kernel';
import { coarsened, EVERYTHING, type Invalidation } from '../invalidation';
import type { LocalBackend } from '../local-backend';
import type { DatabaseChannel, RemoteCommitContext, RemoteCommitProvider } from './provider';
import { LocalCommitProvider, PostgresCommitProvider, RedisCommitProvider } from './providers';

const KIND = 'RemoteCommitProvider';
const BUILT_IN = { local: LocalCommitProvider, postgres: PostgresCommitProvider, redis: RedisCommitProvider };
/** PostgreSQL refuses a payload of 8000 bytes. */
const MAX_BYTES = 7900;

type Message = [scope: string, node: string, model: string, ids: string[], tags: string[]];

const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every((item) => typeof item === 'string');

/** Tells the other nodes of this one's commits, and applies theirs. */
export class Peers {
  readonly #node = randomUUID();
  #provider!: RemoteCommitProvider;
  /** Set while the channel is down. */
  #trustAgain: (() => void) | undefined;
  #hasFailed = false;

  constructor(
    private readonly backend: LocalBackend,
    private readonly scope: string,
    private readonly model: string,
    private readonly log: LogChannel,
  ) {}

  async open(plugins: PluginRegistry, value: unknown, database: DatabaseChannel | undefined): Promise<void> {
    for (const [alias, provider] of Object.entries(BUILT_IN)) plugins.register(KIND, alias, provider);
    const context: RemoteCommitContext = {
      scope: this.scope,
      clearMessage: this.#encode(EVERYTHING),
      database,
      log: this.log,
      receive: (message) => this.#receive(message),
      down: () => void (this.#trustAgain ??= this.backend.hold(EVERYTHING)),
      up: () => {
        this.#trustAgain?.();
        this.#trustAgain = undefined;
      },
    };
    context.down();
    const provider = (this.#provider = await plugins.create<RemoteCommitProvider>(KIND, value, { context }));
    if (!provider.broadcast && !provider.prepare)
      throw new ConfigurationError(`${KIND}: the plugin needs a broadcast() or a prepare() method.`);
  }

  beforeCommit(stale: Invalidation, manager: StoreManager): Promise<void> | undefined {
    return this.#provider.prepare?.(this.#encode(stale), manager);
  }

  /** Never fails, since the commit has been stored. */
  async afterCommit(stale: Invalidation): Promise<void> {
    const owesClear = this.#hasFailed;
    this.#hasFailed = false;
    try {
      await this.#provider.broadcast?.(this.#encode(owesClear ? EVERYTHING : stale));
    } catch (error) {
      this.#hasFailed = true;
      this.log.warn(
        `Other nodes were not told of a commit, so the next one will clear their caches: ${messageOf(error)}`,
      );
    }
  }

  #encode(stale: Invalidation): string {
    const { ids, tags } = stale;
    const text = JSON.stringify([this.scope, this.#node, this.model, [...ids], [...tags]] satisfies Message);
    if (Buffer.byteLength(text) <= MAX_BYTES) return text;
    return this.#encode(ids.size > 0 ? coarsened(stale) : EVERYTHING);
  }

  #receive(text: string): void {
    const [scope, node, model, ids, tags] = parse(text) ?? [this.scope];
    if (scope !== this.scope || node === this.#node) return;
    // A unit with other classes, such as another release of the application, cannot name this one's entries.
    this.backend.invalidate(model === this.model ? { ids: new Set(ids), tags: new Set(tags) } : EVERYTHING);
  }
}

function parse(text: string): Message | undefined {
  try {
    const message = JSON.parse(text) as Message;
    return isTextList(message[3]) && isTextList(message[4]) ? message : undefined;
  } catch {
    return undefined;
  }
}
