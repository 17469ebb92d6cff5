import { checkChoice, checkKeys } from '../../execution/option-checks';
import type { Expr, NullOf, Operand, ValueOf } from '../expression-types';
import { trimTerm } from '../terms/operation-term';
import { operandsOf, typed, typedCall } from './typed';

type Text = Operand<string>;
type Count = Operand<number>;
/** A function of null is null. */
type Result<V, Operands extends readonly unknown[]> = Expr<V | NullOf<ValueOf<Operands[number]>>>;

export function concat<A extends [Text, Text, ...Text[]]>(...parts: A): Result<string, A> {
  return typedCall('concat', parts);
}

/** The first character is at 1. */
export function substring<A extends [text: Text, start: Count, length?: Count]>(...args: A): Result<string, A> {
  return typedCall('substring', args);
}

/** Where `part` starts, from 1; 0 if it is not there. */
export function locate<A extends [part: Text, text: Text, start?: Count]>(...args: A): Result<number, A> {
  return typedCall('locate', args);
}

export function lower<A extends Text>(text: A): Result<string, [A]> {
  return typedCall('lower', [text]);
}

export function upper<A extends Text>(text: A): Result<string, [A]> {
  return typedCall('upper', [text]);
}

export function length<A extends Text>(text: A): Result<number, [A]> {
  return typedCall('length', [text]);
}

export function left<A extends [text: Text, length: Count]>(...args: A): Result<string, A> {
  return typedCall('left', args);
}

export function right<A extends [text: Text, length: Count]>(...args: A): Result<string, A> {
  return typedCall('right', args);
}

export function replace<A extends [text: Text, part: Text, replacement: Text]>(...args: A): Result<string, A> {
  return typedCall('replace', args);
}

export interface TrimOptions {
  side?: 'both' | 'leading' | 'trailing';
  /** A space, unless given. */
  character?: string;
}

export function trim<A extends Text>(text: A, options: TrimOptions = {}): Result<string, [A]> {
  checkKeys('trim()', options, ['side', 'character']);
  const side = checkChoice("trim()'s side", options.side ?? 'both', ['both', 'leading', 'trailing']);
  const { character } = options;
  return typed(trimTerm(side, ...operandsOf(character === undefined ? [text] : [text, character], 'trim()')));
}
