import { type Binder, joinSql, type Param, param, plainText, type Sql, sql } from '../building/sql';
import type { DBDictionary } from '../dictionary/db-dictionary';
import type { ExpressionWriter, SqlComparator, SqlFunction, SubqueryTerm, Term } from '../dictionary/expression-writer';
import {
  checkElementNames,
  escapeCharacter,
  knownText,
  likePattern,
  matchPattern,
  type PatternSyntax,
} from '../dictionary/patterns';
import { resultDecoder } from '../dictionary/result-decoder';
import {
  isInstant,
  isNumber,
  isQuotient,
  itemOf,
  kindOf,
  markQuotient,
  MIRRORED,
  TEXT,
  TIMESTAMP,
  widerNumber,
} from '../dictionary/terms';
import type { Column, ColumnType } from '../model/column';
import type { Converter } from '../values/codec';
import { plainDecimal, toScale } from '../values/decimals';
import { convert, own, parsed, raise } from './postgres-conversions';
import { comparable, inList } from './postgres-expressions';
import { aggregateFunction, callFunction } from './postgres-functions';

/** With the backslash, which is LIKE's escape unless told otherwise. */
const LIKE: PatternSyntax = { any: '%', one: '_', literal: (text) => text.replace(/[\\%_]/g, '\\$&') };
/** The marks with which the XML handler writes a null and an empty list. */
const XML_ABSENT =
  '@*[namespace-uri()="urn:perdure:xml"][(local-name()="type" and .="null") or (local-name()="list" and .="empty")]';

export class PostgresExpressionWriter implements ExpressionWriter {
  constructor(private readonly dictionary: DBDictionary) {}

  typed(term: Term, type: ColumnType): Sql {
    return convert(term, type);
  }

  assigned(term: Term, column: Column): Sql {
    const kind = kindOf(column);
    if (kind === kindOf(term.type) && term.origin === 'value') return untyped(term);
    if (kind === 'timestamp') {
      // Counting from an epoch of the column's own type is right whether or not that type has a zone.
      const epoch = `coalesce((SELECT ${column.sql} FROM ${column.table.sql} WHERE FALSE), 'epoch')`;
      const since = sql`(${convert(term, column)} - TIMESTAMPTZ 'epoch')`;
      // Days would be added by the session's calendar, and hours are not.
      const days = sql`CAST(EXTRACT(day FROM ${since}) AS double precision)`;
      return sql`(${epoch} + (${since} - ${days} * INTERVAL '1 day' + ${days} * INTERVAL '24 hours'))`;
    }
    if (kind === 'decimal' && column.scale === undefined) return sql`trim_scale(${convert(term, column)})`;
    if (kind === kindOf(term.type) && term.origin === 'column') return term.sql;
    return kind === 'xml' ? sql`CAST(${convert(term, column)} AS xml)` : convert(term, column);
  }

  compare(operator: SqlComparator, left: Term, right: Term): Sql {
    if (right.origin === 'column' && left.origin !== 'column') return this.compare(MIRRORED[operator], right, left);
    const [a, b] = sides(left, right);
    const exact = sql`${a} ${operator} ${b}`;
    if (left.origin !== 'column' || right.origin === 'column' || a === left.sql || !isInstant(left.type)) {
      return sql`(${exact})`;
    }
    // The bare column is off by the session's offset at most, so a wider test of it can use its index.
    const tests = [exact];
    if (operator === '=' || operator === '>' || operator === '>=') tests.push(sql`${left.sql} > ${b} - ${SLACK}`);
    if (operator === '=' || operator === '<' || operator === '<=') tests.push(sql`${left.sql} < ${b} + ${SLACK}`);
    return sql`(${joinSql(tests, ' AND ')})`;
  }

  inValues(operand: Term, values: (args: readonly unknown[]) => readonly unknown[]): Sql {
    return sql`(${inList([operand.origin === 'column' ? operand.sql : own(operand)], [operand.type], values, true)})`;
  }

  quantified(operator: SqlComparator, quantifier: 'all' | 'any', left: Term, right: SubqueryTerm): Sql {
    // A value that a subquery selects cannot take its type from the other side.
    const selected = (item: Term): Term =>
      item.origin === 'value' ? { sql: own(item), type: item.type, origin: 'computed' } : item;
    const [a] = sides(left, selected(itemOf(right)));
    const rows = right.select((item) => sides(left, selected(item))[1]);
    return sql`(${a} ${operator} ${quantifier.toUpperCase()} (${rows}))`;
  }

  scalar(subquery: SubqueryTerm, _atMostOneRow: boolean): Sql {
    const rows = subquery.select((item) => convert(item, subquery.type));
    return markQuotient(sql`(${rows})`, isQuotient(itemOf(subquery)));
  }

  like(operand: Term, pattern: Term | Binder, escape: Binder | undefined): Sql {
    const text = convert(operand, TEXT);
    const known = knownText(pattern);
    if (known) return sql`(${text} LIKE ${likePattern(LIKE, known, escape)})`;
    const source = convert(pattern as Term, TEXT);
    if (!escape) return sql`(${text} LIKE ${source} ESCAPE '')`;
    // PostgreSQL itself only objects when matching gets as far as the end of the pattern.
    const mark = sql`CAST(${param(escapeCharacter(escape))} AS text)`;
    const dangling = sql`right(replace(${source}, ${mark} || ${mark}, ''), 1) = ${mark}`;
    return sql`(${text} LIKE CASE WHEN ${dangling} THEN ${raise('escape', source)} ELSE ${source} END ESCAPE ${mark})`;
  }

