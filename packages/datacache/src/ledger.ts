import { ALL, type Invalidation } from './invalidation';

const MAX_REMEMBERED_IDS = 10_000;

/** Remembers when each thing last went stale, apart from the entries, so that losing an entry never loses that. */
export class Ledger {
  #clock = 0;
  readonly #tags = new Map<string, number>();
  readonly #ids = new Map<string, number>();
  /** No id that has been forgotten went stale after this. */
  #forgotten = 0;
  /** Commits under way, by id or tag. */
  readonly #held = new Map<string, number>();

  get now(): number {
    return this.#clock;
  }

  /** Whether none of the tags has gone stale since `time`. */
  isFresh(tags: readonly string[], time: number): boolean {
    if (time === this.#clock) return true;
    for (const tag of tags) if ((this.#tags.get(tag) ?? 0) > time) return false;
    return true;
  }

  /** Whether a value whose read began at `time` may be stored. */
  admits(id: string, tags: readonly string[], time: number): boolean {
    const held = this.#held;
    if (held.size > 0 && (held.has(id) || tags.some((tag) => held.has(tag)))) return false;
    return (this.#ids.get(id) ?? this.#forgotten) <= time && this.isFresh(tags, time);
  }

  stamp({ ids, tags }: Invalidation): void {
    const now = ++this.#clock;
    for (const tag of tags) this.#tags.set(tag, now);
    for (const id of ids) this.#ids.set(id, now);
    if (this.#ids.size <= MAX_REMEMBERED_IDS && !tags.has(ALL)) return;
    this.#ids.clear();
    this.#forgotten = now;
  }

  hold({ ids, tags }: Invalidation, change: 1 | -1): void {
    for (const names of [ids, tags]) {
      for (const name of names) {
        const count = (this.#held.get(name) ?? 0) + change;
        if (count > 0) this.#held.set(name, count);
        else this.#held.delete(name);
      }
    }
  }
}
