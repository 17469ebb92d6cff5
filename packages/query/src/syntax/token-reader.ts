import { describeValue, type QuerySyntaxError } from '@perdure/config';
import { queryError } from '../tree/query-error';
import type { Literal } from '../tree/query-tree';
import { QUERY_LIMITS, TOO_DEEP } from './limits';
import { numberLiteral } from './number-literal';
import { type Lexicon, type Token, tokenize } from './tokenize';

/** A parser's position in its tokens. */
export class TokenReader {
  readonly tokens: readonly Token[];
  #position = 0;
  #depth = 0;

  constructor(
    readonly text: string,
    lexicon: Lexicon,
  ) {
    this.tokens = tokenize(text, lexicon);
  }

  get at(): number {
    return this.peek().at;
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.#position + ahead, this.tokens.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    this.#position++;
    return token;
  }

  /** Whether these keywords or symbols come next. */
  sees(...words: string[]): boolean {
    return words.every((word, ahead) => this.peek(ahead).word === word);
  }

  /** Moves past these keywords or symbols, if all of them come next. */
  take(...words: string[]): boolean {
    const seen = this.sees(...words);
    if (seen) this.#position += words.length;
    return seen;
  }

  takeOneOf<Word extends string>(words: readonly Word[]): Word | undefined {
    return words.find((word) => this.take(word));
  }

  expect(word: string): void {
    if (!this.take(word)) throw this.expected(/^\w/.test(word) ? word.toUpperCase() : `"${word}"`);
  }

  name(what: string): string {
    if (this.peek().type !== 'name') throw this.expected(what);
    return this.next().text;
  }

  number(): Literal {
    const { text, at } = this.next();
    const literal = numberLiteral(text, at);
    if (!literal) throw this.error(`The number ${describeValue(text)} is malformed or out of range`, at);
    return literal;
  }

  /** One or more items, with a separator between them. */
  list<Item>(read: () => Item, separator = ','): Item[] {
    const items = [read()];
    while (this.take(separator)) items.push(read());
    return items;
  }

  /** Every cycle in a grammar passes through here, which bounds the parser's recursion. */
  nested<Result>(read: () => Result): Result {
    if (++this.#depth > QUERY_LIMITS.depth) throw this.error(TOO_DEEP);
    const result = read();
    this.#depth--;
    return result;
  }

  expected(what: string, hint = ''): QuerySyntaxError {
    const { type, text } = this.peek();
    const found =
      type === 'end' ? 'the end of the query' : `${type === 'string' ? 'the string ' : ''}${describeValue(text)}`;
    return this.error(`Expected ${what}, but found ${found}${hint && `.${hint}`}`);
  }

  error(message: string, at = this.at): QuerySyntaxError {
    return queryError(message, this.text, at);
  }
}
