import { checkChoice, checkKeys } from '../../execution/option-checks';
import type { AggregateName } from '../../tree/query-tree';
import type { Expr, Numeric } from '../expression-types';
import { OperationTerm } from '../terms/operation-term';
import { requireTerm } from '../terms/term';
import { typed } from './typed';

export interface AggregateOptions {
  /** Each value counts once. */
  distinct?: boolean;
}

function aggregate<V>(name: AggregateName, operands: readonly unknown[], options: AggregateOptions = {}): Expr<V> {
  checkKeys(`${name}()`, options, ['distinct']);
  const distinct = checkChoice('distinct', options.distinct ?? false, [true, false]);
  const terms = operands.map((each) => requireTerm(each, `${name}()`));
  return typed(
    new OperationTerm(distinct ? `${name} distinct` : name, terms, ([operand]) => ({
      kind: 'aggregate',
      name,
      distinct,
      operand,
    })),
  );
}

/** The number of rows, or of those where the expression is not null. */
export function count(...args: [] | [expression: Expr<unknown>, options?: AggregateOptions]): Expr<number> {
  return aggregate('count', args.slice(0, 1), args[1]);
}

/** Null where there are no values, like `avg`, `min` and `max`. */
export function sum<V extends Numeric | null>(expression: Expr<V>, options?: AggregateOptions): Expr<V | null> {
  return aggregate('sum', [expression], options);
}

export function avg(expression: Expr<Numeric | null>, options?: AggregateOptions): Expr<number | null> {
  return aggregate('avg', [expression], options);
}

export function min<V>(expression: Expr<V>): Expr<V | null> {
  return aggregate('min', [expression]);
}

export function max<V>(expression: Expr<V>): Expr<V | null> {
  return aggregate('max', [expression]);
}
