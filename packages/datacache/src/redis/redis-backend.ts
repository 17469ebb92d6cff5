import { createHash, randomInt, randomUUID } from 'node:crypto';
import type { LogChannel } from '@perdure/config';
import { type Address, type Backend, HOLD_MS, type Put } from '../backend';
import { decode, encode } from '../codec';
import type { Invalidation } from '../invalidation';
import { RedisLink, type RedisOptions } from './redis-link';

// One hash is the ledger: `epoch`, `clock`, `models`, when each tag went stale, and `!tag` for the commits that hold
// it, each as "id:deadline". An entry carries the epoch and time at which its read began, and is checked as it is read.
// If Redis drops the hash, the next epoch differs, so no entry outlives the stamps that would have refused it.

/** ARGV: a new epoch, the model, and whether to start that epoch even if there is one. */
const TICKET = `
redis.call(ARGV[3] == '1' and 'HSET' or 'HSETNX', KEYS[1], 'epoch', ARGV[1])
local models = redis.call('HGET', KEYS[1], 'models') or ''
if not string.find(models, ARGV[2], 1, true) then redis.call('HSET', KEYS[1], 'models', models .. ' ' .. ARGV[2]) end
return redis.call('HGET', KEYS[1], 'epoch') .. ' ' .. (redis.call('HGET', KEYS[1], 'clock') or '0')`;

/**
 * ARGV: the model, the time, a hold to take, a hold to release, then tags. Holds that are past their deadline go too.
 * Running it twice does no harm. Units with other classes lose all their entries.
 */
const STAMP = `
local clock = redis.call('HINCRBY', KEYS[1], 'clock', 1)
local function stamp(tag)
  redis.call('HSET', KEYS[1], tag, string.format('%d', clock))
  local before = redis.call('HGET', KEYS[1], '!' .. tag)
  local holds = {}
  for hold, deadline in string.gmatch(before or '', '(%d+:(%d+))') do
    if hold ~= ARGV[4] and tonumber(deadline) >= tonumber(ARGV[2]) then holds[#holds + 1] = hold end
  end
  if ARGV[3] ~= '' then holds[#holds + 1] = ARGV[3] end
  if #holds > 0 then redis.call('HSET', KEYS[1], '!' .. tag, table.concat(holds, ' '))
  elseif before then redis.call('HDEL', KEYS[1], '!' .. tag) end
end
for index = 5, #ARGV do stamp(ARGV[index]) end
for model in string.gmatch(redis.call('HGET', KEYS[1], 'models') or '', '%S+') do
  if model ~= ARGV[1] then stamp(model) end
end
return 1`;

/** Ids share this many stamps, which bounds the ledger. A collision is only a miss. */
const STRIPES = 2 ** 16;
/** So that entries which nothing reads again leave Redis. */
const MAX_LIFE_MS = 24 * 60 * 60 * 1000;
/** A larger entry holds up every other command on the connection, and Redis hangs up on one over 512 MB. */
const MAX_ENTRY_LENGTH = 2 ** 23;

const stripeOf = (id: string): string => `#${createHash('sha1').update(id).digest().readUInt32BE() % STRIPES}`;
const namesOf = ({ ids, tags }: Invalidation): string[] => [...new Set([...tags, ...Array.from(ids, stripeOf)])];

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
    // MGET needs a key.
    if (addresses.length === 0) return [];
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
      const abandoned = tags.filter((_, at) => Number(marks[2 * at + 1]?.split(':').at(-1)) < Date.now());
      if (abandoned.length > 0) await this.#stamp(abandoned)(redis);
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
      const life = Math.floor(Math.min(timeout, MAX_LIFE_MS));
      if (text === undefined || text.length > MAX_ENTRY_LENGTH || life <= 0) return [];
      return [['set', this.#prefix + id, `${ticket} ${text}`, 'PX', life]];
    });
    if (commands.length > 0) void this.link.run((redis) => redis.pipeline(commands).exec());
  }

  async hold(stale: Invalidation): Promise<() => Promise<void>> {
    const [names, hold] = [namesOf(stale), `${randomInt(2 ** 47)}:${Date.now() + HOLD_MS}`];
    await this.link.run(this.#stamp(names, hold));
    return () => this.link.deliver(this.#stamp(names, '', hold));
  }

  invalidate(stale: Invalidation): Promise<void> {
    return this.link.deliver(this.#stamp(namesOf(stale)));
  }

  #stamp(names: readonly string[], take = '', release = ''): Parameters<RedisLink['deliver']>[0] {
    return (redis) => redis.call('EVAL', [STAMP, 1, this.#ledger, this.#model, Date.now(), take, release, ...names]);
  }
}
