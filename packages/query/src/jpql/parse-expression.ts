import type { Comparator, Expression } from '../tree/query-tree';
import type { JpqlReader } from './jpql-reader';
import { parseBracketed, parsePrimary } from './parse-primary';
import { parseSubquery } from './parse-select';

const COMPARATORS = ['=', '<>', '!=', '<', '<=', '>', '>='] as const;

/** A condition or a value; the checker tells them apart. Each function below binds tighter than the one before. */
export function parseExpression(reader: JpqlReader): Expression {
  return reader.nested(() => junction(reader, 'or', () => junction(reader, 'and', () => negation(reader))));
}

function junction(reader: JpqlReader, kind: 'and' | 'or', read: () => Expression): Expression {
  const at = reader.at;
  const operands = reader.list(read, kind);
  return operands.length === 1 ? operands[0] : { kind, operands, at };
}

function negation(reader: JpqlReader): Expression {
  const at = reader.at;
  if (reader.seesName() || !reader.take('not')) return predicate(reader);
  return { kind: 'not', operand: reader.nested(() => negation(reader)), at };
}

function predicate(reader: JpqlReader): Expression {
  const operand = concatenation(reader);
  const at = reader.at;
  const comparator = reader.takeOneOf(COMPARATORS);
  if (comparator) return comparison(reader, comparator === '!=' ? '<>' : comparator, operand, at);
  const is = reader.take('is');
  const negated = reader.take('not');
  const test = is ? stateTest(reader, operand, at) : valueTest(reader, operand, at);
  if (!negated) return test ?? operand;
  if (!test) throw reader.expected('BETWEEN, IN, LIKE or MEMBER after NOT');
  return { kind: 'not', operand: test, at };
}

function comparison(reader: JpqlReader, operator: Comparator, left: Expression, at: number): Expression {
  const word = reader.peek(1).word === '(' ? reader.takeOneOf(['all', 'any', 'some']) : undefined;
  if (!word) return { kind: 'compare', operator, left, right: concatenation(reader), at };
  const opening = reader.next().at;
  const right: Expression = { kind: 'subquery', query: parseSubquery(reader), at: opening };
  reader.expect(')');
  return { kind: 'compare', operator, left, right, quantifier: word === 'all' ? 'all' : 'any', at };
}

function stateTest(reader: JpqlReader, operand: Expression, at: number): Expression {
  const state = reader.takeOneOf(['null', 'empty'] as const);
  if (!state) throw reader.expected('NULL or EMPTY');
  return { kind: `is-${state}`, operand, at };
}

function valueTest(reader: JpqlReader, operand: Expression, at: number): Expression | undefined {
  if (reader.take('between')) {
    const low = concatenation(reader);
    reader.expect('and');
    return { kind: 'between', operand, low, high: concatenation(reader), at };
  }
  if (reader.take('like')) {
    const pattern = concatenation(reader);
    const escape = reader.take('escape') ? parsePrimary(reader) : undefined;
    if (escape?.kind === 'literal' && (escape.type !== 'string' || [...escape.text].length !== 1)) {
      throw reader.error('ESCAPE takes one character, written as a string', escape.at);
    }
    return { kind: 'like', operand, pattern, escape, at };
  }
  if (reader.take('in')) return { kind: 'in', operand, items: inItems(reader), at };
  // `SELECT x member FROM …` names an item.
  if (!reader.sees('member') || !reader.seesName(1)) return undefined;
  reader.next();
  if (reader.peek(1).word !== '.') reader.take('of');
  return { kind: 'member-of', operand, collection: parsePrimary(reader), at };
}

function inItems(reader: JpqlReader): Expression[] {
  if (reader.peek().type === 'parameter') return [reader.parameter()];
  if (!reader.take('('))
    throw reader.expected('"(" or a parameter after IN', ' Test a collection field with MEMBER OF');
  const items = [parseBracketed(reader)];
  while (reader.take(',')) items.push(parseExpression(reader));
  reader.expect(')');
  return items;
}

function concatenation(reader: JpqlReader): Expression {
  const at = reader.at;
  const args = reader.list(
    () => chain(reader, ['+', '-'], () => chain(reader, ['*', '/'], () => signed(reader))),
    '||',
  );
  return args.length === 1 ? args[0] : { kind: 'call', name: 'concat', args, at };
}

function chain(reader: JpqlReader, operators: ('+' | '-' | '*' | '/')[], read: () => Expression): Expression {
  let left = read();
  for (;;) {
    const at = reader.at;
    const name = reader.takeOneOf(operators);
    if (!name) return left;
    left = { kind: 'call', name, args: [left, read()], at };
  }
}

function signed(reader: JpqlReader): Expression {
  const at = reader.at;
  const sign = reader.takeOneOf(['+', '-']);
  if (!sign) return parsePrimary(reader);
  const operand = reader.nested(() => signed(reader));
  return sign === '+' ? operand : { kind: 'call', name: 'negate', args: [operand], at };
}
