import { type FieldMetaData, ROW_KEY, type StateRow, type ValueMetaData } from '@perdure/metadata';

type Compare = (a: unknown, b: unknown) => number;

/**
 * The order of a container that asks for none: by key, or else by element, with entities by id. It is applied after
 * reading, so it costs the database no sort and is the same whichever statement read the rows.
 */
export function entryOrder({ key, value }: FieldMetaData): Compare {
  const compare = orderOf(key ?? value);
  return key ? (a, b) => compare((a as unknown[])[0], (b as unknown[])[0]) : compare;
}

function orderOf({ kind, target }: ValueMetaData): Compare {
  if (kind === 'basic') return compareStates;
  if (kind === 'entity') return (a, b) => compareStates(keyOf(a), keyOf(b));
  const slots = target!.slots.map(({ slot, value, embedded }) => ({
    slot,
    compare: embedded ? compareStates : orderOf(value),
  }));
  return (a, b) => {
    for (const { slot, compare } of slots) {
      const order = compare((a as StateRow)[slot], (b as StateRow)[slot]);
      if (order !== 0) return order;
    }
    return 0;
  };
}

const keyOf = (related: unknown): unknown => (Array.isArray(related) ? related[ROW_KEY] : related);

/** Null is the largest value. */
function compareStates(a: unknown, b: unknown): number {
  if (a === b) return 0;
  if (a === null || b === null) return a === null ? 1 : -1;
  // Only JSON values differ in type.
  if (typeof a !== typeof b) return compareStates(typeof a, typeof b);
  if (typeof a !== 'object') return (a as number) < (b as number) ? -1 : 1;
  if (Buffer.isBuffer(a)) return a.compare(b as Buffer);
  const [left, right] = [a, b].map((each) => (Array.isArray(each) ? each : [null, ...Object.entries(each!)]));
  for (let index = 0; index < left.length && index < right.length; index++) {
    const order = compareStates(left[index], right[index]);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}
