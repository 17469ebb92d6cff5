import type { Seq } from './seq';

export class UuidV4Seq implements Seq {
  static readonly keys = {};

  next(): string {
    return crypto.randomUUID();
  }
}

const COUNTER_LIMIT = 0x1000;

/** RFC 9562 version 7, with a counter in `rand_a` so that one process's values always ascend. */
export class UuidV7Seq implements Seq {
  static readonly keys = {};
  #time = 0;
  #counter = 0;
  readonly #bytes = Buffer.alloc(16);

  next(): string {
    const now = Date.now();
    if (now > this.#time || ++this.#counter === COUNTER_LIMIT) {
      this.#time = Math.max(now, this.#time + 1);
      this.#counter = 0;
    }
    const bytes = crypto.getRandomValues(this.#bytes);
    bytes.writeUIntBE(this.#time, 0, 6);
    bytes.writeUInt16BE(0x7000 | this.#counter, 6);
    bytes[8] = 0x80 | (bytes[8] & 0x3f);
    return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  }
}
