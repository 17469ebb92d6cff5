import type { Expression, FunctionName } from '../tree/query-tree';
import type { JpqlReader } from './jpql-reader';
import { parseExpression } from './parse-expression';
import { parseFunction } from './parse-function';
import { continueSubquery, parseSubquery, seesSelect } from './parse-select';
import { parseTemporal } from './parse-temporal';

const CURRENT = ['current_date', 'current_time', 'current_timestamp'] as const;
const LOCAL = new Map<string, FunctionName>([
  ['date', 'current_date'],
  ['time', 'current_time'],
  ['datetime', 'current_timestamp'],
]);

/** An expression with no operator outside brackets. */
export function parsePrimary(reader: JpqlReader): Expression {
  const { type, word, at } = reader.peek();
  if (type === 'number') return reader.number();
  if (type === 'string') return { kind: 'literal', type: 'string', text: reader.next().text, at };
  if (type === 'parameter') return reader.parameter();
  if (word === '{') return parseTemporal(reader);
  if (reader.take('(')) {
    const inner = parseBracketed(reader);
    reader.expect(')');
    return inner;
  }
  const following = reader.peek(1).word;
  if (following !== '.') {
    const keyword = parseKeyword(reader);
    if (keyword) return keyword;
  }
  if (!reader.seesName()) throw reader.expected('an expression');
  if (following !== '(') return { kind: 'path', names: reader.dottedNames('a name'), at };
  const call = parseFunction(reader);
  return reader.take('.') ? { kind: 'path', of: call, names: reader.dottedNames("a field's name"), at } : call;
}

/** What stands in brackets: a subquery or an expression. */
export function parseBracketed(reader: JpqlReader): Expression {
  const at = reader.at;
  if (seesSelect(reader)) return { kind: 'subquery', query: parseSubquery(reader), at };
  const inner = parseExpression(reader);
  // Only now can `((SELECT …) UNION …)` be told from `((SELECT …) + 1)`.
  return inner.kind === 'subquery' ? { ...inner, query: continueSubquery(reader, inner.query) } : inner;
}

function parseKeyword(reader: JpqlReader): Expression | undefined {
  const { word, at } = reader.peek();
  if (reader.take('null')) return { kind: 'literal', type: 'null', text: word, at };
  if (reader.takeOneOf(['true', 'false'])) return { kind: 'literal', type: 'boolean', text: word, at };
  if (reader.take('case')) return parseCase(reader, at);
  if (reader.take('exists', '(')) {
    const query = parseSubquery(reader);
    reader.expect(')');
    return { kind: 'exists', query, at };
  }
  const unit = reader.peek(1).word;
  const now = LOCAL.has(unit) && reader.take('local', unit) ? LOCAL.get(unit) : reader.takeOneOf(CURRENT);
  return now && { kind: 'call', name: now, args: [], at };
}

function parseCase(reader: JpqlReader, at: number): Expression {
  const operand = reader.sees('when') ? undefined : parseExpression(reader);
  reader.expect('when');
  const branches = reader.list(() => {
    const when = parseExpression(reader);
    reader.expect('then');
    return { when, then: parseExpression(reader) };
  }, 'when');
  const otherwise = reader.take('else') ? parseExpression(reader) : undefined;
  reader.expect('end');
  return { kind: 'case', operand, branches, otherwise, at };
}
