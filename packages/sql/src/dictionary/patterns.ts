import { describeValue, InvalidValueError } from '@perdure/config';
import { type Binder, type Param, param } from '../building/sql';
import type { Term } from './expression-writer';
import { faultError } from './raised-errors';
import { binderOf } from './terms';

/** How a database spells patterns. */
export interface PatternSyntax {
  readonly any: string;
  readonly one: string;
  literal(text: string): string;
}

/** The way to a text that is known before the statement runs. */
export function knownText(source: Term | Binder): Binder | undefined {
  return typeof source === 'function' ? source : binderOf(source);
}

export function escapeCharacter(escape: Binder): Binder {
  return (args) => {
    const value = escape(args);
    if (value === null || (typeof value === 'string' && [...value].length === 1)) return value;
    throw new InvalidValueError(`The ESCAPE of LIKE must be one character, not ${describeValue(value)}.`);
  };
}

/** Binds a LIKE pattern in the database's syntax. */
export function likePattern(syntax: PatternSyntax, pattern: Binder, escape: Binder | undefined): Param {
  const escapeOf = escape && escapeCharacter(escape);
  return param((args) => {
    const text = pattern(args) as string | null;
    const mark = escapeOf?.(args);
    if (text === null || mark === null) return null;
    let result = '';
    let escaped = false;
    for (const character of text) {
      if (escaped) result += syntax.literal(character);
      else if (character === mark) result += '';
      else result += character === '%' ? syntax.any : character === '_' ? syntax.one : syntax.literal(character);
      escaped = !escaped && character === mark;
    }
    if (escaped) throw faultError('escape', text);
    return result;
  });
}

/** Binds the pattern that finds a text literally. */
export function matchPattern(syntax: PatternSyntax, where: 'start' | 'end' | 'anywhere', source: Binder): Param {
  const before = where === 'start' ? '' : syntax.any;
  const after = where === 'end' ? '' : syntax.any;
  return param((args) => {
    const text = source(args) as string | null;
    return text === null ? null : before + syntax.literal(text) + after;
  });
}

/** The steps of an XML path go into SQL text, so they must be names. */
export function checkElementNames(names: readonly string[]): void {
  const wrong = names.find((name) => !/^[\p{L}_][\p{L}\p{N}_.-]*$/u.test(name));
  if (wrong === undefined) return;
  throw new InvalidValueError(`A path into XML names child elements, and ${describeValue(wrong)} cannot be one.`);
}
