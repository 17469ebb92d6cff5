import { checkChoice, checkKeys } from '../../execution/option-checks';
import type { Expr, Rows, SortOrder } from '../expression-types';
import { SortKey } from '../terms/query-parts';
import { requireTerm } from '../terms/term';

export interface SortOptions {
  /** Without it, null is the largest value. */
  nulls?: 'first' | 'last';
}

export function asc(expression: Expr<unknown> | Rows<unknown>, options?: SortOptions): SortOrder {
  return sortOrder('asc()', expression, false, options);
}

export function desc(expression: Expr<unknown> | Rows<unknown>, options?: SortOptions): SortOrder {
  return sortOrder('desc()', expression, true, options);
}

function sortOrder(user: string, expression: unknown, descending: boolean, options: SortOptions = {}): SortOrder {
  checkKeys(user, options, ['nulls']);
  const nulls = options.nulls === undefined ? undefined : checkChoice('nulls', options.nulls, ['first', 'last']);
  return new SortKey(requireTerm(expression, user), descending, nulls) as unknown as SortOrder;
}
