import type { FieldMetaData } from '@perdure/metadata';

type Entry = [key: unknown, value: unknown];

/** The stored side of a large field. In a collection, each element counts as its own key. */
export interface LargeSource {
  readonly field: FieldMetaData;
  /** Checks a key, and gives what equal keys have in common. Throws unless the owner is managed. */
  tokenOf(key: unknown): unknown;
  size(): Promise<number>;
  find(key: unknown): Promise<Entry | undefined>;
  entries(): AsyncIterable<Entry>;
}

interface Edit {
  readonly key: unknown;
  /** `undefined` for a deletion. */
  readonly entry: Entry | undefined;
}

/** What was added to and deleted from a large field since the last flush. Before the first, that is all of it. */
export class LargeEdits {
  source: LargeSource | undefined;
  /** The owner's snapshot holds the stored entries for exactly these edits' keys. */
  probed = false;
  #edits = new Map<unknown, Edit>();

  set(key: unknown, value: unknown): void {
    this.#record({ key, entry: [key, value] });
  }

  delete(key: unknown): void {
    this.#record({ key, entry: undefined });
  }

  /** `true` if the key was added, `false` if it was deleted. */
  verdictOn(key: unknown): boolean | undefined {
    const edit = this.#edits.get(this.#tokenOf(key));
    return edit && edit.entry !== undefined;
  }

  additions(): Entry[] {
    return [...this.#edits.values()].flatMap(({ entry }) => (entry ? [entry] : []));
  }

  keys(): unknown[] {
    return [...this.#edits.values()].map(({ key }) => key);
  }

  isClean(field: FieldMetaData): boolean {
    return this.source?.field === field && this.#edits.size === 0;
  }

  /** Forgets the edits, and gives a function that brings them back. */
  reset(): () => void {
    const { source } = this;
    const edits = this.#edits;
    this.#edits = new Map();
    return () => {
      const later = [...this.#edits.values()];
      this.source = source;
      this.#edits = edits;
      for (const edit of later) this.#record(edit);
      this.probed = false;
    };
  }

  async size(): Promise<number> {
    return this.source ? this.source.size() : this.additions().length;
  }

  async find(key: unknown): Promise<Entry | undefined> {
    return this.source ? this.source.find(key) : this.#edits.get(key)?.entry;
  }

  async *entries(): AsyncGenerator<Entry> {
    yield* this.source ? this.source.entries() : this.additions();
  }

  #tokenOf(key: unknown): unknown {
    return this.source ? this.source.tokenOf(key) : key;
  }

  #record(edit: Edit): void {
    this.#edits.set(this.#tokenOf(edit.key), edit);
    this.probed = false;
  }
}

const editsByHandle = new WeakMap<object, LargeEdits>();

export function startEdits(handle: object): LargeEdits {
  const edits = new LargeEdits();
  editsByHandle.set(handle, edits);
  return edits;
}

export function editsOf(handle: unknown): LargeEdits | undefined {
  return editsByHandle.get(handle as object);
}
