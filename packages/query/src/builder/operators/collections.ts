import type { Condition, ElementOf, Expr, Joined, Keyed, Many, NullOf, Operand, PathExpr } from '../expression-types';
import { applyLambda } from '../select-steps';
import { call, caseTerm, compare, memberTerm, test } from '../terms/operation-term';
import { proxyOf, Variable } from '../terms/path-term';
import { someElement } from '../terms/subquery-term';
import { requireTerm } from '../terms/term';
import { ONE, operandOf, ZERO } from '../terms/value-terms';
import { not } from './conditions';
import { typed } from './typed';

export function isEmpty(collection: Expr<Many | null>): Condition {
  return typed(test('is-empty', requireTerm(collection, 'isEmpty()')));
}

export function isNotEmpty(collection: Expr<Many | null>): Condition {
  return not(isEmpty(collection));
}

export function size(collection: Expr<Many | null>): Expr<number> {
  return typed(call('size', requireTerm(collection, 'size()')));
}

export function memberOf<C extends Many | null>(
  element: Operand<ElementOf<NoInfer<C>>>,
  collection: Expr<C>,
): Condition {
  return typed(memberTerm(operandOf(element, 'memberOf()'), requireTerm(collection, 'memberOf()')));
}

/** The condition holds for at least one element. Unlike a join, it never repeats the owner. */
export function some<C extends Many | null>(
  collection: Expr<C>,
  condition: (element: Joined<C>) => Condition,
): Condition {
  const variable = new Variable();
  const where = requireTerm(applyLambda('some()', condition, [variable.proxy]), 'some()');
  return typed(someElement(requireTerm(collection, 'some()'), variable, where));
}

/** The condition holds for all elements, or there are none. An element for which it is unknown counts against it. */
export function every<C extends Many | null>(
  collection: Expr<C>,
  condition: (element: Joined<C>) => Condition,
): Condition {
  const variable = new Variable();
  const holds = requireTerm(applyLambda('every()', condition, [variable.proxy]), 'every()');
  const score = caseTerm([holds, ONE, ZERO]);
  return typed(test('not', someElement(requireTerm(collection, 'every()'), variable, compare('=', score, ZERO))));
}

/** The key of a joined map's value. */
export function mapKeyOf<K>(variable: Keyed<K>): PathExpr<K> {
  return proxyOf(call('key', requireTerm(variable, 'mapKeyOf()'))) as PathExpr<K>;
}

/** The position, from 0, of a joined element in a list that has an `@OrderColumn`. */
export function indexOf<V>(variable: Expr<V>): Expr<number | NullOf<V>> {
  return typed(call('index', requireTerm(variable, 'indexOf()')));
}
