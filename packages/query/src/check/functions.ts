import type { Aggregate, Cast, Extract } from '../tree/query-tree';
import type { Checked, QueryType, ScalarFunction } from './checked-query';
import { findNode, type Loose, settle } from './nodes';
import {
  commonType,
  DOUBLE,
  isInstant,
  isNumber,
  isOrdered,
  isText,
  isWhole,
  LONG,
  nameOf,
  scalar,
  STRING,
} from './query-types';
import type { Checking } from './scope';
import { operand, unify } from './unify';

type Kind = 'text' | 'whole' | 'number';

interface Signature {
  readonly takes: readonly Kind[];
  /** How many of the last are optional. */
  readonly optional?: number;
  /** `widest` is the common type of the numbers given, and `first` that of the first. */
  readonly gives: QueryType | 'widest' | 'first';
}

const INT = scalar('int');
const arithmetic: Signature = { takes: ['number', 'number'], gives: 'widest' };
const keepsType: Signature = { takes: ['number'], gives: 'first' };
const real: Signature = { takes: ['number'], gives: DOUBLE };
const recases: Signature = { takes: ['text'], gives: STRING };
const trims: Signature = { takes: ['text', 'text'], optional: 1, gives: STRING };

const SIGNATURES: Partial<Record<ScalarFunction, Signature>> = {
  '+': arithmetic,
  '-': arithmetic,
  '*': arithmetic,
  '/': arithmetic,
  negate: keepsType,
  abs: keepsType,
  ceiling: keepsType,
  floor: keepsType,
  round: { takes: ['number', 'whole'], gives: 'first' },
  mod: { takes: ['whole', 'whole'], gives: 'widest' },
  sign: { takes: ['number'], gives: INT },
  exp: real,
  ln: real,
  sqrt: real,
  power: { takes: ['number', 'number'], gives: DOUBLE },
  lower: recases,
  upper: recases,
  trim: trims,
  ltrim: trims,
  rtrim: trims,
  length: { takes: ['text'], gives: INT },
  substring: { takes: ['text', 'whole', 'whole'], optional: 1, gives: STRING },
  locate: { takes: ['text', 'text', 'whole'], optional: 1, gives: INT },
  left: { takes: ['text', 'whole'], gives: STRING },
  right: { takes: ['text', 'whole'], gives: STRING },
  replace: { takes: ['text', 'text', 'text'], gives: STRING },
  current_date: { takes: [], gives: scalar('date') },
  current_time: { takes: [], gives: scalar('time') },
  current_timestamp: { takes: [], gives: scalar('timestamp') },
};

const KINDS = {
  text: { accepts: isText, name: 'text' },
  whole: { accepts: isWhole, name: 'a whole number' },
  number: { accepts: isNumber, name: 'a number' },
};

const call = (name: ScalarFunction, args: readonly Checked[], type: QueryType, at: number | undefined): Checked => ({
  op: 'function',
  name,
  args,
  type,
  at,
});

export function checkFunction(
  checking: Checking,
  name: ScalarFunction,
  given: readonly Loose[],
  at: number | undefined,
): Checked {
  const label = /^\w/.test(name) ? name.toUpperCase() : `"${name}"`;
  const arity = (least: number, most: number): void => {
    if (given.length >= least && given.length <= most) return;
    throw checking.error(
      `${label} takes ${least === most ? least : most === Infinity ? `at least ${least}` : `${least} or ${most}`} argument(s), not ${given.length}.`,
      at,
    );
  };
  if (name === 'coalesce' || name === 'nullif') {
    arity(2, name === 'nullif' ? 2 : Infinity);
    const { args, type } = unify(checking, given, at);
    if (!isOrdered(type)) throw checking.error(`${label} takes single values.`, at);
    return call(name, args, name === 'nullif' ? args[0].type : type, at);
  }
  const {
    takes,
    optional = 0,
    gives,
  } = name === 'concat' ? { takes: given.map((): Kind => 'text'), optional: 0, gives: STRING } : SIGNATURES[name]!;
  arity(name === 'concat' ? 2 : takes.length - optional, name === 'concat' ? Infinity : takes.length);
  const hasDecimal = given.some((node) => node.op !== 'open' && nameOf(node.type) === 'decimal');
  const args = given.map((node, index) => {
    const kind = takes[index];
    return operand(
      checking,
      node,
      expectation(kind, node, hasDecimal),
      KINDS[kind].accepts,
      `${label} takes ${KINDS[kind].name}`,
      at,
    );
  });
  if (typeof gives === 'object') return call(name, args, gives, at);
  const widest = (gives === 'first' ? [args[0]] : args).reduce(
    (type: QueryType, arg) => commonType(type, arg.type)!,
    LONG,
  );
  return call(name, args, scalar(nameOf(widest)!), at);
}

