import { plainText, type Sql, sql } from '../building/sql';
import type { Term } from '../dictionary/expression-writer';
import { computed, isNumber, isQuotient, kindOf, markQuotient, TEXT } from '../dictionary/terms';
import type { ColumnType } from '../model/column';
import { canonicalDecimal, decimalText, isNarrow, markNarrow, narrow, significant } from './sqlite-decimals';
import { raise, share } from './sqlite-evaluation';
import { dateText, timestampText, timeText } from './sqlite-times';

const SPACES = 'char(32, 9, 10, 11, 12, 13)';

/** A term in the one form that its values have when computed, whichever way it was stored or bound. */
export function own(term: Term): Sql {
  const { sql: x, type, origin } = term;
  if (origin === 'computed') return x;
  const stored = origin !== 'value';
  switch (kindOf(type)) {
    case 'integer':
      return !stored && /^\d+$/.test(plainText(x) ?? '') ? sql`(${x} + 0)` : sql`CAST(${x} AS INTEGER)`;
    case 'double':
      return sql`CAST(${x} AS REAL)`;
    case 'decimal':
      return isNarrow(term) ? markNarrow(narrow(term)) : canonicalDecimal(x);
    case 'text':
      return stored ? sql`CAST(${x} AS TEXT)` : x;
    case 'timestamp':
      return stored || type.verbatim ? timestampText(x) : x;
    case 'date':
      return stored ? dateText(x) : x;
    case 'time':
      return stored ? timeText(x) : x;
    case 'uuid':
      return sql`lower(${x})`;
    case 'boolean':
      return stored ? sql`(substr(${x}, 1, 1) IN ('1', 't', 'T', 'y', 'Y'))` : x;
    default:
      return x;
  }
}

export function convert(term: Term, type: ColumnType): Sql {
  const from = kindOf(term.type);
  const to = kindOf(type);
  if (from === to) return markQuotient(own(term), isQuotient(term));
  if (to === 'text') return toText(term);
  if (from === 'text' && isNumber(type)) return readNumber(own(term), type);
  if (to === 'double') return sql`CAST(${term.sql} AS REAL)`;
  if (to === 'integer') return toInteger(term);
  if (to === 'decimal') {
    if (from === 'double') return canonicalDecimal(share([own(term)], significant));
    return isNarrow(term) ? markNarrow(narrow(term)) : canonicalDecimal(own(term));
  }
  if (from === 'date' && to === 'timestamp') return sql`(${own(term)} || ' 00:00:00')`;
  if (from === 'date' && to === 'time') return sql`time(${own(term)})`;
  if (from === 'timestamp' && to === 'date') return sql`substr(${own(term)}, 1, 10)`;
  if (from === 'timestamp' && to === 'time') return timeText(sql`substr(${own(term)}, 12)`);
  return own({ sql: own(term), type, origin: 'opaque' });
}

function toText(term: Term): Sql {
  switch (kindOf(term.type)) {
    case 'double':
      return share([own(term)], (x) => {
        return sql`CASE ${x} WHEN 9e999 THEN 'Infinity' WHEN -9e999 THEN '-Infinity' ELSE ${decimalText(x)} END`;
      });
    case 'decimal':
      return decimalText(term.sql, term.type.scale);
    case 'boolean':
      return sql`CASE ${own(term)} WHEN 1 THEN 'true' WHEN 0 THEN 'false' END`;
    default:
      return sql`CAST(${own(term)} AS TEXT)`;
  }
}

/** CAST alone would give the nearest 64-bit integer for a number out of range. */
function toInteger(term: Term): Sql {
  if (isNarrow(term) || !isNumber(term.type)) return sql`CAST(${own(term)} AS INTEGER)`;
  return share([own(term)], (x) => {
    const whole = sql`iif(typeof(${x}) = 'text', CAST(substr(${x}, 1, instr(${x} || '.', '.') - 1) AS NUMERIC), ${x})`;
    return sql`iif(typeof(${whole}) = 'real' AND abs(${whole}) >= 9223372036854775808.0, ${raise('overflow', x)}, CAST(${x} AS INTEGER))`;
  });
}

/** The comparison turns text into a number only if all of it is one, where CAST reads as much as it can. */
function isNumeral(text: Sql): Sql {
  return sql`CAST(${text} AS NUMERIC) = ${text}`;
}

function numeral(text: Sql, type: ColumnType): Sql {
  if (kindOf(type) === 'double') return sql`CAST(${text} AS REAL)`;
  return canonicalDecimal(sql`trim(${text}, ${SPACES})`);
}

function readNumber(source: Sql, type: ColumnType): Sql {
  return share([source], (text) => {
    const bad = raise('number', text);
    if (kindOf(type) !== 'integer') {
      const valid = sql`${isNumeral(text)} AND abs(CAST(${text} AS REAL)) < 9e999`;
      return sql`iif(${valid}, ${numeral(text, type)}, ${bad})`;
    }
    const whole = sql`${text} NOT GLOB '*[.eE]*' AND typeof(CAST(${text} AS NUMERIC)) = 'integer'`;
    return sql`iif(${isNumeral(text)} AND ${whole}, CAST(${text} AS INTEGER), ${bad})`;
  });
}

const DATE = '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]';
const CLOCK = '[0-9][0-9]:[0-9][0-9]';

/** Text from a document as a value of the type, or null if it is none. */
export function parsed(source: Sql, type: ColumnType): Sql {
  const kind = kindOf(type);
  if (kind === 'text' || kind === 'xml') return source;
  return share([source], (text) => {
    const when = (test: Sql): Sql => sql`CASE WHEN ${test} THEN ${convert(computed(text, TEXT), type)} END`;
    switch (kind) {
      case 'integer':
        return share([parsed(text, { type: 'decimal' })], (x) => {
          const whole = sql`iif(typeof(${x}) = 'text', NOT instr(${x}, '.'), ${x} = trunc(${x}))`;
          return sql`CASE WHEN ${whole} THEN ${toInteger(computed(x, { type: 'decimal' }))} END`;
        });
      case 'decimal':
      case 'double':
        return sql`CASE WHEN ${isNumeral(text)} THEN ${numeral(text, type)} END`;
      case 'boolean':
        return sql`CASE ${text} WHEN 'true' THEN 1 WHEN 'false' THEN 0 END`;
      case 'date':
        return sql`CASE WHEN ${text} GLOB '${DATE}' THEN ${text} END`;
      case 'time':
        return when(sql`${text} GLOB '${CLOCK}*' AND ${text} NOT GLOB '*[^0-9:.]*'`);
      case 'uuid':
        return when(sql`${text} GLOB '????????-????-????-????-????????????' AND ${text} NOT GLOB '*[^-0-9a-fA-F]*'`);
      case 'timestamp':
        return when(
          sql`${text} GLOB '${DATE}' OR (${text} GLOB '${DATE}[ T]${CLOCK}*' AND ${text} NOT GLOB '*[^-+0-9:. TZ]*')`,
        );
      default:
        return sql`nullif(json_quote(${text}), 'null')`;
    }
  });
}
