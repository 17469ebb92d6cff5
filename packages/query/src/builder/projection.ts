import { IllegalArgumentError, isPlainObject } from '@perdure/config';
import { setOwn } from '@perdure/metadata';
import { QUERY_LIMITS, TOO_DEEP } from '../syntax/limits';
import { requireTerm, type Term, termOf } from './terms/term';

type Fill = (values: readonly unknown[]) => unknown;

/** The select items of `.project(…)`, and the value, tuple or object that they are put back into. */
export interface Projection {
  readonly items: readonly Term[];
  /** Where in a result each item goes. The sides of a set operation are matched by these. */
  readonly places: readonly string[];
  /** Takes the items' values from the start of an array. */
  readonly fill: Fill;
}

export function projectionOf(shape: unknown): Projection {
  const items: Term[] = [];
  const places: string[] = [];
  const visit = (part: unknown, place: string, depth: number): Fill => {
    if (depth > QUERY_LIMITS.depth) throw new IllegalArgumentError(`${TOO_DEEP}.`);
    if (termOf(part) || !(Array.isArray(part) || isPlainObject(part))) {
      const index = items.push(requireTerm(part, `project(), for ${place},`)) - 1;
      places.push(place);
      return (values) => values[index];
    }
    if (Array.isArray(part)) {
      const fills = Array.from(part, (item, index) => visit(item, `${place}[${index}]`, depth + 1));
      return (values) => fills.map((fill) => fill(values));
    }
    const fills = Object.keys(part).map(
      (key) => [key, visit(part[key], `${place}[${JSON.stringify(key)}]`, depth + 1)] as const,
    );
    return (values) => {
      const result = {};
      for (const [key, fill] of fills) setOwn(result, key, fill(values));
      return result;
    };
  };
  const fill = visit(shape, 'result', 0);
  if (items.length === 0) throw new IllegalArgumentError('project() needs at least one expression.');
  return { items, places, fill };
}

/** Turns a row of the executor's, which is an array only where there are several items, into a result. */
export function readerOf({ items, fill }: Projection): (row: unknown) => unknown {
  return items.length === 1 ? (row) => fill([row]) : (row) => fill(row as unknown[]);
}
