import { describeValue, IllegalArgumentError } from '@perdure/config';
import { QUERY_LIMITS, TOO_DEEP } from '../../syntax/limits';
import type { Expression } from '../../tree/query-tree';
import type { KeyWriter } from './key-writer';
import type { TreeWriter } from './tree-writer';

/** Leads from whatever users hold to the term behind it. Parsed JSON has no symbols, so it cannot pass for one. */
export const TERM = Symbol('term');

/** An expression of the builder's. Unlike a node of the tree, it holds its values and has no names for its variables. */
export abstract class Term {
  /** `size` counts a term as often as it is used, as the SQL will. */
  constructor(
    readonly depth: number,
    readonly size = 1,
  ) {
    checkExtent(depth, size);
  }

  get [TERM](): Term {
    return this;
  }

  /** Text that is equal only for terms that give equal trees. */
  abstract key(writer: KeyWriter): string;
  abstract tree(writer: TreeWriter): Expression;

  /** The same expression, with the same values. */
  equals(other: Term): boolean {
    return this === other;
  }
}

export function checkExtent(depth: number, size: number): void {
  if (depth > QUERY_LIMITS.depth) throw new IllegalArgumentError(`${TOO_DEEP}.`);
  if (size <= QUERY_LIMITS.terms) return;
  throw new IllegalArgumentError(
    `The query has more than ${QUERY_LIMITS.terms} operators, names and values. Pass a long list of values to isIn().`,
  );
}

export function termOf(value: unknown): Term | undefined {
  return typeof value === 'object' && value !== null ? (value as { [TERM]?: Term })[TERM] : undefined;
}

/** For places where a plain value would be a mistake, such as the `false` that `b.title === 'x'` gives. */
export function requireTerm(value: unknown, user: string): Term {
  const term = termOf(value);
  if (term) return term;
  throw new IllegalArgumentError(
    `${user} needs an expression, such as a field or the result of eq(), not ${describeValue(value)}.`,
  );
}

export function depthOver(terms: readonly Term[]): number {
  let depth = 0;
  for (const term of terms) depth = Math.max(depth, term.depth);
  return depth + 1;
}

export function sizeOver(terms: readonly Term[]): number {
  let size = 1;
  for (const term of terms) size += term.size;
  return size;
}

export function allEqual(some: readonly Term[], others: readonly Term[]): boolean {
  return some.length === others.length && some.every((term, index) => term.equals(others[index]));
}

/** Text of the user's, in a form that cannot run into what follows it in a key. */
export function quoted(text: string): string {
  return `${text.length}:${text}`;
}
