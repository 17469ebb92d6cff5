import type { EntityClass } from '@perdure/metadata';
import type { Projection } from '../projection';
import type { Variable } from './path-term';
import { depthOver, sizeOver, type Term } from './term';

/** A query as the builder holds it: the tree's shape, made of terms. */
export type QueryParts = ResultParts | BulkParts;
export type ResultParts = SelectParts | SetParts;

export interface SourceParts {
  readonly from: EntityClass | Term;
  readonly variable: Variable;
  readonly join?: 'inner' | 'left';
  readonly on?: Term;
}

export class SortKey {
  constructor(
    readonly term: Term,
    readonly descending: boolean,
    readonly nulls?: 'first' | 'last',
  ) {}
}

export interface SelectParts {
  readonly kind: 'select';
  readonly distinct: boolean;
  readonly projection: Projection | undefined;
  readonly sources: readonly SourceParts[];
  readonly where: Term | undefined;
  readonly groupBy: readonly Term[];
  readonly having: Term | undefined;
  readonly orderBy: readonly SortKey[];
}

/** What the limits on a query are about. */
export interface Extent {
  readonly depth: number;
  readonly size: number;
}

export interface SetParts {
  readonly kind: 'set';
  readonly operator: 'union' | 'intersect' | 'except';
  readonly all: boolean;
  readonly left: ResultParts;
  readonly right: ResultParts;
  readonly extent: Extent;
  /** In the terms of the leftmost select. */
  readonly orderBy: readonly SortKey[];
}

export interface BulkParts {
  readonly kind: 'update' | 'delete';
  readonly target: SourceParts;
  readonly assignments: readonly (readonly [path: Term, value: Term])[];
  readonly where: Term | undefined;
}

const NONE: readonly never[] = [];

export function selectFrom(from: EntityClass | Term, variable: Variable): SelectParts {
  return {
    kind: 'select',
    distinct: false,
    projection: undefined,
    sources: [{ from, variable }],
    where: undefined,
    groupBy: NONE,
    having: undefined,
    orderBy: NONE,
  };
}

export function leftmost(query: ResultParts): SelectParts {
  return query.kind === 'set' ? leftmost(query.left) : query;
}

export function itemsOf({ projection, sources }: SelectParts): readonly Term[] {
  return projection?.items ?? [sources[0].variable];
}

export function extentOf(query: ResultParts): Extent {
  if (query.kind === 'set') return query.extent;
  const { sources, where, groupBy, having } = query;
  const parts = [...itemsOf(query), ...sources.flatMap(({ from, on }) => [from, on]), where, ...groupBy, having];
  const terms = parts.filter((part) => typeof part === 'object');
  return { depth: depthOver(terms), size: sizeOver(terms) };
}
