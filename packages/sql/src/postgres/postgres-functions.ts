import { joinSql, type Sql, sql, type SqlPart } from '../building/sql';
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
  widerNumber,
} from '../dictionary/terms';
import type { ColumnType } from '../model/column';
import { convert, own, utcClock } from './postgres-conversions';

/** Not the transaction's start, and no finer than a `Date`. */
const NOW = computed("date_trunc('milliseconds', statement_timestamp())", { type: 'timestamp' });
/** Makes a division carry enough digits to be rounded only once. */
const LONG_ONE = `1.${'0'.repeat(40)}`;

/** A function's value, in the type that comes naturally to it. */
export function callFunction(name: Exclude<SqlFunction, 'nullif'>, args: readonly Term[], result: ColumnType): Term {
  const text = (i: number): Sql => convert(args[i], TEXT);
  const texts = (separator: string): Sql =>
    joinSql(
      args.map((_, i) => text(i)),
      separator,
    );
  switch (name) {
    case 'concat':
      return computed(sql`(${texts(' || ')})`, TEXT);
    case 'lower':
    case 'upper':
    case 'replace':
    case 'ltrim':
    case 'rtrim':
    case 'trim':
      return computed(sql`${name === 'trim' ? 'btrim' : name}(${texts(', ')})`, TEXT);
    case 'length':
      return computed(sql`length(${own(args[0])})`, LONG);
    case 'substring': {
      const length = args[2] ? sql`, ${clamp(args[2], 0)}` : '';
      return computed(sql`substr(${text(0)}, ${clamp(args[1], -1e9)}${length})`, TEXT);
    }
    case 'left':
    case 'right':
      return computed(sql`${name}(${text(0)}, ${clamp(args[1], 0)})`, TEXT);
    case 'locate': {
      if (!args[2]) return computed(sql`strpos(${text(1)}, ${text(0)})`, LONG);
      const start = clamp(args[2], 1);
      const at = sql`strpos(substr(${text(1)}, ${start}), ${text(0)})`;
      const found = sql`CAST(${at} > 0 AND ${start} <= length(${text(1)}) + 1 AS integer)`;
      return computed(sql`((${at} + ${start} - 1) * ${found})`, LONG);
    }
    case 'coalesce': {
      const items = args.map((arg) => convert(arg, result));
      return computed(markQuotient(sql`coalesce(${joinSql(items, ', ')})`, args.some(isQuotient)), result);
    }
    case 'cast':
      return args[0];
    case 'current_timestamp':
      return NOW;
    case 'current_date':
      return callFunction('date', [NOW], result);
    case 'current_time':
      return callFunction('time', [NOW], result);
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
    case 'second': {
      const [term] = args;
      const source = term.type.type === 'time' ? own(term) : sql`date_trunc('milliseconds', ${utcClock(term)})`;
      const part = sql`EXTRACT(${name} FROM ${source})`;
      return name === 'second' ? computed(sql`CAST(${part} AS numeric)`, DECIMAL) : computed(part, LONG);
    }
    case 'exp':
    case 'ln':
    case 'sqrt':
    case 'power':
      return computed(realFunction(name, args), DOUBLE);
    case 'round':
      return round(args[0], args[1]);
    default: {
      const type = widerNumber([...args.map((arg) => arg.type), ...(name === 'sign' ? [] : [result])]);
      return computed(arithmetic(name, args, type), type);
    }
  }
}

/** GREATEST and LEAST would skip a null. */
function clamp(term: Term, least: number, most = 1e9): Sql {
  return sql`CAST(int8larger(int8smaller(${convert(term, LONG)}, ${String(most)}), ${String(least)}) AS integer)`;
}

type Operation = '+' | '-' | '*' | '/' | 'mod' | 'negate' | 'abs' | 'sign' | 'ceiling' | 'floor';

