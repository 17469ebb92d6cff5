import { type Sql, sql, type SqlPart } from '../building/sql';
import type { Term } from '../dictionary/expression-writer';
import { type Fault, faultMark } from '../dictionary/raised-errors';
import { computed, isNumber, isQuotient, kindOf, markQuotient } from '../dictionary/terms';
import type { ColumnType } from '../model/column';
import { POSTGRES_TYPES } from './postgres-values';

const SPACE = '[[:space:]]*';
const WHOLE = `'^${SPACE}[-+]?[0-9]+${SPACE}$'`;
const NUMBER = `'^${SPACE}[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?${SPACE}$'`;
const DATE = '[0-9]{4}-[0-9]{2}-[0-9]{2}';

/** Fails the statement. The value must be what the enclosing CASE tests, or the planner could fail on it early. */
export function raise(fault: Fault, value: SqlPart): Sql {
  return sql`CAST(CAST('${faultMark(fault)}' || ${value} AS integer) AS text)`;
}

/** Whole numbers are computed in 64 bits, whatever their columns hold. */
export function typeName(type: ColumnType): string {
  if (type.array) return `${type.type === 'string' || type.type === 'xml' ? 'text' : POSTGRES_TYPES[type.type]}[]`;
  const kind = kindOf(type);
  return kind === 'integer' ? 'bigint' : kind === 'text' || kind === 'xml' ? 'text' : POSTGRES_TYPES[type.type];
}

/** The UTC clock reading of a column with or without a zone. A cast would use the session's zone. */
function storedClock(stored: Sql): Sql {
  return sql`(TIMESTAMP 'epoch' + (${stored} + INTERVAL '0' - 'epoch'))`;
}

/** A date or timestamp as a zoneless timestamp in UTC. */
export function utcClock(term: Term): Sql {
  if (term.type.type === 'date') return sql`CAST(${own(term)} AS timestamp)`;
  if (term.origin === 'column' || term.origin === 'opaque') return storedClock(term.sql);
  return sql`(${own(term)} AT TIME ZONE 'UTC')`;
}

/** A term as the PostgreSQL type that stands for its own. */
export function own(term: Term): Sql {
  const kind = kindOf(term.type);
  // The caller's own computations, such as a CASE or a count, may have come out narrower.
  if (term.origin === 'computed' && kind !== 'integer') return term.sql;
  if (term.origin === 'column' || term.origin === 'opaque') {
    if (kind === 'timestamp') return sql`(${storedClock(term.sql)} AT TIME ZONE 'UTC')`;
    if (kind === 'boolean') return sql`CAST(CAST(${term.sql} AS text) AS boolean)`;
  }
  return sql`CAST(${term.sql} AS ${typeName(term.type)})`;
}

export function convert(term: Term, type: ColumnType): Sql {
  const from = kindOf(term.type);
  const to = kindOf(type);
  if (from === to) return markQuotient(own(term), isQuotient(term));
  if (to === 'text') return toText(term);
  if (from === 'text' && isNumber(type)) {
    const text = own(term);
    const valid = sql`${text} ~ ${to === 'integer' ? WHOLE : NUMBER}`;
    return sql`CAST(CASE WHEN ${valid} THEN ${text} ELSE ${raise('number', text)} END AS ${typeName(type)})`;
  }
  if (to === 'integer' && isNumber(term.type)) return sql`CAST(trunc(${own(term)}) AS bigint)`;
  if (from === 'date' && to === 'timestamp') return sql`(${utcClock(term)} AT TIME ZONE 'UTC')`;
  if (from === 'timestamp' || from === 'date') {
    return sql`CAST(date_trunc('milliseconds', ${utcClock(term)}) AS ${typeName(type)})`;
  }
  return sql`CAST(${own(term)} AS ${typeName(type)})`;
}

function toText(term: Term): Sql {
  const { scale } = term.type;
  switch (kindOf(term.type)) {
    case 'double':
      return sql`CAST(trim_scale(CAST(${own(term)} AS numeric)) AS text)`;
    case 'decimal':
      return sql`CAST(trim_scale(${own(term)})${scale ? ` + 0.${'0'.repeat(scale)}` : ''} AS text)`;
    case 'timestamp':
      return sql`replace(to_char(${utcClock(term)}, 'YYYY-MM-DD HH24:MI:SS.MS'), '.000', '')`;
    case 'date':
      return sql`to_char(${utcClock(term)}, 'YYYY-MM-DD')`;
    default:
      return sql`CAST(${own(term)} AS text)`;
  }
}

/** Text from a document as a value of the type, or null if it is none. */
export function parsed(text: Sql, type: ColumnType): Sql {
  const when = (pattern: string, name = typeName(type)): Sql =>
    sql`CAST(CASE WHEN ${text} ~ ${pattern} THEN ${text} END AS ${name})`;
  switch (kindOf(type)) {
    case 'integer': {
      const number = when(NUMBER, 'numeric');
      return sql`CAST(CASE WHEN ${number} % 1 = 0 THEN ${number} END AS bigint)`;
    }
    case 'decimal':
    case 'double':
      return when(NUMBER);
    case 'boolean':
      return when("'^(true|false)$'");
    case 'date':
      return when(`'^${DATE}$'`);
    case 'time':
      return when("'^[0-9]{2}:[0-9]{2}(:[0-9]{2}([.][0-9]+)?)?$'");
    case 'uuid':
      return when("'^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$'");
    case 'timestamp': {
      const clock = '[ T][0-9]{2}:[0-9]{2}[0-9:.]*';
      const zoned = when(`'^${DATE}${clock} ?(Z|[-+][0-9:]+)$'`);
      return sql`coalesce(${zoned}, ${when(`'^${DATE}(${clock})?$'`, 'timestamp')} AT TIME ZONE 'UTC')`;
    }
    case 'json':
      return sql`to_jsonb(${text})`;
    default:
      return convert(computed(text, { type: 'text' }), type);
  }
}
