import { param, type Sql, sql } from '../building/sql';
import type { SqlComparator, SubqueryTerm, Term } from '../dictionary/expression-writer';
import {
  binderOf,
  DOUBLE,
  isInstant,
  isNumber,
  itemOf,
  kindOf,
  MIRRORED,
  TEXT,
  TIMESTAMP,
  widerNumber,
} from '../dictionary/terms';
import { Column } from '../model/column';
import { plainDecimal, toScale } from '../values/decimals';
import { convert, own } from './sqlite-conversions';
import { decimalKey, isNarrow, orderingDouble } from './sqlite-decimals';
import { shareWithSubquery } from './sqlite-evaluation';
import { inList, matchesByEquality, sameJson } from './sqlite-expressions';
import { instantRange, timeRange } from './sqlite-times';
import { sqliteEncoder } from './sqlite-values';

type Values = (args: readonly unknown[]) => readonly unknown[];

const NEGATED = { '=': '<>', '<>': '=', '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

/** Whether SQLite holds it as a number, which it compares exactly with any other. */
function isNative(term: Term): boolean {
  return kindOf(term.type) !== 'decimal' || isNarrow(term);
}

function bare(term: Term): Sql {
  return term.origin === 'column' ? term.sql : own(term);
}

/** A wide decimal in a key has one spelling, and keeps its index. */
function isDecimalKey({ type, origin }: Term): boolean {
  return origin === 'column' && type instanceof Column && type.scale !== undefined && matchesByEquality(type);
}

/** The form in which `term` compares by value with `other`. A column stays bare where it can, for its index. */
function side(term: Term, other: Term, equality: boolean): Sql {
  const kind = kindOf(term.type);
  if (isNumber(term.type) && isNumber(other.type)) {
    if (widerNumber([term.type, other.type]) === DOUBLE) {
      return isNative(term) && term.type.type !== 'bigint' ? bare(term) : convert(term, DOUBLE);
    }
    if (isNative(term) && isNative(other)) return bare(term);
    if (isNarrow(term) && binderOf(other)) return bare(term);
    const value = binderOf(term);
    if (value && isNarrow(other)) return sql`CAST(${param((args) => orderingDouble(value(args)))} AS REAL)`;
    if (equality && isDecimalKey(term) && isDecimalKey(other) && term.type.scale === other.type.scale) return term.sql;
    return decimalKey(kind === 'integer' ? own(term) : term.sql);
  }
  if (kind !== kindOf(other.type)) {
    if (isInstant(term.type) && isInstant(other.type)) return convert(term, TIMESTAMP);
    return convert(term, TEXT);
  }
  if (kind === 'uuid' && equality && term.origin === 'column' && other.origin === 'column') return term.sql;
  return kind === 'text' ? bare(term) : own(term);
}

export function compare(operator: SqlComparator, left: Term, right: Term): Sql {
  if (right.origin === 'column' && left.origin !== 'column') return compare(MIRRORED[operator], right, left);
  const equality = operator === '=' || operator === '<>';
  const [a, b] = [side(left, right, equality), side(right, left, equality)];
  if (equality && kindOf(left.type) === 'json' && kindOf(right.type) === 'json') {
    const same = shareWithSubquery([a, b], (x, y) => sql`iif(${x} IS NULL OR ${y} IS NULL, NULL, ${sameJson(x, y)})`);
    return operator === '=' ? same : sql`(NOT ${same})`;
  }
  const exact = sql`${a} ${operator} ${b}`;
  if (left.origin !== 'column' || right.origin === 'column' || operator === '<>') return sql`(${exact})`;
  const range = indexRange(operator, left, right, b);
  return range ? sql`(${range} AND ${exact})` : sql`(${exact})`;
}

/** A looser test that leaves the column bare. It is never false when the other side is null. */
function indexRange(operator: SqlComparator, column: Term, other: Term, value: Sql): Sql | undefined {
  const x = column.sql;
  if (isInstant(column.type) && isInstant(other.type)) return instantRange(x, operator, value);
  const kind = kindOf(column.type);
  if (kind === 'time') return timeRange(x, operator, value);
  if (operator !== '=') return undefined;
  if (kind === 'uuid') return sql`${x} IN (${value}, upper(${value}))`;
  // Words such as 'true' sort after the numbers.
  if (kind === 'boolean') return sql`(${x} = ${value} OR likelihood(${x} >= 'A', 0.001))`;
  const bound = binderOf(other);
  if (kind !== 'decimal' || isNarrow(column) || !isDecimalKey(column) || !bound) return undefined;
  if (kindOf(other.type) === 'double') return undefined;
  const spelled = param((args) => {
    const given = bound(args);
    return given === null ? null : toScale(plainDecimal(String(given))!, column.type.scale!);
  });
  return sql`${x} = ${spelled}`;
}

export function inValues(operand: Term, values: Values): Sql {
  const { type, origin, sql: x } = operand;
  const kind = kindOf(type);
  const list = (source: Values = values): Sql => {
    const encode = sqliteEncoder(kind === 'decimal' ? TEXT : type);
    return sql`json_each(${param((args) => JSON.stringify(source(args).map(encode)))})`;
  };
  if (kind === 'decimal') {
    if (isNarrow(operand))
      return sql`(${inList([bare(operand)], [DOUBLE], (args) => values(args).map(orderingDouble))})`;
    if (isDecimalKey(operand)) {
      return sql`(${inList([x], [type], (args) => values(args).map((value) => toScale(value as string, type.scale!)))})`;
    }
    return sql`(${decimalKey(x)} IN (SELECT ${decimalKey(sql`value`)} FROM ${list()}))`;
  }
  if (kind === 'json') {
    return shareWithSubquery([x], (json) => {
      const any = sql`EXISTS (SELECT 1 FROM ${list()} _item WHERE ${sameJson(json, '_item.value')})`;
      return sql`iif(${json} IS NULL AND EXISTS (SELECT 1 FROM ${list()}), NULL, ${any})`;
    });
  }
  if (isInstant(type)) {
    const item = own({ sql: sql`value`, type, origin: 'value' });
    const exact = sql`${own(operand)} IN (SELECT ${item} FROM ${list()})`;
    if (origin !== 'column') return sql`(${exact})`;
    const extreme = (name: string): Sql => sql`(SELECT ${name}(${item}) FROM ${list()})`;
    return sql`(${instantRange(x, '=', extreme('min'), extreme('max'))} AND ${exact})`;
  }
  if (kind === 'uuid' && origin === 'column') {
    const spellings: Values = (args) => (values(args) as string[]).flatMap((id) => [id, id.toUpperCase()]);
    return sql`(${inList([x], [type], spellings)})`;
  }
  // The list holds a bigint as a JSON number, which SQLite reads exactly.
  return sql`(${inList([kind === 'time' || kind === 'boolean' ? own(operand) : bare(operand)], [type], values)})`;
}

/**
 * SQLite has no ALL or ANY. Comparing with the subquery's extremes leaves the left side where it is, so that it may
 * be an aggregate.
 */
export function quantified(operator: SqlComparator, quantifier: 'all' | 'any', left: Term, right: SubqueryTerm): Sql {
  const member = operator === (quantifier === 'any' ? '=' : '<>');
  if (quantifier === 'any' && !member) return sql`(NOT ${quantified(NEGATED[operator], 'all', left, right)})`;
  const a = side(left, itemOf(right), member);
  const rows = right.select((item) => side(item, left, member));
  if (member) return sql`(${a} ${quantifier === 'any' ? 'IN' : 'NOT IN'} (${rows}))`;
  const against = (name: string): Sql => sql`${a} ${operator} (SELECT ${name}(v) FROM (${rows}))`;
  const holds =
    operator === '=' ? sql`${against('min')} AND ${against('max')}` : against(operator[0] === '<' ? 'min' : 'max');
  const noNulls = sql`(SELECT iif(count(*) = count(v), 1, NULL) FROM (${rows}))`;
  return sql`(NOT EXISTS (${rows}) OR (${holds} AND ${noNulls}))`;
}

export function sortKey(term: Term): Sql {
  if (!isNative(term)) return decimalKey(term.sql);
  // A key keeps its index: one program wrote it, in one letter case.
  if (term.type.type === 'uuid' && term.type instanceof Column && matchesByEquality(term.type)) return bare(term);
  return isNumber(term.type) || kindOf(term.type) === 'text' ? bare(term) : own(term);
}
