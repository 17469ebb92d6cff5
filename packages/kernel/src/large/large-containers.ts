import { startEdits } from './large-edits';

/**
 * The value of an `@LRS` collection: a set that stays in the database. `add` and `delete` are written by the next
 * flush; the reading methods flush first, then ask the database.
 */
export class LargeCollection<T> implements AsyncIterable<T> {
  readonly #edits = startEdits(this);

  constructor(elements: Iterable<T> = []) {
    for (const element of elements) this.add(element);
  }

  size(): Promise<number> {
    return this.#edits.size();
  }

  async has(element: T): Promise<boolean> {
    return (await this.#edits.find(element)) !== undefined;
  }

  add(element: T): void {
    this.#edits.set(element, element);
  }

  delete(element: T): void {
    this.#edits.delete(element);
  }

  /** Reads a page at a time. */
  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    for await (const [, element] of this.#edits.entries()) yield element as T;
  }

  /** Left out of JSON, like any field that is not loaded. */
  toJSON(): undefined {
    return undefined;
  }
}

/** The value of an `@LRS` map. It works as `LargeCollection` does. */
export class LargeMap<K, V> implements AsyncIterable<[K, V]> {
  readonly #edits = startEdits(this);

  constructor(entries: Iterable<readonly [K, V]> = []) {
    for (const [key, value] of entries) this.set(key, value);
  }

  size(): Promise<number> {
    return this.#edits.size();
  }

  async has(key: K): Promise<boolean> {
    return (await this.#edits.find(key)) !== undefined;
  }

  async get(key: K): Promise<V | undefined> {
    return (await this.#edits.find(key))?.[1] as V | undefined;
  }

  set(key: K, value: V): void {
    this.#edits.set(key, value);
  }

  delete(key: K): void {
    this.#edits.delete(key);
  }

  async *keys(): AsyncGenerator<K> {
    for await (const [key] of this) yield key;
  }

  async *values(): AsyncGenerator<V> {
    for await (const [, value] of this) yield value;
  }

  [Symbol.asyncIterator](): AsyncGenerator<[K, V]> {
    return this.#edits.entries() as AsyncGenerator<[K, V]>;
  }

  toJSON(): undefined {
    return undefined;
  }
}
