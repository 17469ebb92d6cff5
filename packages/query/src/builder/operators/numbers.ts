import type { Expr, NullOf, Numeric, Operand, ValueOf } from '../expression-types';
import { typedCall } from './typed';

type Num = Operand<Numeric>;
type Widened<V> = V extends number ? number : V extends bigint ? bigint : V extends string ? string : null;
type Same<A> = Expr<Widened<ValueOf<A>>>;
type Double<A> = Expr<number | NullOf<ValueOf<A>>>;

/** A decimal or bigint with a number gives a number if that is a double, and otherwise stays what it is. */
type Promoted<V> = string extends V ? Exclude<V, bigint> : V;

/** A plain number takes the type of the expression beside it, but a fraction makes a double of a bigint. */
type Beside<N extends number, V> = V | (`${N}` extends `${bigint}` ? never : V extends bigint ? number : never);

type Arithmetic<A, B> = Expr<
  Promoted<
    Widened<
      A extends number ? Beside<A, ValueOf<B>> : B extends number ? Beside<B, ValueOf<A>> : ValueOf<A> | ValueOf<B>
    >
  >
>;

export function add<A extends Num, B extends Num>(one: A, other: B): Arithmetic<A, B> {
  return typedCall('+', [one, other], 'add');
}

export function subtract<A extends Num, B extends Num>(one: A, other: B): Arithmetic<A, B> {
  return typedCall('-', [one, other], 'subtract');
}

export function multiply<A extends Num, B extends Num>(one: A, other: B): Arithmetic<A, B> {
  return typedCall('*', [one, other], 'multiply');
}

/** Dividing whole numbers drops the remainder. */
export function divide<A extends Num, B extends Num>(one: A, other: B): Arithmetic<A, B> {
  return typedCall('/', [one, other], 'divide');
}

export function mod<A extends Operand<number>, B extends Operand<number>>(one: A, other: B): Arithmetic<A, B> {
  return typedCall('mod', [one, other]);
}

export function negate<A extends Num>(number: A): Same<A> {
  return typedCall('negate', [number]);
}

export function abs<A extends Num>(number: A): Same<A> {
  return typedCall('abs', [number]);
}

export function ceiling<A extends Num>(number: A): Same<A> {
  return typedCall('ceiling', [number]);
}

export function floor<A extends Num>(number: A): Same<A> {
  return typedCall('floor', [number]);
}

export function round<A extends Num>(number: A, places: Operand<number> = 0): Same<A> {
  return typedCall('round', [number, places]);
}

export function sign<A extends Num>(number: A): Double<A> {
  return typedCall('sign', [number]);
}

export function sqrt<A extends Num>(number: A): Double<A> {
  return typedCall('sqrt', [number]);
}

export function exp<A extends Num>(number: A): Double<A> {
  return typedCall('exp', [number]);
}

export function ln<A extends Num>(number: A): Double<A> {
  return typedCall('ln', [number]);
}

export function power<A extends Num, B extends Num>(base: A, exponent: B): Double<A | B> {
  return typedCall('power', [base, exponent]);
}
