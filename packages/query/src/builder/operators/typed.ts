import type { FunctionName } from '../../tree/query-tree';
import type { Expr } from '../expression-types';
import { callWith } from '../terms/operation-term';
import type { Term } from '../terms/term';
import { operandOf } from '../terms/value-terms';

/** An expression's type exists only for the compiler, so this is where terms get theirs. */
export function typed<V>(term: Term): Expr<V> {
  return term as unknown as Expr<V>;
}

export function operandsOf(values: readonly unknown[], user: string): Term[] {
  return values.map((value) => operandOf(value, user));
}

export function typedCall<V>(name: FunctionName, values: readonly unknown[], user: string = name): Expr<V> {
  return typed(callWith(name, operandsOf(values, `${user}()`)));
}