/** In arithmetic a parameter is the number that it is, whatever stands beside it: `pages * 1.5` is no integer. */
function expectation(kind: Kind, node: Loose, hasDecimal: boolean): QueryType {
  if (kind !== 'number') return kind === 'text' ? STRING : LONG;
  const natural = node.op === 'open' ? node.natural : undefined;
  if (isWhole(natural)) return natural!;
  return hasDecimal || isText(natural) ? scalar('decimal') : DOUBLE;
}

export function checkExtract(checking: Checking, { part, at }: Extract, given: Loose): Checked {
  const ofTime = ['hour', 'minute', 'second', 'time'].includes(part);
  const accepts = (type: QueryType): boolean =>
    ofTime ? nameOf(type) === 'time' || nameOf(type) === 'timestamp' : isInstant(type);
  const complaint = `EXTRACT(${part.toUpperCase()} …) takes a timestamp or a ${ofTime ? 'time' : 'date'}`;
  const type = part === 'date' || part === 'time' ? scalar(part) : part === 'second' ? DOUBLE : INT;
  return call(part, [operand(checking, given, scalar('timestamp'), accepts, complaint, at)], type, at);
}

export function checkCast(checking: Checking, { type, at }: Cast, given: Loose): Checked {
  const accepts = (from: QueryType): boolean =>
    isText(from) || isNumber(from) || (type === 'string' && isOrdered(from) && nameOf(from) !== 'binary');
  const natural = given.op === 'open' ? (given.natural ?? STRING) : undefined;
  return call(
    'cast',
    [
      operand(
        checking,
        given,
        natural,
        accepts,
        `CAST to ${type} takes ${type === 'string' ? 'a single value' : 'text or a number'}`,
        at,
      ),
    ],
    scalar(type),
    at,
  );
}

export function checkAggregate(
  checking: Checking,
  { name, distinct, at }: Aggregate,
  given: Loose | undefined,
): Checked {
  const label = name.toUpperCase();
  const result = (args: Checked[], type: QueryType): Checked => {
    if (args.some((arg) => findNode(arg, ({ op }) => op === 'aggregate')))
      throw checking.error(`${label} cannot hold another aggregate.`, at);
    return { op: 'aggregate', name, distinct, args, type, at };
  };
  if (!given) return result([], LONG);
  if (name === 'count') {
    return result(
      [
        operand(
          checking,
          given,
          undefined,
          ({ kind }) => kind !== 'container',
          'COUNT takes single values or entities (for a collection, use SIZE)',
          at,
        ),
      ],
      LONG,
    );
  }
  if (name === 'min' || name === 'max') {
    const arg = operand(
      checking,
      settle(given, given.op === 'open' ? (given.natural ?? DOUBLE) : undefined),
      undefined,
      isOrdered,
      `${label} takes values that have an order`,
      at,
    );
    return result([arg], arg.type);
  }
  const arg = operand(checking, given, expectation('number', given, false), isNumber, `${label} takes numbers`, at);
  return result([arg], name === 'avg' ? DOUBLE : scalar(nameOf(commonType(arg.type, LONG))!));
}
