import { describeValue } from '@perdure/config';
import { queryError } from '../tree/query-error';
import { QUERY_LIMITS, tooLong } from './limits';

export interface Token {
  readonly type: 'name' | 'number' | 'string' | 'parameter' | 'symbol' | 'end';
  /** As written, but a string without its quotes and escapes. */
  readonly text: string;
  /** What the grammar matches: a symbol, or a name as a keyword. Empty for values. */
  readonly word: string;
  readonly at: number;
}

/** What differs between the tokens of JPQL and JDOQL. */
export interface Lexicon {
  /** A sticky pattern. */
  readonly symbols: RegExp;
  readonly quotes: string;
  keywordOf(name: string): string;
  /** The value of the string that opens at `at`, and the offset after it. `undefined` if it never closes. */
  readString(text: string, at: number): [value: string, end: number] | undefined;
  /** What to write instead of a stray character. */
  readonly hints: Readonly<Record<string, string>>;
}

const SPACE = /\s*/y;
const NAME = /[\p{ID_Start}_$][\p{ID_Continue}$]*/uy;
const PARAMETER = /:[\p{ID_Start}_$][\p{ID_Continue}$]*|\?\d+/uy;
/** Takes in any letters that follow, so that `12abc` is one bad number and not a number and a name. */
const NUMBER = /0[xX]\w*|(?:\d[\d_]*\.?|\.\d)[\d_]*(?:[eE][+-]\d)?\w*/y;

export function tokenize(text: string, lexicon: Lexicon): Token[] {
  if (typeof text !== 'string') throw queryError(`A query is text, not ${describeValue(text)}.`, undefined, undefined);
  if (text.length > QUERY_LIMITS.length) throw queryError(tooLong(QUERY_LIMITS.length), undefined, undefined);
  const tokens: Token[] = [];
  let at = 0;
  const match = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    return pattern.exec(text)?.[0];
  };
  const add = (type: Token['type'], value: string, word = '', end = at + value.length): void => {
    tokens.push({ type, text: value, word, at });
    at = end;
  };
  while ((at += match(SPACE)!.length) < text.length) {
    let found: string | undefined;
    if ((found = match(NAME))) add('name', found, lexicon.keywordOf(found));
    else if ((found = match(NUMBER))) add('number', found);
    else if ((found = match(PARAMETER))) add('parameter', found);
    else if ((found = match(lexicon.symbols))) add('symbol', found, found);
    else if (lexicon.quotes.includes(text[at])) {
      const string = lexicon.readString(text, at);
      if (!string) throw queryError('This string has no closing quote', text, at);
      add('string', string[0], '', string[1]);
    } else {
      const character = String.fromCodePoint(text.codePointAt(at)!);
      const hint = lexicon.hints[character];
      throw queryError(`Unexpected character ${JSON.stringify(character)}${hint ? `. ${hint}` : ''}`, text, at);
    }
  }
  add('end', '');
  return tokens;
}
