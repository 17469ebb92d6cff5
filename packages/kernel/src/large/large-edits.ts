import { types } from 'node:util';
import type { FieldMetaData, StateRow } from '@perdure/metadata';
import { tokenOf } from '../enhance/entry-diff';
import { lookupOf, lookupState } from './large-keys';

type Entry = [key: unknown, value: unknown];

/** The stored side of a large field. In a collection, each element counts as its own key. */
export interface LargeSource {
  readonly field: FieldMetaData;
  readonly owner: { readonly entity: object; readonly row: StateRow | undefined };
  /** Throws unless the owner is managed and, for an addition, the entry fits. */
  check(entry: Entry | undefined): void;
  /** Checks a key, and gives what equal keys have in common. */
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
    this.source?.check([key, value]);
    this.#record({ key, entry: [key, value] });
  }

  delete(key: unknown): void {
    this.source?.check(undefined);
    this.#record({ key, entry: undefined });
  }

  /** `true` if the key was added, `false` if it was deleted. */
  verdictOn(key: unknown): boolean | undefined {
    const edit = this.#edits.get(this.#tokenOf(key));
    return edit && edit.entry !== undefined;
  }

  /** Only with the field is it known which of the objects that a new container was given are equal. */
  additions(field?: FieldMetaData): Entry[] {
    let edits = [...this.#edits.values()];
    if (field && !this.source && !field.mapKey) {
      const lookup = lookupOf(field);
      edits = [...new Map(edits.map((edit) => [tokenOf(lookup, lookupState(field, edit.key)), edit])).values()];
    }
    return edits.flatMap(({ entry }) => (entry ? [entry] : []));
  }

  keys(): unknown[] {
    return [...this.#edits.values()].map(({ key }) => key);
  }

  /** Whether this shows that field of the entity which has this snapshot. */
  isBoundTo(field: FieldMetaData, row: StateRow | undefined): boolean {
    return this.source?.field === field && (row === undefined || this.source.owner.row === row);
  }

  /** Entries that a flush looked up can come back into a snapshot with a rollback; they must not pass for deleted. */
  isClean(field: FieldMetaData, row: StateRow): boolean {
    return this.#edits.size === 0 && this.isBoundTo(field, row) && (row[field.slot] as unknown[]).length === 0;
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
    return this.source ? this.source.find(key) : this.#edits.get(this.#tokenOf(key))?.entry;
  }

  async *entries(): AsyncGenerator<Entry> {
    yield* this.source ? this.source.entries() : this.additions();
  }

  #tokenOf(key: unknown): unknown {
    if (this.source) return this.source.tokenOf(key);
    return types.isDate(key) ? key.getTime() : Buffer.isBuffer(key) ? key.toString('hex') : key;
  }

  #record(edit: Edit): void {
    const token = this.#tokenOf(edit.key);
    // Kept in the order of their last edits, for `additions`.
    this.#edits.delete(token);
    this.#edits.set(token, edit);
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