function arithmetic(name: Operation, args: readonly Term[], type: ColumnType): Sql {
  const [a, b] = args.map((arg) => convert(arg, type));
  const inexact = type === DECIMAL && args.some(isQuotient);
  switch (name) {
    case 'negate':
      return markQuotient(sql`(- ${a})`, inexact);
    case 'abs':
      return markQuotient(sql`abs(${a})`, inexact);
    case 'sign':
      return type === LONG ? sql`sign(CAST(${a} AS numeric))` : sql`sign(${a})`;
    case 'ceiling':
    case 'floor':
      return type === LONG ? a : sql`${name}(${a})`;
    case '/':
      return type === DECIMAL ? quotient(a, b) : sql`(${a} / NULLIF(${b}, 0))`;
    case 'mod':
      return type === DOUBLE ? sql`(${a} - ${b} * trunc(${a} / NULLIF(${b}, 0)))` : sql`(${a} % NULLIF(${b}, 0))`;
    default:
      return inexact ? significant(sql`${a} ${name} ${b}`) : sql`(${a} ${name} ${b})`;
  }
}

export function quotient(dividend: SqlPart, divisor: SqlPart): Sql {
  return significant(sql`${dividend} * ${LONG_ONE} / NULLIF(${divisor}, 0)`);
}

/** Rounds a decimal to 15 significant digits. */
export function significant(value: Sql): Sql {
  return markQuotient(sql`trim_scale(CAST(to_char(${value}, '9.99999999999999EEEE') AS numeric))`);
}

function realFunction(name: 'exp' | 'ln' | 'sqrt' | 'power', args: readonly Term[]): Sql {
  const [a, b] = args.map((arg) => convert(arg, DOUBLE));
  switch (name) {
    case 'exp':
      return sql`CASE WHEN ${a} < -745 THEN 0 ELSE exp(${a}) END`;
    case 'ln':
      return sql`CASE WHEN ${a} > 0 THEN ln(${a}) END`;
    case 'sqrt':
      return sql`CASE WHEN ${a} >= 0 THEN sqrt(${a}) END`;
    case 'power':
      return sql`CASE WHEN ${a} > 0 OR (${a} = 0 AND ${b} >= 0) OR (${a} < 0 AND ${b} = trunc(${b})) THEN power(${a}, ${b}) END`;
  }
}

function round(term: Term, digits: Term | undefined): Term {
  const places = digits ? clamp(digits, -290, 290) : '0';
  const rounded = sql`round(${convert(term, DECIMAL)}, ${places})`;
  if (kindOf(term.type) !== 'double') return computed(rounded, DECIMAL);
  // A double becomes a decimal of 15 digits, so rounding further right than that must leave it alone.
  const whole = sql`abs(${own(term)}) >= power(CAST(10 AS double precision), 15 - ${places})`;
  return computed(sql`CASE WHEN ${whole} THEN ${own(term)} ELSE CAST(${rounded} AS double precision) END`, DOUBLE);
}

export function aggregateFunction(
  name: 'sum' | 'avg' | 'min' | 'max',
  operand: Term,
  distinct: boolean,
  result: ColumnType,
): Term {
  const kind = kindOf(operand.type);
  const value = own(operand);
  if (name === 'sum' || name === 'avg') {
    const over = sql`(${distinct ? 'DISTINCT ' : ''}${value})`;
    const total = isQuotient(operand) ? significant(sql`sum${over}`) : sql`sum${over}`;
    if (name === 'sum') return computed(total, kind === 'double' ? DOUBLE : DECIMAL);
    if (kindOf(result) === 'decimal' && kind !== 'double') return computed(quotient(total, sql`count${over}`), DECIMAL);
    return computed(sql`(CAST(sum${over} AS double precision) / count${over})`, DOUBLE);
  }
  const { type } = operand;
  if (kind === 'boolean') return computed(sql`${name === 'min' ? 'bool_and' : 'bool_or'}(${value})`, type);
  if (kind === 'uuid') return computed(sql`CAST(${name}(CAST(${value} AS text) COLLATE "C") AS uuid)`, type);
  if (kind === 'binary') return computed(sql`decode(${name}(encode(${value}, 'hex') COLLATE "C"), 'hex')`, type);
  // Over the bare column, an index can answer it.
  if (operand.origin === 'column' && (kind === 'timestamp' || kind === 'integer')) {
    return { ...operand, sql: sql`${name}(${operand.sql})` };
  }
  return computed(markQuotient(sql`${name}(${value})`, isQuotient(operand)), type);
}
