import { createHash, randomUUID } from 'node:crypto';
import type { LogChannel } from '@perdure/config';
import type { Address, Backend, Put } from '../backend';
import { decode, encode } from '../codec';
import type { Invalidation } from '../invalidation';
import { RedisLink, type RedisOptions } from './redis-link';

// One hash is the ledger: `epoch`, `clock`, `models`, when each tag went stale, and `!tag` for the commits that hold
// it, as "count:deadline". An entry carries the epoch and time at which its read began, and is checked as it is read.
// If Redis drops the hash, the next epoch differs, so no entry outlives the stamps that would have refused it.

/** ARGV: a new epoch, the model, and whether to start that epoch even if there is one. */
const TICKET = `
redis.call(ARGV[3] == '1' and 'HSET' or 'HSETNX', KEYS[1], 'epoch', ARGV[1])
local models = redis.call('HGET', KEYS[1], 'models') or ''
if not string.find(models, ARGV[2], 1, true) then redis.call('HSET', KEYS[1], 'models', models .. ' ' .. ARGV[2]) end
return redis.call('HGET', KEYS[1], 'epoch') .. ' ' .. (redis.call('HGET', KEYS[1], 'clock') or '0')`;

/** ARGV: the model, how the holds change, their deadline, then tags. Units with other classes lose all their entries. */
const STAMP = `
local clock = redis.call('HINCRBY', KEYS[1], 'clock', 1)
local change = tonumber(ARGV[2])
local function stamp(tag)
  redis.call('HSET', KEYS[1], tag, string.format('%d', clock))
  if change == 0 then return end
  local count, deadline = string.match(redis.call('HGET', KEYS[1], '!' .. tag) or '0:0', '(%d+):(%d+)')
  count = tonumber(count) + change
  if count <= 0 then return redis.call('HDEL', KEYS[1], '!' .. tag) end
  redis.call('HSET', KEYS[1], '!' .. tag, count .. ':' .. (change > 0 and ARGV[3] or deadline))
end
for index = 4, #ARGV do stamp(ARGV[index]) end
for model in string.gmatch(redis.call('HGET', KEYS[1], 'models') or '', '%S+') do
  if model ~= ARGV[1] then stamp(model) end
end
return 1`;

/** Ids share this many stamps, which bounds the ledger. A collision is only a miss. */
const STRIPES = 2 ** 16;
/** After this long, the process that holds a tag is taken to have died. */
const HOLD_MS = 60_000;
/** So that entries which nothing reads again leave Redis. */
const MAX_LIFE_MS = 24 * 60 * 60 * 1000;
const RELEASE_ALL = -1e9;

const stripeOf = (id: string): string => `#${createHash('sha1').update(id).digest().readUInt32BE() % STRIPES}`;

/** A cache that all nodes share. */
export class RedisBackend implements Backend<string> {
  readonly link: RedisLink;
  readonly #ledger: string;
  readonly #prefix: string;
  readonly #model: string;

  constructor(options: RedisOptions, scope: string, model: string, log: LogChannel) {
    const namespace = `perdure:${options.namespace ?? scope}`;
    this.#ledger = `${namespace}:ledger`;
    this.#prefix = `${namespace}:${model}:`;
    this.#model = `m:${model}`;
    // This node may have failed to invalidate, and the server may have come back with older data.
    this.link = new RedisLink('DataCache', options, log, {
      prepare: (redis) =>
        redis.eval(TICKET, 1, this.#ledger, randomUUID(), this.#model, 1).catch(async (error: unknown) => {
          // A server that is out of memory still deletes, which keeps the other nodes from trusting their entries.
          await redis.del(this.#ledger);
          throw error;
        }),
    });
  }

  async get(addresses: readonly Address[]): Promise<unknown[]> {
    const tagsOf = addresses.map(({ id, region }) => [stripeOf(id), this.#model, ...region.tags]);
    const tags = [...new Set(tagsOf.flat())];
    const values = await this.link.run(async (redis) => {
      const replies = await redis
        .multi()
        .mget(addresses.map(({ id }) => this.#prefix + id))
        .call('HMGET', [this.#ledger, 'epoch', ...tags.flatMap((tag) => [tag, `!${tag}`])])
        .exec();
      const [entries, [epoch, ...marks]] = replies!.map(([error, reply]) => {
        if (error) throw error;
        return reply as (string | null)[];
      });
      const stamps = new Map(tags.map((tag, at) => [tag, marks[2 * at + 1] ? Infinity : Number(marks[2 * at])]));
      const abandoned = tags.filter((_, at) => Number(marks[2 * at + 1]?.split(':')[1]) < Date.now());
      if (abandoned.length > 0) await redis.eval(STAMP, 1, this.#ledger, this.#model, RELEASE_ALL, 0, ...abandoned);
      return entries.map((entry, at) => {
        const [head, entryEpoch, time] = /^(\S+) (\d+) /.exec(entry ?? '') ?? [];
        const isFresh = entryEpoch === epoch && tagsOf[at].every((tag) => stamps.get(tag)! <= Number(time));
        return isFresh ? decode(entry!.slice(head!.length)) : undefined;
      });
    });
    return values ?? addresses.map(() => undefined);
  }

  ticket(): Promise<string | undefined> {
    return this.link.run(
      (redis) => redis.eval(TICKET, 1, this.#ledger, randomUUID(), this.#model, 0) as Promise<string>,
    );
  }

  put(ticket: string, puts: readonly Put[]): void {
    const commands = puts.flatMap(({ id, value, timeout }) => {
      const text = encode(value);
      const life = Math.min(timeout, MAX_LIFE_MS);
      return text === undefined || life <= 0 ? [] : [['set', this.#prefix + id, `${ticket} ${text}`, 'PX', life]];
    });
    if (commands.length > 0) void this.link.run((redis) => redis.pipeline(commands).exec());
  }

  async hold(stale: Invalidation): Promise<() => Promise<void>> {
    const held = await this.link.run(this.#stamp(stale, 1));
    return () => this.link.deliver(this.#stamp(stale, held ? -1 : 0));
  }

  invalidate(stale: Invalidation): Promise<void> {
    return this.link.deliver(this.#stamp(stale, 0));
  }

  #stamp({ ids, tags }: Invalidation, change: number): Parameters<RedisLink['deliver']>[0] {
    const names = [...new Set([...tags, ...Array.from(ids, stripeOf)])];
    return (redis) => redis.call('EVAL', [STAMP, 1, this.#ledger, this.#model, change, Date.now() + HOLD_MS, ...names]);
  }
}
