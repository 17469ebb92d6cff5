import { joinSql, type Sql, sql } from '../building/sql';
import type { SqlFunction, Term } from '../dictionary/expression-writer';
import {
  computed,
  DECIMAL,
  DOUBLE,
  isQuotient,
  kindOf,
  LONG,
  markQuotient,
  TEXT,
  TIMESTAMP,
  widerNumber,
} from '../dictionary/terms';
import type { ColumnType } from '../model/column';
import { convert, own } from './sqlite-conversions';
import {
  approximateSum,
  canonicalDecimal,
  decimalArithmetic,
  decimalKey,
  decimalQuotient,
  decimalSum,
  isNarrow,
  markNarrow,
  narrow,
  roundDigits,
} from './sqlite-decimals';
import { raise, share } from './sqlite-evaluation';
import { changeCase } from './sqlite-text';
import { datePart, NOW } from './sqlite-times';

/** A function's value, in the type that comes naturally to it. */
export function callFunction(name: Exclude<SqlFunction, 'nullif'>, args: readonly Term[], result: ColumnType): Term {
  const text = (i: number): Sql => convert(args[i], TEXT);
  const texts = (): Sql[] => args.map((_, i) => text(i));
  switch (name) {
    case 'concat':
      return computed(sql`(${joinSql(texts(), ' || ')})`, TEXT);
    case 'lower':
    case 'upper':
      return computed(changeCase(name, kindOf(args[0].type) === 'text' ? args[0].sql : text(0)), TEXT);
    case 'ltrim':
    case 'rtrim':
    case 'trim':
      return computed(sql`${name}(${joinSql(texts(), ', ')})`, TEXT);
    case 'replace':
      // With nothing to look for, SQLite would overlook a null replacement.
      return computed(
        share(texts(), (x, from, to) => sql`iif(${to} IS NULL, NULL, replace(${x}, ${from}, ${to}))`),
        TEXT,
      );
    case 'length':
      return computed(markNarrow(sql`length(${own(args[0])})`), LONG);
    case 'substring':
      return computed(substring(text(0), args[1], args[2]), TEXT);
    case 'left':
      return computed(sql`substr(${text(0)}, 1, ${clamp(args[1], 0)})`, TEXT);
    case 'right':
      return computed(
        share([text(0), clamp(args[1], 0)], (x, count) => sql`substr(${x}, - ${count}, ${count})`),
        TEXT,
      );
    case 'locate':
      return computed(markNarrow(locate(text(0), text(1), args[2])), LONG);
    case 'coalesce': {
      const items = args.map((arg) => convert(arg, result));
      const first = items.length === 1 ? items[0] : sql`coalesce(${joinSql(items, ', ')})`;
      return computed(markNarrow(markQuotient(first, args.some(isQuotient)), args.every(isNarrow)), result);
    }
    case 'cast':
      return args[0];
    case 'current_timestamp':
      return computed(NOW, TIMESTAMP);
    case 'current_date':
      return callFunction('date', [computed(NOW, TIMESTAMP)], result);
    case 'current_time':
      return callFunction('time', [computed(NOW, TIMESTAMP)], result);
    case 'date':
    case 'time':
      return computed(convert(args[0], { type: name }), { type: name });
    case 'year':
    case 'quarter':
    case 'month':
    case 'week':
    case 'day':
    case 'hour':
    case 'minute':
      return computed(markNarrow(datePart(name, clockText(args[0]))), LONG);
    case 'second':
      return computed(markNarrow(sql`CAST(substr(${clockText(args[0])}, 18) AS REAL)`), DECIMAL);
    case 'ln':
    case 'sqrt':
      return computed(sql`${name}(${convert(args[0], DOUBLE)})`, DOUBLE);
    case 'exp':
    case 'power':
      return computed(exponential(args.map((arg) => convert(arg, DOUBLE))), DOUBLE);
    case 'sign':
      return computed(markNarrow(sql`sign(${convert(args[0], DOUBLE)})`), LONG);
    case 'round':
      return round(args[0], args[1]);
    default: {
      const type = widerNumber([...args.map((arg) => arg.type), result]);
      const compute = type === LONG ? integerOperation : type === DOUBLE ? doubleOperation : decimalOperation;
      return computed(compute(name, args), type);
    }
  }
}

