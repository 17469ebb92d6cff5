import { type Binder, Param, plainText, Sql, sql, type SqlPart } from '../building/sql';
import type { ColumnType } from '../model/column';
import type { SqlComparator, SubqueryTerm, Term } from './expression-writer';

export const TEXT: ColumnType = { type: 'text' };
export const LONG: ColumnType = { type: 'long' };
export const DOUBLE: ColumnType = { type: 'double' };
export const DECIMAL: ColumnType = { type: 'decimal' };
export const TIMESTAMP: ColumnType = { type: 'timestamp' };

/** Types that expressions treat alike are one kind. */
export type Kind = 'text' | 'integer' | 'array' | Exclude<ColumnType['type'], 'string' | 'int' | 'long' | 'bigint'>;

export function kindOf({ type, array }: ColumnType): Kind {
  if (array) return 'array';
  if (type === 'string') return 'text';
  return type === 'int' || type === 'long' || type === 'bigint' ? 'integer' : type;
}

export function isNumber(type: ColumnType): boolean {
  return ['integer', 'double', 'decimal'].includes(kindOf(type));
}

export function isInstant(type: ColumnType): boolean {
  return ['date', 'timestamp'].includes(kindOf(type));
}

/** The type in which two numbers meet. */
export function widerNumber(types: readonly ColumnType[]): ColumnType {
  const kinds = types.map(kindOf);
  return kinds.includes('double') ? DOUBLE : kinds.includes('decimal') ? DECIMAL : LONG;
}

export function computed(fragment: SqlPart, type: ColumnType): Term {
  return { sql: fragment instanceof Sql ? fragment : sql`${fragment}`, type, origin: 'computed' };
}

/** The operator that says the same with its sides exchanged. */
export const MIRRORED: Readonly<Record<SqlComparator, SqlComparator>> = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** The value of a constant from `literalSql`: numbers are given as text. */
export function literalOf(term: Term): string | null | undefined {
  const text = term.origin === 'value' ? plainText(term.sql) : undefined;
  if (text === undefined) return undefined;
  if (text === 'NULL') return null;
  const quoted = /^(E?)'(.*)'$/s.exec(text);
  if (!quoted) return text;
  const inner = quoted[2].replaceAll("''", "'");
  return quoted[1] ? inner.replaceAll('\\\\', '\\') : inner;
}

/** The way to a `value` term's driver value, so that work on it can be done before it is bound. */
export function binderOf(term: Term): Binder | undefined {
  if (term.origin !== 'value') return undefined;
  const { parts } = term.sql;
  if (parts.length === 1 && parts[0] instanceof Param) return parts[0].bind;
  const literal = literalOf(term);
  return literal === undefined ? undefined : () => literal;
}

/** The column that a subquery selects. */
export function itemOf(subquery: SubqueryTerm): Term {
  let found: Term = { sql: sql`NULL`, type: subquery.type, origin: subquery.origin };
  subquery.select((item) => (found = item).sql);
  return found;
}

const quotients = new WeakSet<Sql>();

/** Whether a decimal comes from a division. It is then rounded already, so arithmetic may round it again. */
export function isQuotient(term: Term): boolean {
  return quotients.has(term.sql);
}

export function markQuotient(fragment: Sql, when = true): Sql {
  if (when) quotients.add(fragment);
  return fragment;
}
