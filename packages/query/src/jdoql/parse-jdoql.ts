import { checkDepth } from '../syntax/limits';
import { TokenReader } from '../syntax/token-reader';
import type { Lexicon } from '../syntax/tokenize';
import type { Literal } from '../tree/query-tree';

/** A filter as Java reads it. What a name or a method means depends on the model, and is decided later. */
export type Syntax =
  | Literal
  | ({ readonly at: number } & (
      | { readonly kind: 'name' | 'parameter'; readonly name: string }
      | { readonly kind: 'field' | 'instanceof' | 'cast'; readonly of: Syntax; readonly name: string }
      | { readonly kind: 'method'; readonly of: Syntax; readonly name: string; readonly args: readonly Syntax[] }
      | { readonly kind: '!' | 'negate'; readonly of: Syntax }
      | { readonly kind: 'binary'; readonly operator: BinaryOperator; readonly left: Syntax; readonly right: Syntax }
      | { readonly kind: 'and' | 'or'; readonly operands: readonly Syntax[] }
    ));

/** From the loosest to the tightest. */
const LEVELS = [
  ['==', '!='],
  ['<', '<=', '>', '>=', 'instanceof'],
  ['+', '-'],
  ['*', '/', '%'],
] as const;
export type BinaryOperator = Exclude<(typeof LEVELS)[number][number], 'instanceof'>;

const ESCAPES: Readonly<Record<string, string>> = {
  n: '\n',
  t: '\t',
  r: '\r',
  b: '\b',
  f: '\f',
  "'": "'",
  '"': '"',
  '\\': '\\',
};

const LEXICON: Lexicon = {
  symbols: /&&|\|\||[=!<>]=|[&|!<>+\-*/%(),.]/y,
  quotes: `'"`,
  keywordOf: (name) => name,
  readString(text, at) {
    let end = at + 1;
    while (end < text.length && text[end] !== text[at]) end += text[end] === '\\' ? 2 : 1;
    if (end >= text.length) return undefined;
    // Any other escape keeps its backslash, for `matches`.
    const unescape = (whole: string, code: string): string =>
      code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? whole);
    return [text.slice(at + 1, end).replace(/\\(u[\da-fA-F]{4}|.)/gs, unescape), end + 1];
  },
  hints: { '=': 'Compare with ==', ':': 'A parameter is written :name', '?': 'A parameter is written :name' },
};

export function parseJdoql(text: string): { syntax: Syntax; parameters: ReadonlySet<string> } {
  const reader = new TokenReader(text, LEXICON);
  const syntax = expression(reader);
  if (reader.peek().type !== 'end') throw reader.expected('an operator, such as && or ||');
  checkDepth(syntax, text);
  return {
    syntax,
    parameters: new Set(reader.tokens.filter(({ type }) => type === 'parameter').map((each) => each.text.slice(1))),
  };
}

function expression(reader: TokenReader): Syntax {
  // As in Java, `&` and `|` bind tighter than `&&` and `||`.
  const level = (kind: 'and' | 'or', symbol: string, read: () => Syntax) => (): Syntax => {
    const at = reader.at;
    const operands = reader.list(read, symbol);
    return operands.length === 1 ? operands[0] : { kind, operands, at };
  };
  return reader.nested(
    level(
      'or',
      '||',
      level(
        'and',
        '&&',
        level(
          'or',
          '|',
          level('and', '&', () => binary(reader, 0)),
        ),
      ),
    ),
  );
}

function binary(reader: TokenReader, level: number): Syntax {
  if (level === LEVELS.length) return unary(reader);
  let left = binary(reader, level + 1);
  for (;;) {
    const at = reader.at;
    const operator = reader.takeOneOf<BinaryOperator | 'instanceof'>(LEVELS[level]);
    if (!operator) return left;
    if (operator === 'instanceof')
      left = { kind: operator, of: left, at: reader.at, name: reader.name("an entity's name") };
    else left = { kind: 'binary', operator, left, right: binary(reader, level + 1), at };
  }
}

function unary(reader: TokenReader): Syntax {
  const at = reader.at;
  const operand = (): Syntax => reader.nested(() => unary(reader));
  if (reader.take('!')) return { kind: '!', of: operand(), at };
  if (reader.take('-')) return { kind: 'negate', of: operand(), at };
  if (reader.take('+')) return operand();
  const [type, close, after] = [reader.peek(1), reader.peek(2), reader.peek(3)];
  const startsValue = after.word === '(' || (after.type === 'name' && after.word !== 'instanceof');
  if (type.type === 'name' && close.word === ')' && startsValue && reader.take('(', type.word, ')')) {
    return { kind: 'cast', name: type.text, of: operand(), at: type.at };
  }
  let of = primary(reader);
  while (reader.take('.')) {
    const member = { of, at: reader.at, name: reader.name("a field's or method's name") };
    of = reader.take('(') ? { kind: 'method', ...member, args: argumentsOf(reader) } : { kind: 'field', ...member };
  }
  return of;
}

function argumentsOf(reader: TokenReader): Syntax[] {
  const args = reader.sees(')') ? [] : reader.list(() => expression(reader));
  reader.expect(')');
  return args;
}

function primary(reader: TokenReader): Syntax {
  const { type, text, at } = reader.peek();
  if (type === 'number') return reader.number();
  if (type === 'string') return { kind: 'literal', type, text: reader.next().text, at };
  if (type === 'parameter' && text[0] === ':') return { kind: type, name: reader.next().text.slice(1), at };
  if (reader.takeOneOf(['true', 'false'])) return { kind: 'literal', type: 'boolean', text, at };
  if (reader.take('null')) return { kind: 'literal', type: 'null', text, at };
  if (!reader.take('(')) return { kind: 'name', name: reader.name('an expression'), at };
  const inner = expression(reader);
  reader.expect(')');
  return inner;
}
