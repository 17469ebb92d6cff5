import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { Comparator } from '../../tree/query-tree';
import type { Condition, Expr, NullOf, Operand, Quantified, Rows } from '../expression-types';
import { compare, inTerm, junction, likeTerm, match, OperationTerm, test } from '../terms/operation-term';
import { existsTerm, requireSubquery } from '../terms/subquery-term';
import { requireTerm, type Term, termOf } from '../terms/term';
import { operandOf, ParameterTerm } from '../terms/value-terms';
import { operandsOf, typed } from './typed';

type Subject<V> = Expr<V> | Rows<V>;
type Other<V> = Operand<NoInfer<V>> | Quantified<NoInfer<V> | null>;
type Text = Operand<string>;

class QuantifiedRows {
  constructor(
    readonly quantifier: 'all' | 'any',
    readonly rows: Term,
  ) {}
}

function comparison(user: string, operator: Comparator, one: unknown, other: unknown): Condition {
  const subject = requireTerm(one, user);
  if (!(other instanceof QuantifiedRows)) return typed(compare(operator, subject, operandOf(other, user)));
  const { quantifier, rows } = other;
  return typed(
    new OperationTerm(operator + quantifier, [subject, rows], ([left, right]) => ({
      kind: 'compare',
      operator,
      left,
      right,
      quantifier,
    })),
  );
}

/** With `null`, this is `isNull`. */
export function eq<V>(subject: Subject<V>, other: Other<V> | NullOf<NoInfer<V>>): Condition {
  return other === null ? isNull(subject) : comparison('eq()', '=', subject, other);
}

/** With `null`, this is `isNotNull`. Otherwise, as in SQL, it does not hold where the subject is null. */
export function ne<V>(subject: Subject<V>, other: Other<V> | NullOf<NoInfer<V>>): Condition {
  return other === null ? isNotNull(subject) : comparison('ne()', '<>', subject, other);
}

export function lt<V>(subject: Subject<V>, other: Other<V>): Condition {
  return comparison('lt()', '<', subject, other);
}

export function lte<V>(subject: Subject<V>, other: Other<V>): Condition {
  return comparison('lte()', '<=', subject, other);
}

export function gt<V>(subject: Subject<V>, other: Other<V>): Condition {
  return comparison('gt()', '>', subject, other);
}

export function gte<V>(subject: Subject<V>, other: Other<V>): Condition {
  return comparison('gte()', '>=', subject, other);
}

/** Both ends are included. */
export function between<V>(subject: Subject<V>, from: Operand<NoInfer<V>>, to: Operand<NoInfer<V>>): Condition {
  const operands = [requireTerm(subject, 'between()'), ...operandsOf([from, to], 'between()')];
  return typed(
    new OperationTerm('between', operands, ([operand, low, high]) => ({ kind: 'between', operand, low, high })),
  );
}

type Candidates<V> = readonly (Operand<V> | NullOf<V>)[] | ReadonlySet<Operand<V> | NullOf<V>> | Rows<V | null>;

/** An empty list matches nothing. */
export function isIn<V>(subject: Subject<V>, candidates: Candidates<NoInfer<V>>): Condition {
  return typed(inTerm(requireTerm(subject, 'isIn()'), itemsOf(candidates)));
}

export function notIn<V>(subject: Subject<V>, candidates: Candidates<NoInfer<V>>): Condition {
  return not(isIn(subject, candidates));
}

/** A list of plain values is one parameter, so that its length is no part of the query's shape. */
export function itemsOf(candidates: unknown): Term[] {
  if (termOf(candidates)) return [requireSubquery(candidates, 'isIn()')];
  if (!Array.isArray(candidates) && !(candidates instanceof Set)) {
    throw new IllegalArgumentError(`isIn() takes an array, a set or a query, not ${describeValue(candidates)}.`);
  }
  const items = [...(candidates as Iterable<unknown>)];
  const plain = items.every((item) => item !== undefined && typeof item !== 'function' && !termOf(item));
  return plain ? [new ParameterTerm(items)] : operandsOf(items, 'isIn()');
}

export function isNull(subject: Subject<unknown>): Condition {
  return typed(test('is-null', requireTerm(subject, 'isNull()')));
}

export function isNotNull(subject: Subject<unknown>): Condition {
  return not(isNull(subject));
}

/** `%` is any text and `_` is one character. Case matters. */
export function like(text: Subject<string | null>, pattern: Text, ...escape: [escape?: string]): Condition {
  return typed(likeTerm(requireTerm(text, 'like()'), ...operandsOf([pattern, ...escape], 'like()')));
}

/** `%` and `_` mean themselves, as they do in `startsWith` and `endsWith`. */
export function contains(text: Subject<string | null>, part: Text): Condition {
  return typed(match('anywhere', requireTerm(text, 'contains()'), operandOf(part, 'contains()')));
}

export function startsWith(text: Subject<string | null>, part: Text): Condition {
  return typed(match('start', requireTerm(text, 'startsWith()'), operandOf(part, 'startsWith()')));
}

export function endsWith(text: Subject<string | null>, part: Text): Condition {
  return typed(match('end', requireTerm(text, 'endsWith()'), operandOf(part, 'endsWith()')));
}

/** With no conditions it always holds. */
export function and(...conditions: readonly Condition[]): Condition {
  return typed(
    junction(
      'and',
      conditions.map((each) => requireTerm(each, 'and()')),
    ),
  );
}

/** With no conditions it never holds. */
export function or(...conditions: readonly Condition[]): Condition {
  return typed(
    junction(
      'or',
      conditions.map((each) => requireTerm(each, 'or()')),
    ),
  );
}

export function not(condition: Condition): Condition {
  return typed(test('not', requireTerm(condition, 'not()')));
}

export function exists(query: Rows<unknown>): Condition {
  return typed(existsTerm(requireSubquery(query, 'exists()')));
}

/** As in `gt(b.price, all(query))`. */
export function all<V>(query: Rows<V>): Quantified<V> {
  return new QuantifiedRows('all', requireSubquery(query, 'all()')) as unknown as Quantified<V>;
}

export function any<V>(query: Rows<V>): Quantified<V> {
  return new QuantifiedRows('any', requireSubquery(query, 'any()')) as unknown as Quantified<V>;
}
