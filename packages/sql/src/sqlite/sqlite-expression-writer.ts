import { type Binder, type Param, param, plainText, type Sql, sql } from '../building/sql';
import type { DBDictionary } from '../dictionary/db-dictionary';
import type { ExpressionWriter, SqlComparator, SqlFunction, SubqueryTerm, Term } from '../dictionary/expression-writer';
import { escapeCharacter, knownText, likePattern, matchPattern } from '../dictionary/patterns';
import { resultDecoder } from '../dictionary/result-decoder';
import { computed, DECIMAL, isNumber, isQuotient, itemOf, kindOf, markQuotient, TEXT } from '../dictionary/terms';
import type { Column, ColumnType } from '../model/column';
import { type Converter, unchanged } from '../values/codec';
import { compare, inValues, quantified, sortKey } from './sqlite-comparisons';
import { convert, own, parsed } from './sqlite-conversions';
import { decimalText, isNarrow, markNarrow, narrow, roundDigits } from './sqlite-decimals';
import { hasLooseAggregate, raise, share } from './sqlite-evaluation';
import { aggregateFunction, callFunction } from './sqlite-functions';
import { GLOB, globOf } from './sqlite-text';
import { fitsDouble } from './sqlite-values';
import { xmlText } from './sqlite-xml';

/** Plain SQL throughout, because the sqlite3 driver cannot define functions. */
export class SqliteExpressionWriter implements ExpressionWriter {
  constructor(private readonly dictionary: DBDictionary) {}

  typed(term: Term, type: ColumnType): Sql {
    return convert(term, type);
  }

  assigned(term: Term, column: Column): Sql {
    if (kindOf(column) !== 'decimal') return convert(term, column);
    // SQLite enforces neither scale nor precision.
    const { scale, precision } = column;
    const bound = term.origin === 'value' && kindOf(term.type) === 'decimal' && !fitsDouble(term.type);
    if (bound && scale === undefined && precision === undefined) return term.sql;
    let value = convert(term, column);
    if (scale !== undefined) {
      value = share([value], (x) => {
        const fits = sql`typeof(${x}) = 'text' AND length(${x}) - instr(${x} || '.', '.') <= ${String(scale)}`;
        return sql`iif(${fits}, ${x}, ${roundDigits(narrow(computed(x, DECIMAL)), `(${scale})`)})`;
      });
    }
    if (precision !== undefined) {
      const whole = precision - (scale ?? 0);
      value = share([value], (x) => {
        const long = sql`iif(typeof(${x}) = 'text', instr(ltrim(${x}, '-0') || '.', '.') > ${String(whole + 1)}, abs(${x}) >= 1e${String(whole)})`;
        return sql`iif(${long}, ${raise('precision', x)}, ${x})`;
      });
    }
    return fitsDouble(column) ? value : decimalText(value, scale);
  }

  compare(operator: SqlComparator, left: Term, right: Term): Sql {
    return compare(operator, left, right);
  }

  inValues(operand: Term, values: (args: readonly unknown[]) => readonly unknown[]): Sql {
    return inValues(operand, values);
  }

  quantified(operator: SqlComparator, quantifier: 'all' | 'any', left: Term, right: SubqueryTerm): Sql {
    return quantified(operator, quantifier, left, right);
  }

  scalar(subquery: SubqueryTerm, atMostOneRow: boolean): Sql {
    const rows = subquery.select((item) => convert(item, subquery.type));
    // SQLite would take the first row and say nothing.
    const value = atMostOneRow
      ? sql`(${rows})`
      : sql`(SELECT iif(count(*) > 1, ${raise('rows')}, max(v)) FROM (SELECT v FROM (${rows}) LIMIT 2))`;
    return inherit(value, itemOf(subquery));
  }

  like(operand: Term, pattern: Term | Binder, escape: Binder | undefined): Sql {
    const known = knownText(pattern);
    const glob = known
      ? likePattern(GLOB, known, escape)
      : globOf(convert(pattern as Term, TEXT), escape && param(escapeCharacter(escape)));
    return sql`(${searched(operand)} GLOB ${glob})`;
  }

  match(where: 'start' | 'end' | 'anywhere', operand: Term, text: Term | Binder): Sql {
    const whole = searched(operand);
    const known = knownText(text);
    if (known && where === 'start') return sql`(${whole} GLOB ${matchPattern(GLOB, where, known)})`;
    const part = known ? sql`${param(known)}` : convert(text as Term, TEXT);
    if (where !== 'end') return sql`(instr(${whole}, ${part}) ${where === 'start' ? '= 1' : '> 0'})`;
    return share(
      [whole, part],
      (x, end) => sql`(substr(${x}, - length(${end}), length(${end})) = ${end} COLLATE BINARY)`,
    );
  }

