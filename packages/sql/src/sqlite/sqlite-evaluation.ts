import { InvalidValueError } from '@perdure/config';
import { joinSql, Sql, sql, type SqlPart } from '../building/sql';
import { type Fault, faultMark } from '../dictionary/raised-errors';
import { tokenize } from '../dictionary/sql-tokens';

/** An expression this short costs less to repeat than to name. */
const SHORT = 48;
const AGGREGATE = /^(?:count|sum|total|avg|min|max)$/i;

/** Fails the statement. Outside a trigger, a bad JSON path is the one error whose message SQL can choose. */
export function raise(fault: Fault, value: SqlPart = "''"): Sql {
  return sql`json_extract('0', '${faultMark(fault)}' || ${value})`;
}

function textOf(fragment: Sql): string {
  return fragment.parts.map((part) => (typeof part === 'string' ? part : '?')).join('');
}

/** An aggregate that names no column, such as `count(*)`, would aggregate any subquery that it was moved into. */
export function hasLooseAggregate(fragment: Sql): boolean {
  const tokens = tokenize(textOf(fragment));
  const endOf = (open: number): number => {
    let end = open + 1;
    while (end < tokens.length && tokens[end].depth > tokens[open].depth) end++;
    return end;
  };
  for (let i = 1; i < tokens.length - 1; i++) {
    if (/^(?:SELECT|WITH)$/i.test(tokens[i].text)) {
      i = endOf(i - 1);
    } else if (tokens[i].text === '(' && AGGREGATE.test(tokens[i - 1].text)) {
      const inner = tokens.slice(i + 1, endOf(i));
      const scalar = inner.some(({ text, depth }) => text === ',' && depth === tokens[i].depth + 1);
      const qualifies = (at: number): boolean => inner[at + 1]?.text === '.';
      // An alias that a subquery in the argument declares is not one of the query's.
      const declared = new Set(inner.filter((_, at) => !qualifies(at)).map(({ text }) => text));
      const named = inner.some(({ text }, at) => qualifies(at) && /^[a-z_"]/i.test(text) && !declared.has(text));
      if (!scalar && !named) return true;
    }
  }
  return false;
}

let namesInUse = 0;

function bind(values: readonly SqlPart[], body: (...names: Sql[]) => Sql, needsName: (value: Sql) => boolean): Sql {
  const fragments = values.map((value) => (value instanceof Sql ? value : sql`${value}`));
  const before = namesInUse;
  try {
    const columns: Sql[] = [];
    const names = fragments.map((value) => {
      if (!needsName(value)) return value;
      const name = `_v${namesInUse++}`;
      columns.push(sql`${value} AS ${name}`);
      return sql`${name}`;
    });
    const result = body(...names);
    return columns.length === 0 ? result : sql`(SELECT ${result} FROM (SELECT ${joinSql(columns, ', ')}))`;
  } finally {
    namesInUse = before;
  }
}

/**
 * Lets `body` use each value many times while it is written and computed once, so that nested expressions do not
 * grow exponentially. The body must take in nothing else of the query's.
 */
export function share(values: readonly SqlPart[], body: (...names: Sql[]) => Sql): Sql {
  const loose = values.some((value) => value instanceof Sql && hasLooseAggregate(value));
  return bind(values, body, (value) => !loose && textOf(value).length > SHORT);
}

/** As `share`, for a body that uses the values inside a subquery, where an aggregate could not stand. */
export function shareWithSubquery(values: readonly Sql[], body: (...names: Sql[]) => Sql): Sql {
  if (values.some(hasLooseAggregate)) {
    throw new InvalidValueError('SQLite cannot apply this function to an aggregate of no field. Aggregate a field.');
  }
  return bind(values, body, (value) => !/^(?:\?|\w+\.(?:\w+|"[^"]*"))$/.test(textOf(value)));
}
