import { joinSql, type Sql, sql } from '../building/sql';
import type { SqlComparator } from '../dictionary/expression-writer';
import { raise, share } from './sqlite-evaluation';
import { JULIAN_DAY_LIMIT, SMALLEST_MILLISECONDS } from './sqlite-values';

const FORMAT = "'%Y-%m-%d %H:%M:%f'";

/** One instant for the whole statement: `now` itself moves on from row to row. */
export const NOW = sql`(SELECT replace(strftime(${FORMAT}, 'now'), '.000', ''))`;

/** Whatever the decoder reads as an instant, spelled as the encoder would, which sorts by time. */
export function timestampText(stored: Sql): Sql {
  return share([stored], (x) => {
    const usual = sql`${x} GLOB '????-??-?? ??:??:??' OR (${x} GLOB '????-??-?? ??:??:??.[0-9][0-9][0-9]' AND ${x} NOT GLOB '*000')`;
    const other = sql`iif(${x} GLOB '*[0-9]-[0-9]*', ${fromText(x)}, ${fromNumber(x)})`;
    return sql`iif(${usual}, ${x}, coalesce(replace(${other}, '.000', ''), ${raise('instant', x)}))`;
  });
}

/** SQLite would round what is finer than a millisecond, and knows offsets only as ±HH:MM. */
function fromText(x: Sql): Sql {
  const point = sql`instr(${x}, '.')`;
  const cut = sql`substr(${x}, 1, ${point} + 3) || ltrim(substr(${x}, ${point} + 4), '0123456789')`;
  return share([sql`upper(trim(iif(${x} GLOB '*.[0-9][0-9][0-9][0-9]*', ${cut}, ${x})))`], (text) => {
    const hours = sql`WHEN ${text} GLOB '*:*[-+]??' THEN ${text} || ':00'`;
    const compact = sql`WHEN ${text} GLOB '*:*[-+]????' THEN substr(${text}, 1, length(${text}) - 2) || ':' || substr(${text}, -2)`;
    return sql`strftime(${FORMAT}, julianday(CASE ${hours} ${compact} ELSE ${text} END))`;
  });
}

function fromNumber(x: Sql): Sql {
  const n = sql`CAST(${x} AS REAL)`;
  const millis = sql`WHEN abs(${n}) >= ${String(SMALLEST_MILLISECONDS)} THEN ${n} / 1000`;
  const julian = sql`WHEN ${n} > 0 AND ${n} < ${String(JULIAN_DAY_LIMIT)} THEN unixepoch(${n}, 'subsec')`;
  return sql`strftime(${FORMAT}, CASE WHEN ${n} <> ${x} THEN NULL ${millis} ${julian} ELSE ${n} END, 'unixepoch')`;
}

export function dateText(stored: Sql): Sql {
  return share([stored], (x) => sql`iif(${x} GLOB '????-??-??', ${x}, substr(${timestampText(x)}, 1, 10))`);
}

/** 'HH:MM:SS', and a fraction without trailing zeros. */
export function timeText(stored: Sql): Sql {
  return share([stored], (x) => {
    const bare = sql`rtrim(substr(${x}, 1, instr(${x} || '+', '+') - 1), 'Z')`;
    const other = sql`iif(instr(${x}, '.'), rtrim(rtrim(${bare}, '0'), '.'), substr(${bare} || ':00', 1, 8))`;
    return sql`iif(${x} GLOB '??:??:??', ${x}, ${other})`;
  });
}

/**
 * A test of the bare column that an index can answer, and that holds wherever `column operator instant` does.
 * An offset moves a text's date by a day at most. Numbers sort before all text, and those that a text column has
 * turned into digits sort before or after this century's dates; both ranges are usually empty.
 * Digits that start with 20 (Unix times in 1976, and from 2033 to 2036) lie among the dates, out of any range's reach.
 */
export function instantRange(column: Sql, operator: SqlComparator, least: Sql, most = least): Sql {
  const after = sql`${column} >= date(${least}, '-1 day')`;
  const before = sql`${column} < date(min(${most}, '9999-12-30'), '+1 day') || '~'`;
  const early = sql`likelihood(${column} < '2000-', 0.001)`;
  const late = sql`likelihood(${column} >= '2100-', 0.001)`;
  const ranges =
    operator === '='
      ? [sql`(${after} AND ${before})`, early, late]
      : operator === '>' || operator === '>='
        ? [sql`unlikely(${after})`, early]
        : [sql`unlikely(${before})`, early, late];
  return sql`(${joinSql(ranges, ' OR ')})`;
}

/** The same for a time of day, whose spellings all start with the hour and minute. */
export function timeRange(column: Sql, operator: SqlComparator, time: Sql): Sql {
  const after = sql`${column} >= substr(${time}, 1, 5)`;
  const before = sql`${column} < substr(${time}, 1, 5) || '~'`;
  return operator === '=' ? sql`${after} AND ${before}` : operator.startsWith('>') ? after : before;
}

export type DatePart = 'year' | 'quarter' | 'month' | 'week' | 'day' | 'hour' | 'minute';

/** A part of a timestamp in its usual spelling. */
export function datePart(name: DatePart, text: Sql): Sql {
  if (name === 'quarter') return sql`((${datePart('month', text)} + 2) / 3)`;
  // A week belongs to the year of its Thursday. Older versions have no %V.
  if (name === 'week') return sql`((strftime('%j', ${text}, '-3 days', 'weekday 4') + 6) / 7)`;
  const place = { year: '1, 4', month: '6, 2', day: '9, 2', hour: '12, 2', minute: '15, 2' }[name];
  return sql`CAST(substr(${text}, ${place}) AS INTEGER)`;
}
