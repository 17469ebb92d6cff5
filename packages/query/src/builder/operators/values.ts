import { describeValue, IllegalArgumentError } from '@perdure/config';
import { checkChoice } from '../../execution/option-checks';
import type { CastType } from '../../tree/query-tree';
import type { Condition, Expr, NullOf, Operand, Rows, Scalar, ValueOf } from '../expression-types';
import { caseTerm, OperationTerm } from '../terms/operation-term';
import { quoted, requireTerm, type Term } from '../terms/term';
import { NULL, operandOf } from '../terms/value-terms';
import { operandsOf, typed, typedCall } from './typed';

type Widened<V> = V extends string ? string : V extends number ? number : V extends boolean ? boolean : V;
/** The type that a first operand sets for the others. */
type Kind<O> = O extends Expr<unknown> | Rows<unknown> ? ValueOf<O> : Widened<O>;

/** A value where an expression is needed: in a projection, or on the left of a comparison. */
export function param<V extends Scalar | object>(value: V): Expr<Widened<V>> {
  return typed(operandOf(value, 'param()'));
}

/** The first operand that is not null. */
export function coalesce<V, Last extends Operand<NoInfer<V>>>(
  first: Expr<V> | Rows<V>,
  ...others: [...Operand<NoInfer<V>>[], Last]
): Expr<NonNullable<V> | NullOf<ValueOf<Last>>> {
  return typedCall('coalesce', [first, ...others]);
}

/** Null where the two are equal, and otherwise the first. */
export function nullIf<V>(first: Expr<V> | Rows<V>, other: Operand<NoInfer<V>>): Expr<V | null> {
  return typedCall('nullif', [first, other], 'nullIf');
}

export function cast<V extends Scalar | null, Type extends CastType>(
  expression: Expr<V>,
  type: Type,
): Expr<(Type extends 'string' | 'decimal' ? string : number) | NullOf<V>>;
/** A value inside a JSON or XML document. */
export function cast<Type extends CastType>(
  expression: Expr<unknown>,
  type: Type,
): Expr<(Type extends 'string' | 'decimal' ? string : number) | null>;
export function cast(expression: unknown, type: CastType): Expr<unknown> {
  checkChoice('cast()', type, ['string', 'int', 'long', 'double', 'decimal']);
  return typed(
    new OperationTerm(`cast ${type}`, [requireTerm(expression, 'cast()')], ([operand]) => ({
      kind: 'cast',
      type,
      operand,
    })),
  );
}

/** Calls one of the database's own functions. `V` is taken on trust. */
export function sqlFunction<V = unknown>(name: string, ...operands: unknown[]): Expr<V> {
  if (typeof name !== 'string')
    throw new IllegalArgumentError(`sqlFunction() takes a name, not ${describeValue(name)}.`);
  return typed(
    new OperationTerm(`function${quoted(name)}`, operandsOf(operands, 'sqlFunction()'), (args) => ({
      kind: 'native',
      name,
      args,
    })),
  );
}

/** A `CASE` that still needs its `otherwise`. */
export interface CaseBuilder<V> {
  when<O extends Operand<V> | null>(condition: Condition, value: O): CaseBuilder<V | NullOf<ValueOf<O>>>;
  otherwise<O extends Operand<V> | null>(value: O): Expr<V | NullOf<ValueOf<O>>>;
}

/** Starts a `CASE`: `when(lt(b.price, '10'), 'cheap').otherwise('dear')`. */
export function when<O extends Scalar | object>(condition: Condition, value: O): CaseBuilder<Kind<O>> {
  return caseAfter<Kind<O>>([]).when(condition, value as never);
}

function caseAfter<V>(terms: readonly Term[]): CaseBuilder<V> {
  const result = (value: unknown): Term => (value === null ? NULL : operandOf(value, 'when()'));
  return {
    when: (condition, value) => caseAfter([...terms, requireTerm(condition, 'when()'), result(value)]),
    otherwise: (value) => typed(caseTerm([...terms, result(value)])),
  };
}