  call(name: SqlFunction, args: readonly Term[], result: ColumnType): Sql {
    if (name !== 'nullif') return convert(callFunction(name, args, result), result);
    return inherit(sql`iif(${compare('=', args[0], args[1])}, NULL, ${convert(args[0], result)})`, args[0]);
  }

  aggregate(
    name: 'sum' | 'avg' | 'min' | 'max',
    operand: Term,
    distinct: boolean,
    result: ColumnType,
    anchor?: Sql,
  ): Sql {
    const tied = anchor && hasLooseAggregate(sql`max(${operand.sql})`) ? tiedTo(anchor, operand) : operand;
    return convert(aggregateFunction(name, tied, distinct, result), result);
  }

  documentPath(document: Term, names: readonly string[], result: ColumnType): Sql {
    if (document.type.type === 'xml') return parsed(xmlText(document.sql, names), result);
    const steps = names.map(
      (name) => `.${JSON.stringify(name).replace(/\\./g, (pair) => (pair === '\\"' ? '\\u0022' : pair))}`,
    );
    const path = this.dictionary.textLiteral(`$${steps.join('')}`);
    if (result.type === 'json') return sql`nullif(${document.sql} -> ${path}, 'null')`;
    // As JSON text, a number keeps all its digits, and a string keeps the quotes that make it no number.
    if (isNumber(result) || result.type === 'boolean') return parsed(sql`(${document.sql} -> ${path})`, result);
    const text = share([document.sql], (json) => {
      return sql`CASE json_type(${json}, ${path}) WHEN 'text' THEN ${json} ->> ${path} END`;
    });
    return parsed(text, result);
  }

  sortKey(term: Term): Sql {
    return sortKey(term);
  }

  combine(operator: 'union' | 'intersect' | 'except', all: boolean, left: Sql, right: Sql, width: number): Sql {
    const columns = Array.from({ length: width }, (_, i) => `c${i}`).join(', ');
    // Only UNION has ALL here. Numbering the copies of each row makes them distinct for the others.
    const numbered = all && operator !== 'union';
    const list = numbered ? `${columns}, row_number() OVER (PARTITION BY ${columns})` : columns;
    const keyword = `${operator.toUpperCase()}${all && !numbered ? ' ALL' : ''}`;
    return sql`SELECT ${columns} FROM (SELECT ${list} FROM (${left}) ${keyword} SELECT ${list} FROM (${right}))`;
  }

  result(term: Term): { readonly sql: Sql; readonly decode: Converter } {
    if (term.origin === 'opaque') return { sql: term.sql, decode: unchanged };
    return { sql: this.selected(term), decode: resultDecoder(this.dictionary, term) };
  }

  isNull(value: Param): Sql {
    return sql`(${param((args) => ((value.bind(args) ?? null) === null ? null : 1))} IS NULL)`;
  }

  private selected(term: Term): Sql {
    const kind = kindOf(term.type);
    const column = term.origin === 'column' ? plainText(term.sql) : undefined;
    // DISTINCT must see one spelling of an instant. Other columns are left for their decoder to check.
    if (column !== undefined && (kind !== 'timestamp' || term.type.verbatim)) {
      return sql`${this.dictionary.selectExpression(column, term.type)}`;
    }
    // The drivers read integers as doubles.
    return kind === 'integer' && term.type.type === 'bigint' ? sql`CAST(${own(term)} AS TEXT)` : own(term);
  }
}

function searched(operand: Term): Sql {
  return kindOf(operand.type) === 'text' ? operand.sql : convert(operand, TEXT);
}

/** Passes on what is known of a term to an expression that gives its value or null. */
function inherit(value: Sql, source: Term): Sql {
  return markQuotient(markNarrow(value, isNarrow(source)), isQuotient(source));
}

/** The same value, naming a column. An aggregate of it can be shared, where a loose one is repeated at each use. */
function tiedTo(column: Sql, term: Term): Term {
  const value = inherit(sql`iif(${column} IS ${column}, ${own(term)}, NULL)`, term);
  // A parameter may have more digits after the point than its type says.
  return computed(value, term.origin === 'computed' ? term.type : { ...term.type, scale: undefined });
}
