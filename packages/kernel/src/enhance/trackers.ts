import { IllegalStateError } from '@perdure/config';
import { type FieldMetaData, ROW_KEY, type StateRow, unfit, type ValueMetaData } from '@perdure/metadata';
import { editsOf } from '../large/large-edits';
import { streamTracker } from '../large/stored-stream';
import { containerOf, elementOf, isContainerFor, itemsOf } from './containers';
import { readField, readOwn } from './field-access';
import { shapeOf } from './shape';
import { isLoadedElsewhere } from './stamp';

/**
 * Moves one field between its value and its state, and tells whether they still agree. No method receives `null`
 * or `undefined`. `row` is the row that the state lies in, which a single embeddable's fields share.
 */
export interface Tracker {
  toState(value: unknown, row: StateRow): unknown;
  fromState(state: unknown, row: StateRow): unknown;
  same(value: unknown, state: unknown, row: StateRow): boolean;
}

const itself = (value: unknown): unknown => value;
/** In a snapshot, a related entity is the object itself. */
const IDENTITY: Tracker = { toState: itself, fromState: itself, same: Object.is };
const NO_ROW: StateRow = [];

const trackers = new WeakMap<FieldMetaData | ValueMetaData, Tracker>();

function cached(owner: FieldMetaData | ValueMetaData, create: () => Tracker): Tracker {
  let tracker = trackers.get(owner);
  if (!tracker) trackers.set(owner, (tracker = create()));
  return tracker;
}

export function trackerOf(field: FieldMetaData): Tracker {
  if (field.stream) return streamTracker;
  return field.container ? cached(field, () => containerTracker(field)) : valueTracker(field.value);
}

export function valueTracker(value: ValueMetaData): Tracker {
  if (value.kind === 'basic') return value.type;
  return value.kind === 'entity' ? IDENTITY : cached(value, () => embeddedTracker(value));
}

export function toState(tracker: Tracker, value: unknown, row: StateRow = NO_ROW): unknown {
  return value === null || value === undefined ? value : tracker.toState(value, row);
}

export function fromState(tracker: Tracker, state: unknown, row: StateRow = NO_ROW): unknown {
  return state === null || state === undefined ? state : tracker.fromState(state, row);
}

export function same(tracker: Tracker, value: unknown, state: unknown, row: StateRow = NO_ROW): boolean {
  const absent = value === null || value === undefined || state === null || state === undefined;
  return absent ? value === state : tracker.same(value, state, row);
}

function embeddedTracker({ role, target, field }: ValueMetaData): Tracker {
  const shape = shapeOf(target!);
  const check = (value: unknown): object =>
    typeof value === 'object' && !Array.isArray(value) ? value! : unfit(`an object like ${target!.name}`, value);
  const sharesRow = role === 'value';
  const unloadable = target!.fields.filter((inner) => inner.unloadable && !inner.mappedBy);
  /** What such an embeddable has not loaded is another owner's, however alike the rest is. */
  const isForeign = (value: object, row: StateRow): boolean =>
    isLoadedElsewhere(value, field, row[ROW_KEY]) && unloadable.some((inner) => readOwn(value, inner) === undefined);
  return {
    toState(value, ownerRow) {
      const row = sharesRow ? ownerRow : new Array<unknown>(target!.rowLength).fill(null);
      shape.capture(check(value), row);
      if (sharesRow) return true;
      for (const { slot } of target!.slots) row[slot] ??= null;
      return row;
    },
    fromState: (state, row) => shape.create(sharesRow ? row : (state as StateRow)),
    same: (value, state, row) =>
      typeof value === 'object' &&
      shape.unchanged(value!, sharesRow ? row : (state as StateRow)) &&
      !(unloadable.length > 0 && isForeign(value!, row)),
  };
}

function containerTracker(field: FieldMetaData): Tracker {
  const element = valueTracker(field.value);
  const key = field.key && valueTracker(field.key);
  const elementState = (value: unknown): unknown =>
    toState(element, value) ??
    (field.value.kind === 'basic' ? null : unfit(`elements of ${field.value.target!.name}`, value));
  const entryState = (item: unknown): unknown => {
    if (!key) return elementState(elementOf(field, item));
    const [keyValue, value] = item as unknown[];
    return [toState(key, keyValue) ?? unfit('a map key', keyValue), elementState(value)];
  };
  const itemValue = (entry: unknown): unknown => {
    if (key) return [fromState(key, (entry as unknown[])[0]), fromState(element, (entry as unknown[])[1])];
    const value = fromState(element, entry);
    return field.mapKey ? [readField(value as object, field.mapKey), value] : value;
  };
  const sameItem = (item: unknown, entry: unknown): boolean =>
    key
      ? same(key, (item as unknown[])[0], (entry as unknown[])[0]) &&
        same(element, (item as unknown[])[1], (entry as unknown[])[1])
      : same(element, item, entry);

  return {
    toState: (value) => [...itemsOf(field, value)].map(entryState),
    fromState(state) {
      const entries = state as unknown[];
      const container = containerOf(field, entries.map(itemValue));
      if (field.container === 'map' && (container as Map<unknown, unknown>).size < entries.length)
        throw sharedKey(field);
      return container;
    },
    same(value, state, row) {
      if (field.large) return editsOf(value)?.isClean(field, row) ?? false;
      if (!isContainerFor(field, value)) return false;
      const entries = state as unknown[];
      let index = 0;
      for (const item of field.mapKey ? (value as Map<unknown, unknown>).values() : (value as Iterable<unknown>)) {
        if (index === entries.length || !sameItem(item, entries[index++])) return false;
      }
      return index === entries.length;
    },
  };
}

function sharedKey(field: FieldMetaData): IllegalStateError {
  return new IllegalStateError(
    `${field.fullName} cannot be loaded, as several of its stored entries have the same key and a Map would lose ` +
      'all but one. Key it by something unique, or map it as an array.',
    { entity: field.entity.name, field: field.path },
  );
}
