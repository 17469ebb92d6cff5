import { suggest } from '@perdure/config';
import { DATE_PARTS } from '../syntax/date-parts';
import type { AggregateName, CastType, Expression, FunctionName } from '../tree/query-tree';
import type { JpqlReader } from './jpql-reader';
import { parseExpression } from './parse-expression';

/** The fewest and the most arguments of each function that takes a plain list. */
const ARITY = new Map<string, readonly [number, number]>([
  ...arity(1, 1, 'lower', 'upper', 'length', 'abs', 'ceiling', 'floor', 'exp', 'ln', 'sqrt', 'sign'),
  ...arity(1, 1, 'size', 'index', 'key', 'value', 'entry', 'type', 'id', 'version'),
  ...arity(2, 2, 'left', 'right', 'mod', 'power', 'round', 'nullif'),
  ...arity(2, 3, 'substring', 'locate'),
  ...arity(3, 3, 'replace'),
  ...arity(2, Infinity, 'concat', 'coalesce'),
]);

const CAST_TYPES = new Map<string, CastType>([
  ['string', 'string'],
  ['integer', 'int'],
  ['long', 'long'],
  ['float', 'double'],
  ['double', 'double'],
  ['decimal', 'decimal'],
]);

type Form = (reader: JpqlReader, at: number) => Expression;

/** The functions that have a syntax of their own between the brackets. */
const FORMS = new Map<string, Form>([
  ...(['count', 'sum', 'avg', 'min', 'max'] as const).map((name): [string, Form] => [name, aggregate(name)]),
  ['trim', trim],
  ['extract', extract],
  ['cast', cast],
  ['treat', treat],
  ['function', native],
  ['object', object],
]);

/** `name(…)`. */
export function parseFunction(reader: JpqlReader): Expression {
  const { word, text, at } = reader.next();
  reader.expect('(');
  const form = FORMS.get(word);
  const counts = ARITY.get(word);
  if (!form && !counts) {
    const names = [...FORMS.keys(), ...ARITY.keys()].map((name) => name.toUpperCase());
    const hint = suggest(text, names) || " Call one of the database's with FUNCTION('name', …).";
    throw reader.error(`JPQL has no function "${text}".${hint}`, at);
  }
  const result = form ? form(reader, at) : call(reader, word as FunctionName, counts!, at);
  reader.expect(')');
  return result;
}

function arity(least: number, most: number, ...names: FunctionName[]): [string, [number, number]][] {
  return names.map((name) => [name, [least, most]]);
}

function call(
  reader: JpqlReader,
  name: FunctionName,
  [least, most]: readonly [number, number],
  at: number,
): Expression {
  const args = reader.sees(')') ? [] : reader.list(() => parseExpression(reader));
  if (reader.sees(')') && (args.length < least || args.length > most)) {
    const range = least === most ? `${least}` : most === Infinity ? `${least} or more` : `${least} or ${most}`;
    throw reader.error(`${name.toUpperCase()} takes ${range} argument${most > 1 ? 's' : ''}, not ${args.length}`, at);
  }
  return { kind: 'call', name, args, at };
}

function aggregate(name: AggregateName): Form {
  return (reader, at) => {
    if (name === 'count' && reader.take('*')) return { kind: 'aggregate', name, distinct: false, at };
    const distinct = reader.take('distinct');
    return { kind: 'aggregate', name, distinct, operand: parseExpression(reader), at };
  };
}

function trim(reader: JpqlReader, at: number): Expression {
  const isField = ['.', ')', '||'].includes(reader.peek(1).word);
  const given = isField ? undefined : reader.takeOneOf(['leading', 'trailing', 'both'] as const);
  const side = given ?? 'both';
  if (reader.take('from')) return { kind: 'trim', side, operand: parseExpression(reader), at };
  const first = parseExpression(reader);
  if (!given && !reader.sees('from')) return { kind: 'trim', side, operand: first, at };
  reader.expect('from');
  if (first.kind === 'literal' && (first.type !== 'string' || [...first.text].length !== 1)) {
    throw reader.error('TRIM removes one character, written as a string', first.at);
  }
  return { kind: 'trim', side, character: first, operand: parseExpression(reader), at };
}

function extract(reader: JpqlReader, at: number): Expression {
  const part = reader.takeOneOf(DATE_PARTS);
  if (!part) throw reader.expected(`one of ${DATE_PARTS.join(', ').toUpperCase()}`);
  reader.expect('from');
  return { kind: 'extract', part, operand: parseExpression(reader), at };
}

function cast(reader: JpqlReader, at: number): Expression {
  const operand = parseExpression(reader);
  reader.expect('as');
  const type = CAST_TYPES.get(reader.peek().word);
  if (!type) throw reader.expected(`one of ${[...CAST_TYPES.keys()].join(', ').toUpperCase()}`);
  reader.next();
  return { kind: 'cast', type, operand, at };
}

function treat(reader: JpqlReader, at: number): Expression {
  const operand = parseExpression(reader);
  reader.expect('as');
  return { kind: 'treat', operand, entity: reader.dottedNames("an entity's name").join('.'), at };
}

function native(reader: JpqlReader, at: number): Expression {
  if (reader.peek().type !== 'string') throw reader.expected("the function's name in quotes");
  const name = reader.next().text;
  return { kind: 'native', name, args: reader.take(',') ? reader.list(() => parseExpression(reader)) : [], at };
}

function object(reader: JpqlReader): Expression {
  const at = reader.at;
  return { kind: 'path', names: [reader.name('a variable')], at };
}
