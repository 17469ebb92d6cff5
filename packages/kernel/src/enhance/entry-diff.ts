import type { FieldMetaData, StateRow, ValueMetaData } from '@perdure/metadata';

const objectNumbers = new WeakMap<object, number>();
let lastObjectNumber = 0;

/** Something that is `===` for equal states, and so can key a `Map`. */
export function tokenOf(meta: ValueMetaData, state: unknown): unknown {
  return meta.kind === 'entity' || typeof state !== 'object' || state === null ? state : spell(meta, state);
}

function spell(meta: ValueMetaData, state: unknown): string {
  if (state === null || state === undefined || meta.kind === 'basic') return JSON.stringify(state ?? null, canonically);
  if (meta.kind === 'embedded') {
    const row = state as StateRow;
    return `[${meta.target!.slots.map(({ slot, value, embedded }) => (embedded ? row[slot] : spell(value, row[slot]))).join()}]`;
  }
  if (!objectNumbers.has(state)) objectNumbers.set(state, ++lastObjectNumber);
  return `#${objectNumbers.get(state)}`;
}

function canonically(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return `${value}n`;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The token of a container's entry: an element, or a map's key and element. */
export function entryToken({ key, value }: FieldMetaData, entry: unknown): unknown {
  return key
    ? `${spell(key, (entry as unknown[])[0])}:${spell(value, (entry as unknown[])[1])}`
    : tokenOf(value, entry);
}

export interface EntryDiff<Entry = unknown> {
  readonly added: Entry[];
  readonly removed: Entry[];
}

/** What tells two lists apart when order does not count and repeats do. */
export function diffEntries<Entry>(
  before: readonly Entry[],
  after: readonly Entry[],
  token: (entry: Entry) => unknown,
): EntryDiff<Entry> {
  if (before.length === 0 || after.length === 0) return { added: [...after], removed: [...before] };
  const surplus = new Map<unknown, number>();
  const tokens = before.map(token);
  for (const each of tokens) surplus.set(each, (surplus.get(each) ?? 0) + 1);
  const take = (each: unknown): boolean => {
    const count = surplus.get(each);
    if (count) surplus.set(each, count - 1);
    return Boolean(count);
  };
  const added = after.filter((entry) => !take(token(entry)));
  return { added, removed: before.filter((_, index) => take(tokens[index])) };
}

export function sameEntries(
  field: FieldMetaData,
  before: readonly unknown[],
  after: readonly unknown[],
  inOrder = field.indexed,
): boolean {
  if (before.length !== after.length) return false;
  const token = (entry: unknown): unknown => entryToken(field, entry);
  if (inOrder) return before.every((entry, index) => token(entry) === token(after[index]));
  return diffEntries(before, after, token).added.length === 0;
}
