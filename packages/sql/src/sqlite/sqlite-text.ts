import { type Param, param, type Sql, sql } from '../building/sql';
import type { PatternSyntax } from '../dictionary/patterns';
import { raise, shareWithSubquery } from './sqlite-evaluation';

/** SQLite's LIKE ignores the case of ASCII letters. */
export const GLOB: PatternSyntax = { any: '*', one: '?', literal: (text) => text.replace(/[[*?]/g, '[$&]') };

/** Turns a LIKE pattern that only the statement knows into one for GLOB. */
export function globOf(pattern: Sql, escape: Param | undefined): Sql {
  const literal = (text: Sql): Sql => sql`replace(replace(replace(${text}, '[', '[[]'), '*', '[*]'), '?', '[?]')`;
  const wild = (text: Sql): Sql => sql`replace(replace(${literal(text)}, '%', '*'), '_', '?')`;
  if (!escape) return wild(pattern);
  return shareWithSubquery([pattern], (source) => {
    const at = sql`instr(_rest, ${escape})`;
    const escaped = sql`iif(${at} = length(_rest), ${raise('escape', source)}, ${literal(sql`substr(_rest, ${at} + 1, 1)`)})`;
    const step = sql`SELECT _done || ${wild(sql`substr(_rest, 1, ${at} - 1)`)} || ${escaped}, substr(_rest, ${at} + 2) FROM _glob WHERE ${at} > 0`;
    return sql`(WITH RECURSIVE _glob(_done, _rest) AS (SELECT '', ${source} UNION ALL ${step}) SELECT _done || ${wild(sql`_rest`)} FROM _glob WHERE ${at} = 0)`;
  });
}

type Case = 'upper' | 'lower';

/** Letters past ASCII, and at the same places what they become. */
type CaseTable = Record<Case, { from: string; to: string }>;

/** No later character has a case. */
const LAST_CASED = 0x1e943;
let caseTable: CaseTable | undefined;

/** Unicode's simple mappings, which PostgreSQL uses. JavaScript has the full ones, in which 'ß' becomes 'SS'. */
function buildCaseTable(): CaseTable {
  const table: CaseTable = { upper: { from: '', to: '' }, lower: { from: '', to: '' } };
  const add = (name: Case, from: string, to: string): void => {
    table[name].from += from;
    table[name].to += to;
  };
  const cased = /\p{Changes_When_Casemapped}/u;
  for (let code = 0x80; code <= LAST_CASED; code++) {
    const letter = String.fromCodePoint(code);
    if (!cased.test(letter)) continue;
    const [lower] = letter.toLowerCase();
    const upper = [...letter.toUpperCase()];
    if (lower !== letter) add('lower', letter, lower);
    if (upper.length === 1 && upper[0] !== letter) add('upper', letter, upper[0]);
    // Greek with a subscript iota has a one-letter capital only in title case.
    if (upper.length > 1 && /\p{Lt}/u.test(letter)) add('upper', lower, letter);
  }
  return table;
}

/** SQLite's own functions change ASCII only. Other letters are replaced after them, one distinct letter a step. */
export function changeCase(name: Case, value: Sql): Sql {
  const table = (caseTable ??= buildCaseTable())[name];
  const [from, to] = [param(() => table.from), param(() => table.to)];
  const common = "' 0123456789abcdefghijklmnopqrstuvwxyz'";
  return shareWithSubquery([value], (x) => {
    const letter = 'substr(_rest, 1, 1)';
    const mapped = sql`coalesce(substr(${to}, nullif(instr(${from}, ${letter}), 0), 1), ${letter})`;
    const more = 'length(_rest) < octet_length(_rest)';
    const first = sql`SELECT ${name}(${x}), ltrim(lower(${x}), ${common})`;
    const step = sql`SELECT replace(_text, ${letter}, ${mapped}), ltrim(replace(_rest, ${letter}, ''), ${common}) FROM _case WHERE ${more}`;
    const slow = sql`(WITH RECURSIVE _case(_text, _rest) AS (${first} UNION ALL ${step}) SELECT _text FROM _case WHERE NOT ${more})`;
    return sql`iif(length(${x}) < octet_length(${x}), ${slow}, ${name}(${x}))`;
  });
}
