// The cache's form of states: plain data, with classes as indexes and related entities as keys. The kernel edits the
// rows and containers that it is given, so those are built anew for each read. Basic states are never edited.
import type { Entries } from '@perdure/kernel';
import {
  type ClassMetaData,
  type FieldMetaData,
  type Key,
  ROW_HEADER_LENGTH,
  ROW_KEY,
  ROW_TYPE,
  type StateRow,
  type ValueMetaData,
} from '@perdure/metadata';

export type FrozenRow = readonly unknown[];
/** A class's index and a key. */
export type TypedKey = readonly [index: number, key: Key];
export type FrozenField = readonly [state: unknown, gaps: boolean];

/** Is told of each entity that was read along. */
export type Along = (row: StateRow) => void;

export const isWhole = (row: unknown): row is StateRow => Array.isArray(row) && row.length >= ROW_HEADER_LENGTH;
export const typedKey = (row: StateRow): TypedKey => [(row[ROW_TYPE] as ClassMetaData).index, row[ROW_KEY] as Key];

interface Shape {
  readonly references: readonly FieldMetaData[];
  readonly unloadable: readonly FieldMetaData[];
  readonly large: readonly FieldMetaData[];
}

const shapes = new WeakMap<ClassMetaData, Shape>();

export function shapeOf(type: ClassMetaData): Shape {
  let shape = shapes.get(type);
  if (!shape) {
    const { slots } = type;
    shape = {
      references: slots.filter((field) => field.reference),
      unloadable: slots.filter((field) => field.unloadable),
      large: slots.filter((field) => field.large),
    };
    shapes.set(type, shape);
  }
  return shape;
}

/** Without the fields that can be loaded by themselves, which are entries of their own. */
export function freezeRow(row: StateRow, along: Along): FrozenRow {
  const type = row[ROW_TYPE] as ClassMetaData;
  const { references, unloadable, large } = shapeOf(type);
  const frozen = row.slice();
  frozen[ROW_TYPE] = type.index;
  for (const { slot, value } of references) frozen[slot] = freezeValue(value, row[slot], along);
  for (const { slot } of unloadable) frozen[slot] = undefined;
  for (const { slot } of large) if (Array.isArray(row[slot])) frozen[slot] = [];
  return frozen;
}

export function thawRow(frozen: FrozenRow, types: readonly ClassMetaData[]): StateRow {
  const type = types[frozen[ROW_TYPE] as number];
  const { references, large } = shapeOf(type);
  const row = frozen.slice();
  row[ROW_TYPE] = type;
  for (const { slot, value } of references) row[slot] = thawValue(value, row[slot], types);
  for (const { slot } of large) if (Array.isArray(row[slot])) row[slot] = [];
  return row;
}

/** `undefined` for a state that must be read from the database each time. */
export function freezeField(field: FieldMetaData, state: unknown, along: Along): FrozenField | undefined {
  // The kernel reports keys without a row at each load.
  let isSound = !(field.container && (state as { orphans?: unknown } | null | undefined)?.orphans);
  const element = (stored: unknown): unknown => {
    if (field.value.kind !== 'entity' || stored === null) return freezeValue(field.value, stored, along);
    if (!isWhole(stored)) return (isSound = false);
    along(stored);
    return typedKey(stored);
  };
  const entry = (stored: unknown): unknown =>
    field.key
      ? [freezeValue(field.key, (stored as unknown[])[0], along), element((stored as unknown[])[1])]
      : element(stored);
  const entries = field.container ? ((state ?? []) as Entries) : undefined;
  const frozen = entries ? Array.from(entries, entry) : element(state ?? null);
  return isSound ? [frozen, entries?.gaps === true] : undefined;
}

/** The entities whose rows `thawField` needs, in the order in which it asks for them. */
export function elementsOf(field: FieldMetaData, [state]: FrozenField): TypedKey[] {
  if (field.value.kind !== 'entity') return [];
  const entries = field.container ? (state as unknown[]) : [state];
  const elements = field.key ? entries.map((pair) => (pair as unknown[])[1]) : entries;
  return elements.filter((element) => element !== null) as TypedKey[];
}

export function thawField(
  field: FieldMetaData,
  [state, gaps]: FrozenField,
  types: readonly ClassMetaData[],
  nextRow: () => StateRow,
): unknown {
  const element = (frozen: unknown): unknown =>
    field.value.kind === 'entity' && frozen !== null ? nextRow() : thawValue(field.value, frozen, types);
  if (!field.container) return element(state);
  const entries: Entries = (state as unknown[][]).map((entry) =>
    field.key ? [thawValue(field.key, entry[0], types), element(entry[1])] : element(entry),
  );
  if (gaps) entries.gaps = true;
  return entries;
}

function freezeValue(meta: ValueMetaData, state: unknown, along: Along): unknown {
  if (meta.kind === 'basic' || !Array.isArray(state)) return state;
  if (meta.kind === 'embedded') {
    const frozen = state.slice();
    frozen[ROW_TYPE] = null;
    for (const { slot, value } of shapeOf(meta.target!).references)
      frozen[slot] = freezeValue(value, state[slot], along);
    return frozen;
  }
  if (!isWhole(state)) return typedKey(state);
  along(state);
  // A reference cannot turn into a subclass that needs its constructor, so it must be told its class.
  const needsClass = meta.target!.subclasses.some(({ hierarchy }) => hierarchy.some(({ construct }) => construct));
  return needsClass ? typedKey(state) : state[ROW_KEY];
}

function thawValue(meta: ValueMetaData, frozen: unknown, types: readonly ClassMetaData[]): unknown {
  if (meta.kind === 'basic' || !Array.isArray(frozen)) return frozen;
  if (meta.kind === 'entity') return [types[frozen[ROW_TYPE] as number], frozen[ROW_KEY]];
  const row = frozen.slice();
  row[ROW_TYPE] = meta.target;
  for (const { slot, value } of shapeOf(meta.target!).references) row[slot] = thawValue(value, row[slot], types);
  return row;
}