function clamp(term: Term, least: number, most = 1e9): Sql {
  return sql`max(min(${convert(term, LONG)}, ${String(most)}), ${String(least)})`;
}

/** Positions before the first count towards the length, as in standard SQL. SQLite would count from the end. */
function substring(text: Sql, start: Term, length: Term | undefined): Sql {
  if (!length) return sql`substr(${text}, ${clamp(start, 1)})`;
  return share(
    [text, clamp(start, -1e9), clamp(length, 0)],
    (x, from, count) => sql`substr(${x}, max(${from}, 1), max(${count} + min(${from}, 1) - 1, 0))`,
  );
}

function locate(part: Sql, whole: Sql, start: Term | undefined): Sql {
  if (!start) return sql`instr(${whole}, ${part})`;
  return share([part, whole, clamp(start, 1)], (needle, text, from) => {
    const at = sql`instr(substr(${text}, ${from}), ${needle})`;
    return sql`((${at} + ${from} - 1) * (${at} > 0 AND ${from} <= length(${text}) + 1))`;
  });
}

function clockText(term: Term): Sql {
  return term.type.type === 'time' ? sql`('2000-01-01 ' || ${own(term)})` : convert(term, TIMESTAMP);
}

/** `exp` of one argument, or `pow` of two. Only infinite arguments may give an infinite result. */
function exponential(args: readonly Sql[]): Sql {
  return share(args, (a, b = sql`0`) => {
    const value = args.length === 1 ? sql`iif(${a} < -745, 0.0, exp(${a}))` : sql`pow(${a}, ${b})`;
    const overflows = sql`abs(${value}) = 9e999 AND max(abs(${a}), abs(${b})) < 9e999`;
    return sql`CASE WHEN ${a} = 0 AND ${b} < 0 THEN NULL WHEN ${overflows} THEN ${raise('overflow', a)} ELSE ${value} END`;
  });
}

type Operation = '+' | '-' | '*' | '/' | 'mod' | 'negate' | 'abs' | 'ceiling' | 'floor';

/** For each checked result, the arithmetic without its check. */
const unchecked = new WeakMap<Sql, Sql>();

/** SQLite goes on in doubles after an overflow. Those stay doubles, so one check serves a whole calculation. */
function checkedInteger(value: Sql): Sql {
  const checked = share([value], (x) => sql`iif(typeof(${x}) = 'real', ${raise('overflow', x)}, ${x})`);
  unchecked.set(checked, value);
  return checked;
}

function integerOperation(name: Operation, args: readonly Term[]): Sql {
  if (name === 'ceiling' || name === 'floor') return own(args[0]);
  if (name === 'abs') return sql`abs(${own(args[0])})`;
  if (name === 'mod') return sql`(${own(args[0])} % ${own(args[1])})`;
  const [a, b] = args.map((arg, i) => (name === '/' && i === 1 ? own(arg) : (unchecked.get(arg.sql) ?? own(arg))));
  const value = name === 'negate' ? sql`(- ${a})` : sql`(${a} ${name} ${b})`;
  const safe = args.every((arg) => (name === '*' ? arg.type.type === 'int' && arg.origin === 'column' : isNarrow(arg)));
  return safe ? value : checkedInteger(value);
}

function doubleOperation(name: Operation, args: readonly Term[]): Sql {
  const [a, b] = args.map((arg) => convert(arg, DOUBLE));
  if (name === 'negate') return sql`(- ${a})`;
  if (name === 'abs' || name === 'ceiling' || name === 'floor') return sql`${name}(${a})`;
  if (name === 'mod') return share([a, b], (x, y) => sql`(${x} - ${y} * trunc(${x} / ${y}))`);
  return sql`(${a} ${name} ${b})`;
}

