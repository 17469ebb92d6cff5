import { QUERY_LIMITS } from '../syntax/limits';
import { TokenReader } from '../syntax/token-reader';
import type { Lexicon } from '../syntax/tokenize';
import type { Parameter } from '../tree/query-tree';

const LEXICON: Lexicon = {
  symbols: /<>|<=|>=|!=|\|\||[=<>+\-*/(),.{}]/y,
  quotes: "'",
  keywordOf: (name) => name.toLowerCase(),
  readString(text, at) {
    let end = text.indexOf("'", at + 1);
    while (end >= 0 && text[end + 1] === "'") end = text.indexOf("'", end + 2);
    return end < 0 ? undefined : [text.slice(at + 1, end).replaceAll("''", "'"), end + 1];
  },
  hints: {
    '"': 'Strings take single quotes',
    '?': 'A positional parameter has a number, as in ?1',
    ':': 'A named parameter is written :name',
    '%': 'Use MOD(a, b) for a remainder',
    '&': 'Use AND',
    '!': 'Use NOT',
    ';': 'A query is one statement, with no semicolon',
  },
};

/** The only words that cannot be a variable or a bare field. Any other keyword is told from a name by what follows it. */
const RESERVED = new Set([
  ...['select', 'from', 'where', 'having', 'join', 'on', 'as', 'union', 'intersect', 'except', 'distinct'],
  ...['and', 'or', 'not', 'between', 'like', 'in', 'is', 'case', 'when', 'then', 'else', 'null', 'true', 'false'],
]);

/** The names and parameters of JPQL. */
export class JpqlReader extends TokenReader {
  /** Every use of a parameter, in order. */
  readonly parameters: Parameter[] = [];
  #style: string | undefined;

  constructor(text: string) {
    super(text, LEXICON);
  }

  /** Whether the token `ahead` is a name, and not the keyword that starts the next clause. */
  seesName(ahead = 0): boolean {
    const { type, word } = this.peek(ahead);
    const following = this.peek(ahead + 1).word;
    if (type !== 'name') return false;
    if (following === '.') return true;
    if (word === 'order' || word === 'group') return following !== 'by';
    if (word === 'left' || word === 'inner' || word === 'right' || word === 'full' || word === 'cross') {
      return following !== 'join' && following !== 'outer';
    }
    return !RESERVED.has(word);
  }

  /** `[AS] name`, if it is there. */
  alias(): string | undefined {
    if (this.take('as') && !this.seesName()) throw this.expected('a name after AS');
    return this.seesName() ? this.next().text : undefined;
  }

  dottedNames(what: string): string[] {
    const at = this.at;
    const names = [this.name(what)];
    while (this.take('.')) names.push(this.name("a field's name"));
    if (names.length > QUERY_LIMITS.depth) throw this.error(`This path has more than ${QUERY_LIMITS.depth} names`, at);
    return names;
  }

  parameter(): Parameter {
    const { text, at } = this.next();
    if ((this.#style ??= text[0]) !== text[0])
      throw this.error('A query cannot mix named and positional parameters', at);
    const name = text[0] === '?' ? text.replace(/^\?0*/, '') : text.slice(1);
    if (name === '') throw this.error('Positional parameters are numbered from 1', at);
    const parameter: Parameter = { kind: 'parameter', name, at };
    this.parameters.push(parameter);
    return parameter;
  }
}
