import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { Expression, Subquery } from '../../tree/query-tree';
import type { KeyWriter } from './key-writer';
import { OperationTerm } from './operation-term';
import type { Variable } from './path-term';
import { extentOf, type ResultParts, selectFrom } from './query-parts';
import { Term, termOf } from './term';
import type { TreeWriter } from './tree-writer';

export class SubqueryTerm extends Term {
  constructor(readonly query: ResultParts) {
    const { depth, size } = extentOf(query);
    super(depth + 1, size);
  }

  override key(writer: KeyWriter): string {
    return writer.query(this.query);
  }

  override tree(writer: TreeWriter): Expression {
    return { kind: 'subquery', query: writer.query(this.query) };
  }

  override equals(other: Term): boolean {
    return other instanceof SubqueryTerm && other.query === this.query;
  }
}

export function requireSubquery(value: unknown, user: string): SubqueryTerm {
  const term = termOf(value);
  if (term instanceof SubqueryTerm) return term;
  throw new IllegalArgumentError(`${user} needs a query, not ${term ? 'another expression' : describeValue(value)}.`);
}

export function existsTerm(rows: SubqueryTerm): Term {
  return new OperationTerm('exists', [rows], ([subquery]) => ({ kind: 'exists', query: (subquery as Subquery).query }));
}

/** Whether the collection has an element, called `variable`, for which `where` holds. */
export function someElement(collection: Term, variable: Variable, where: Term | undefined): Term {
  return existsTerm(new SubqueryTerm({ ...selectFrom(collection, variable), where }));
}
