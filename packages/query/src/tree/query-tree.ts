import type { ClassMetaData } from '@perdure/metadata';

/** Fields followed from a variable. With none, the variable's entity itself. */
export interface Path {
  readonly kind: 'path';
  readonly variable: string;
  readonly fields: readonly string[];
}

/** A position in the values that come with each execution. A tree holds no values, so one plan serves them all. */
export interface Parameter {
  readonly kind: 'parameter';
  readonly index: number;
}

export type Condition =
  | { readonly kind: 'equal'; readonly left: Path; readonly right: Parameter }
  | { readonly kind: 'is-null'; readonly operand: Path }
  | { readonly kind: 'and'; readonly operands: readonly Condition[] };

export type Selection = Path | { readonly kind: 'count'; readonly operand: Path };

export interface Ordering {
  readonly operand: Path;
  readonly descending: boolean;
}

/** A query as it was written: names only, none of them checked yet. */
export interface SelectQuery {
  readonly from: { readonly entity: ClassMetaData; readonly variable: string };
  readonly select: Selection;
  readonly where: Condition | undefined;
  readonly orderBy: readonly Ordering[];
  readonly limit: Parameter | undefined;
  readonly offset: Parameter | undefined;
}

/** Equal for queries that differ only in their parameters' values. */
export function shapeOf(query: SelectQuery): string {
  return JSON.stringify({ ...query, from: [query.from.entity.index, query.from.variable] });
}