  match(where: 'start' | 'end' | 'anywhere', operand: Term, text: Term | Binder): Sql {
    const whole = convert(operand, TEXT);
    const known = knownText(text);
    if (known) return sql`(${whole} LIKE ${matchPattern(LIKE, where, known)})`;
    const part = convert(text as Term, TEXT);
    if (where === 'anywhere') return sql`(strpos(${whole}, ${part}) > 0)`;
    return sql`(${where === 'start' ? 'left' : 'right'}(${whole}, length(${part})) = ${part})`;
  }

  call(name: SqlFunction, args: readonly Term[], result: ColumnType): Sql {
    if (name !== 'nullif') return convert(callFunction(name, args, result), result);
    const choice = sql`CASE WHEN ${this.compare('=', args[0], args[1])} THEN NULL ELSE ${convert(args[0], result)} END`;
    return markQuotient(choice, isQuotient(args[0]));
  }

  aggregate(name: 'sum' | 'avg' | 'min' | 'max', operand: Term, distinct: boolean, result: ColumnType): Sql {
    return convert(aggregateFunction(name, operand, distinct, result), result);
  }

  documentPath(document: Term, names: readonly string[], result: ColumnType): Sql {
    if (document.type.type === 'xml') {
      checkElementNames(names);
      const path = `(/*${names.map((name) => `/*[local-name()="${name}"]`).join('')})[1][not(${XML_ABSENT})]`;
      const table = sql`XMLTABLE('${path}' PASSING (CAST(${document.sql} AS xml)) COLUMNS _text text PATH 'string(.)')`;
      return sql`(SELECT ${parsed(sql`_text`, result)} FROM ${table})`;
    }
    const steps = names.map((name) => ` -> ${this.dictionary.textLiteral(name)}`).join('');
    const node = sql`(CAST(${document.sql} AS jsonb)${steps})`;
    if (result.type === 'json') return sql`NULLIF(${node}, 'null')`;
    const wanted = isNumber(result) ? 'number' : result.type === 'boolean' ? 'boolean' : 'string';
    const text = sql`CASE WHEN jsonb_typeof(${node}) = '${wanted}' THEN ${node} #>> '{}' END`;
    return parsed(text, result);
  }

  sortKey(term: Term): Sql {
    return term.origin === 'value' ? own(term) : comparable(term.sql, term.type);
  }

  combine(operator: 'union' | 'intersect' | 'except', all: boolean, left: Sql, right: Sql, _width: number): Sql {
    return sql`SELECT * FROM ((${left}) ${operator.toUpperCase()}${all ? ' ALL' : ''} (${right})) combined`;
  }

  result(term: Term): { readonly sql: Sql; readonly decode: Converter } {
    // Rows come as bare text. As JSON, a value of unknown type still tells numbers from texts.
    if (term.origin === 'opaque') return { sql: sql`to_jsonb(${term.sql})`, decode: decodeOpaque };
    return { sql: term.origin === 'value' ? own(term) : term.sql, decode: resultDecoder(this.dictionary, term) };
  }

  isNull(value: Param): Sql {
    const flag = param((args) => ((value.bind(args) ?? null) === null ? 1 : 0));
    return sql`CAST(${flag} AS boolean)`;
  }
}

const SLACK = "INTERVAL '24 hours'";

/** A value that takes the type of the column beside it. As a digit, a boolean suits an integer column too. */
function untyped(term: Term): Sql {
  const text = plainText(term.sql);
  if (text === 'TRUE' || text === 'FALSE') return text === 'TRUE' ? sql`'1'` : sql`'0'`;
  return text !== undefined && text !== 'NULL' && term.type.type === 'double' ? sql`'${text}'` : term.sql;
}

/** Both sides of a comparison. A column stays bare where it can, for its index and its legacy type. */
function sides(left: Term, right: Term): [Sql, Sql] {
  const kind = kindOf(left.type);
  const same = kind === kindOf(right.type);
  if (isNumber(left.type) && isNumber(right.type)) {
    const type = widerNumber([left.type, right.type]);
    const side = (term: Term, other: Term): Sql => {
      if (term.origin === 'column') return term.sql;
      // A `real` column equals the double that was read from it only in its own precision.
      const follows = same && kind === 'double' && term.origin === 'value' && other.origin === 'column';
      return follows ? untyped(term) : convert(term, type);
    };
    return [side(left, right), side(right, left)];
  }
  if (!['json', 'xml'].includes(left.type.type) && (same || (!isInstant(left.type) && !isInstant(right.type)))) {
    if (left.origin === 'column' && right.origin === 'value') return [left.sql, untyped(right)];
    if (left.origin === 'value' && right.origin === 'column') return [untyped(left), right.sql];
    if (same && kind !== 'timestamp' && left.origin === 'column' && right.origin === 'column') {
      return [left.sql, right.sql];
    }
  }
  const type = same ? left.type : isInstant(left.type) && isInstant(right.type) ? TIMESTAMP : TEXT;
  return [convert(left, type), convert(right, type)];
}

/** A number that a double cannot hold stays text. */
function decodeOpaque(value: unknown): unknown {
  if (value === null) return null;
  const decoded: unknown = JSON.parse(value as string);
  return typeof decoded !== 'number' || plainDecimal(String(decoded)) === toScale(value as string, 0) ? decoded : value;
}