function decimalOperation(name: Operation, [a, b]: readonly Term[]): Sql {
  switch (name) {
    case 'negate':
    case 'abs': {
      const number = (x: Sql): Sql => (name === 'abs' ? sql`abs(${x})` : sql`(- ${x})`);
      if (isNarrow(a)) return markQuotient(markNarrow(number(narrow(a))), isQuotient(a));
      const flipped = share([convert(a, DECIMAL)], (x) => {
        const sign = name === 'abs' ? "''" : sql`iif(${x} GLOB '-*', '', '-')`;
        return sql`iif(typeof(${x}) = 'text', ${sign} || ltrim(${x}, '-'), ${number(x)})`;
      });
      return markQuotient(flipped, isQuotient(a));
    }
    case 'ceiling':
    case 'floor':
      return markNarrow(sql`${name}(${narrow(a)})`);
    case '/':
      return decimalQuotient(narrow(a), narrow(b));
    default:
      return decimalArithmetic(name, a, b);
  }
}

function round(term: Term, digits: Term | undefined): Term {
  const places = digits ? clamp(digits, -290, 290) : '0';
  const kind = kindOf(term.type);
  if (kind === 'double') return computed(roundDigits(own(term), places), DOUBLE);
  if (kind === 'decimal') return computed(markNarrow(roundDigits(narrow(term), places)), DECIMAL);
  const rounded = share([own(term), places], (x, n) =>
    share([sql`CAST(pow(10, max(min(- ${n}, 18), 0)) AS INTEGER)`], (unit) => {
      return sql`((${x} / ${unit} + ${x} % ${unit} * 2 / ${unit}) * (${n} >= -18) * ${unit})`;
    }),
  );
  return computed(checkedInteger(rounded), LONG);
}

export function aggregateFunction(
  name: 'sum' | 'avg' | 'min' | 'max',
  operand: Term,
  distinct: boolean,
  result: ColumnType,
): Term {
  const kind = kindOf(operand.type);
  const over = sql`(${distinct ? 'DISTINCT ' : ''}${own(operand)})`;
  if (name === 'sum') {
    return kind === 'decimal'
      ? computed(decimalSum(operand, distinct), DECIMAL)
      : computed(sql`sum${over}`, kind === 'double' ? DOUBLE : LONG);
  }
  if (name === 'avg') {
    if (kindOf(result) === 'decimal' && kind !== 'double') {
      return computed(decimalQuotient(decimalSum(operand, distinct), sql`CAST(count${over} AS REAL)`), DECIMAL);
    }
    if (kind !== 'decimal') return computed(sql`avg${over}`, DOUBLE);
    return computed(sql`(${approximateSum(operand, distinct)} / count${over})`, DOUBLE);
  }
  if (kind === 'decimal' && !isNarrow(operand)) {
    // The value rides behind its key, after a space, which sorts before anything in a key.
    const extreme = sql`${name}(${share([own(operand)], (x) => sql`(${decimalKey(x)} || ' ' || iif(typeof(${x}) = 'real', printf('%.15g', ${x}), ${x}))`)})`;
    const value = share([extreme], (pair) => sql`substr(${pair}, instr(${pair}, ' ') + 1)`);
    return computed(markQuotient(canonicalDecimal(value), isQuotient(operand)), operand.type);
  }
  // Over the bare column, an index can answer it.
  if (operand.origin === 'column' && ['integer', 'double', 'decimal', 'text'].includes(kind)) {
    return { ...operand, sql: sql`${name}(${operand.sql})` };
  }
  const extreme = markNarrow(sql`${name}(${own(operand)})`, isNarrow(operand));
  return computed(markQuotient(extreme, isQuotient(operand)), operand.type);
}
