import { IllegalArgumentError } from '@perdure/config';
import { extentOf, leftmost, type ResultParts, type SetParts } from './terms/query-parts';
import { checkExtent } from './terms/term';

const WHOLE = ['result'];

export function combine(operator: SetParts['operator'], all: boolean, left: ResultParts, right: ResultParts): SetParts {
  const places = leftmost(left).projection?.places ?? WHOLE;
  const [one, other] = [extentOf(left), extentOf(right)];
  const extent = { depth: Math.max(one.depth, other.depth) + 1, size: one.size + other.size + 1 };
  checkExtent(extent.depth, extent.size);
  return { kind: 'set', operator, all, left, right: aligned(right, places), extent, orderBy: [] };
}

/** SQL matches columns by position, but `{ a, b }` and `{ b, a }` are the same type. */
function aligned(query: ResultParts, places: readonly string[]): ResultParts {
  if (query.kind === 'set') return { ...query, left: aligned(query.left, places), right: aligned(query.right, places) };
  const { projection } = query;
  const own = projection?.places ?? WHOLE;
  if (own.length !== places.length || !places.every((place) => own.includes(place))) {
    throw new IllegalArgumentError(
      `Both sides of a set operation must project the same shape, but one gives ${places.join(', ')} and the other ${own.join(', ')}.`,
    );
  }
  if (!projection) return query;
  // Results take their shape from the left side, so this side's `fill` is never used again.
  const items = places.map((place) => projection.items[own.indexOf(place)]);
  return { ...query, projection: { ...projection, items, places } };
}
