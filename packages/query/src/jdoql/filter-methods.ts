import { itemsOf } from '../builder/operators/conditions';
import {
  call,
  compare,
  inTerm,
  likeTerm,
  match,
  memberTerm,
  OperationTerm,
  test,
  trimTerm,
} from '../builder/terms/operation-term';
import { Variable } from '../builder/terms/path-term';
import { someElement } from '../builder/terms/subquery-term';
import type { Term } from '../builder/terms/term';
import { LiteralTerm, ONE, ParameterTerm, ZERO } from '../builder/terms/value-terms';
import type { FilterValue } from './filter-value';

export interface Method {
  readonly counts: readonly number[];
  /** It gives a string. */
  readonly text?: boolean;
  apply(subject: FilterValue, args: readonly FilterValue[], refuse: (message: string) => never): Term;
}

type Methods = ReadonlyMap<string, Method>;

/** For a method that needs only its operands' terms. */
function method(counts: number[], apply: (...terms: Term[]) => Term, text = false): Method {
  return { counts, text, apply: (subject, args) => apply(subject.term, ...args.map(({ term }) => term)) };
}

export function equality(one: FilterValue, other: FilterValue): Term {
  if (other.constant === null) return one.constant === null ? TRUE : test('is-null', one.term);
  return one.constant === null ? test('is-null', other.term) : compare('=', one.term, other.term);
}

const TRUE = new LiteralTerm('boolean', 'true');
const BACKSLASH = new LiteralTerm('string', '\\');

/** Java counts characters from 0, and JPQL from 1. */
const fromOne = (index: Term): Term => call('+', index, ONE);

function containsKey(map: Term, key: Term): Term {
  const entry = new Variable();
  return someElement(map, entry, compare('=', call('key', entry), key));
}

function datePart(part: 'year' | 'month' | 'day' | 'hour' | 'minute'): Method {
  return method(
    [0],
    (term) => new OperationTerm(`extract ${part}`, [term], ([operand]) => ({ kind: 'extract', part, operand })),
  );
}

/** JDOQL's patterns have `.`, `.*` and a leading `(?i)`, which is what `LIKE` can say on every database. */
const matches: Method = {
  counts: [1],
  apply({ term }, [{ constant }], refuse) {
    if (typeof constant !== 'string') return refuse('matches() takes a string or a parameter that holds one');
    const ignoreCase = constant.startsWith('(?i)');
    const translate = (part: string): string => {
      if (part === '.*' || part === '.') return part === '.' ? '_' : '%';
      if (!/^[%_]$|^\\[^a-z\d]$/is.test(part))
        refuse(`matches() understands only ".", ".*" and a leading "(?i)", not "${part}"`);
      return part.at(-1)!.replace(/[%_\\]/, '\\$&');
    };
    const pattern = new ParameterTerm(
      constant.slice(ignoreCase ? 4 : 0).replace(/\\.?|\.\*?|[%_*+?|^$()[\]{}]/gs, translate),
    );
    return ignoreCase
      ? likeTerm(call('lower', term), call('lower', pattern), BACKSLASH)
      : likeTerm(term, pattern, BACKSLASH);
  },
};

const VALUE_METHODS: Methods = new Map([
  ['equals', { counts: [1], apply: (subject, [other]) => equality(subject, other) }],
  ['equalsIgnoreCase', method([1], (text, other) => compare('=', call('lower', text), call('lower', other)))],
  ['startsWith', method([1], (text, part) => match('start', text, part))],
  ['endsWith', method([1], (text, part) => match('end', text, part))],
  ['contains', method([1], (text, part) => match('anywhere', text, part))],
  ['matches', matches],
  ['isEmpty', method([0], (text) => compare('=', call('length', text), ZERO))],
  ['length', method([0], (text) => call('length', text))],
  [
    'indexOf',
    method([1, 2], (text, part, ...from) => call('-', call('locate', part, text, ...from.map(fromOne)), ONE)),
  ],
  ['toLowerCase', method([0], (text) => call('lower', text), true)],
  ['toUpperCase', method([0], (text) => call('upper', text), true)],
  ['trim', method([0], (text) => trimTerm('both', text), true)],
  ['charAt', method([1], (text, index) => call('substring', text, fromOne(index), ONE), true)],
  [
    'substring',
    method(
      [1, 2],
      (text, start, ...end) => call('substring', text, fromOne(start), ...end.map((each) => call('-', each, start))),
      true,
    ),
  ],
  ['getYear', datePart('year')],
  ['getMonthValue', datePart('month')],
  ['getDayOfMonth', datePart('day')],
  ['getHour', datePart('hour')],
  ['getMinute', datePart('minute')],
]);

const member = method([1], (collection, element) => memberTerm(element, collection));
const SIZES: [string, Method][] = [
  ['isEmpty', method([0], (collection) => test('is-empty', collection))],
  ['size', method([0], (collection) => call('size', collection))],
];
const COLLECTION_METHODS: Methods = new Map([...SIZES, ['contains', member]]);
const MAP_METHODS: Methods = new Map([...SIZES, ['containsValue', member], ['containsKey', method([1], containsKey)]]);

const LIST_METHODS: Methods = new Map([
  ['contains', { counts: [1], apply: ({ constant }, [{ term }]) => inTerm(term, itemsOf(constant)) }],
]);

/** `Math.abs(x)` is read as `x.abs()`. */
export const MATH_METHODS: Methods = new Map([
  ['abs', method([0], (number) => call('abs', number))],
  ['sqrt', method([0], (number) => call('sqrt', number))],
  ['floor', method([0], (number) => call('floor', number))],
  ['ceil', method([0], (number) => call('ceiling', number))],
  ['exp', method([0], (number) => call('exp', number))],
  ['log', method([0], (number) => call('ln', number))],
]);

export function methodsOf({ collection, constant }: FilterValue): Methods {
  if (collection) return collection.container === 'map' ? MAP_METHODS : COLLECTION_METHODS;
  return Array.isArray(constant) || constant instanceof Set ? LIST_METHODS : VALUE_METHODS;
}
