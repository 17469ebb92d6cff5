import { types } from 'node:util';
import { quotedEnd, type SqlToken } from '../dictionary/sql-tokens';
import { quoteName } from '../model/db-identifier';
import { arrayLiteral } from '../postgres/postgres-arrays';
import { encodeTimestamp } from '../postgres/postgres-values';
import type { NativeDialect, NativeScalar, RoutineDialect } from './native-dialect';

/** A string that is never closed runs to the end, or each later one would be searched to the end as well. */
const TOKEN = new RegExp(
  [
    /--[^\n\r]*|\/\*|::/,
    /[eE]?'|"/,
    /(\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$)[^]*?(?:\1|$)/,
    /[\w$\u0080-\uffff]+|\S/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'g',
);

const FIND_ROUTINE = `SELECT DISTINCT p.prokind = 'p'
FROM parse_ident($1) AS id, pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE p.proname = id[cardinality(id)]::name
AND CASE cardinality(id) WHEN 1 THEN n.nspname = ANY(current_schemas(true)) ELSE n.nspname = id[cardinality(id) - 1]::name END`;

const ROUTINES: RoutineDialect = {
  async kindsOf(session, name, control) {
    const rows = await session.query(FIND_ROUTINE, [name], undefined, control);
    return rows.map(([isProcedure]) => (isProcedure === 't' ? 'PROCEDURE' : 'FUNCTION'));
  },

  call(name, kind, args) {
    // A procedure takes a placeholder for each OUT parameter, and a function takes none.
    const passed = args.filter(({ value }) => kind === 'PROCEDURE' || value !== undefined);
    const list = passed.map(
      (arg) => `${arg.name === undefined ? '' : `${quoteName(arg.name)} => `}${arg.value ?? 'NULL'}`,
    );
    return `${kind === 'PROCEDURE' ? 'CALL' : 'SELECT * FROM'} ${name}(${list.join(', ')})`;
  },
};

export const POSTGRES_NATIVE: NativeDialect = {
  tokenize,
  maxParameters: 65_535,
  routines: ROUTINES,
  placeholder: (position) => `$${position}`,
  // In a definition, $1 is the argument of what is being defined.
  isDriverPlaceholder: (words, index) =>
    /^\$\d+$/.test(words[index]) && words[0] !== 'CREATE' && words[0] !== 'PREPARE',
  array: (values, add) => add(arrayLiteral(values.map(driverValue))),

  scalar(value, add) {
    const type = typeOf(value);
    return type ? `CAST(${add(driverValue(value))} AS ${type})` : add(driverValue(value));
  },

  membership(values, negated, add) {
    const list = add(arrayLiteral(values.map(driverValue)));
    const kinds = new Set(values.flatMap((value) => (value === null ? [] : typeOf(value))));
    // An integer too large for the column is no match, and must not be an error.
    const widest = kinds.has(undefined) ? undefined : ['numeric', 'bigint'].find((type) => kinds.has(type));
    return `${negated ? '<> ALL' : '= ANY'}(${widest ? `CAST(${list} AS ${widest}[])` : list})`;
  },

  mayWrite(words) {
    const first = words.find((word) => word !== '(');
    if (first === 'SHOW' || (first === 'EXPLAIN' && !words.some((word) => /^ANALY[SZ]E$/.test(word)))) return false;
    if (!/^(?:SELECT|VALUES|TABLE|WITH|EXPLAIN)$/.test(first ?? '')) return true;
    const locks = (i: number): boolean => words[i - 1] === 'FOR' || words[i - 1] === 'KEY';
    return words.some(
      (word, i) => /^(?:INSERT|UPDATE|DELETE|INTO|CREATE|EXECUTE)$/.test(word) && !locks(i) && words[i - 1] !== '.',
    );
  },
};

/** The type that the value would have as a constant. Text and times take theirs from where they stand. */
function typeOf(value: NativeScalar): string | undefined {
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? 'bigint' : 'numeric';
  if (typeof value !== 'number') return Buffer.isBuffer(value) ? 'bytea' : undefined;
  if ((value | 0) === value) return 'integer';
  return Number.isSafeInteger(value) ? 'bigint' : Number.isFinite(value) ? 'numeric' : 'double precision';
}

function driverValue(value: NativeScalar): unknown {
  return types.isDate(value) ? encodeTimestamp(value.getTime()) : value;
}

function tokenize(text: string): SqlToken[] {
  const tokens: SqlToken[] = [];
  let depth = 0;
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    const opensQuote = /^(?:[eE]?'|")$/.test(match[0]);
    if (opensQuote) TOKEN.lastIndex = quotedEnd(text, TOKEN.lastIndex - 1, match[0].length > 1);
    const token = text.slice(match.index, TOKEN.lastIndex);
    if (token === '/*') TOKEN.lastIndex = commentEnd(text, match.index);
    if (token === '/*' && TOKEN.lastIndex <= text.length) continue;
    if (token.startsWith('--')) continue;
    if (token === ')') depth--;
    tokens.push({ text: token, start: match.index, depth });
    if (token === '(') depth++;
  }
  return tokens;
}

/** Comments nest. One that never ends is left as a token, so that the server gets to refuse it. */
function commentEnd(text: string, start: number): number {
  let open = 0;
  for (const { 0: mark, index } of text.slice(start).matchAll(/\/\*|\*\//g)) {
    open += mark === '/*' ? 1 : -1;
    if (open === 0) return start + index + 2;
  }
  return Infinity;
}
