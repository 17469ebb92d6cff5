import type { SeqValue } from '@perdure/kernel';

interface Block {
  next: bigint;
  remaining: number;
  readonly step: bigint;
}

/** Values that have been reserved in the database and not yet handed out. */
export class Blocks {
  #blocks: Block[] = [];
  #first = 0;
  available = 0;

  add(first: bigint, count: number, step = 1n): void {
    if (count > 0) this.#blocks.push({ next: first, remaining: count, step });
    this.available += count;
  }

  /** Takes over what is left in `other`. */
  absorb(other: Blocks): void {
    for (const { next, remaining, step } of other.#blocks) this.add(next, remaining, step);
    other.clear();
  }

  clear(): void {
    this.#blocks = [];
    this.#first = this.available = 0;
  }

  /** A number wherever one can hold the value. */
  take(): SeqValue {
    const block = this.#blocks[this.#first];
    const value = block.next;
    block.next += block.step;
    if (--block.remaining === 0) this.#first++;
    if (--this.available === 0) this.clear();
    return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  }
}
