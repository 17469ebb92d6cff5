import { type SqlToken, tokenize, unquote } from '../dictionary/sql-tokens';
import type { ResultColumn } from '../execution/sql-session';
import { quoteName } from '../model/db-identifier';
import { resultColumns } from './sqlite-columns';

/*
 * sqlite3 tells neither the names nor the types of a statement's columns, and rounds integers past 2^53. So a temporary
 * view describes the columns, and the statement is rewritten to number them and to give large integers as marked text.
 */

export const WRAPPER = 'perdure_rows';
const VIEW = 'perdure_columns';
const MARK = `${crypto.randomUUID()}:`;

type All = (text: string) => Promise<Record<string, unknown>[]>;

export interface Described {
  readonly source: string;
  /** Undefined when only the rows can tell, as for a PRAGMA. */
  readonly columns: readonly ResultColumn[] | undefined;
}

export function restoreInteger(value: unknown): unknown {
  return typeof value === 'string' && value.startsWith(MARK) ? BigInt(value.slice(MARK.length)) : value;
}

export async function describe(text: string, all: All): Promise<Described> {
  const top = tokenize(text).filter(({ depth }) => depth === 0);
  const verbs = /^(?:SELECT|VALUES|INSERT|REPLACE|UPDATE|DELETE)$/i;
  const verb = /^WITH$/i.test(top[0]?.text)
    ? top.findIndex((token, i) => verbs.test(token.text) && top[i - 1].text === ')')
    : 0;
  if (!verbs.test(top[verb]?.text)) return { source: text, columns: undefined };
  if (!/^(?:SELECT|VALUES)$/i.test(top[verb].text)) return describeReturning(text, top, verb, all);
  const columns = await columnsOf(text, all);
  const names = columns.map((_, i) => `c${i}`);
  // The OFFSET keeps SQLite from evaluating a column again wherever it is named.
  const rows = `(SELECT * FROM ${WRAPPER} LIMIT -1 OFFSET 0)`;
  return {
    source: `WITH ${WRAPPER}(${names.join(', ')}) AS (${text}\n) SELECT ${exactly(names)} FROM ${rows}`,
    columns,
  };
}

async function describeReturning(text: string, top: readonly SqlToken[], verb: number, all: All): Promise<Described> {
  const returning = top.findIndex((token) => /^RETURNING$/i.test(token.text));
  if (returning < 0) return { source: text, columns: [] };
  let at = verb + 1;
  if (/^OR$/i.test(top[at].text)) at += 2;
  if (/^(?:INTO|FROM)$/i.test(top[at].text)) at++;
  const table = top[at + 1].text === '.' ? `${top[at].text}.${top[at + 2].text}` : top[at].text;
  const select = (list: string): string => `${text.slice(0, top[verb].start)} SELECT ${list}\nFROM ${table}`;

  const items: SqlToken[][] = [[]];
  for (const token of top.slice(returning + 1)) {
    if (token.text === ',') items.push([]);
    else items.at(-1)!.push(token);
  }
  const textOf = (item: readonly SqlToken[]): string =>
    text.slice(item[0].start, item.at(-1)!.start + item.at(-1)!.text.length);
  const columns: ResultColumn[] = [];
  const expressions: string[] = [];
  for (const item of items) {
    const own = await columnsOf(select(textOf(item)), all);
    columns.push(...own);
    if (textOf(item) === '*') expressions.push(...own.map(({ name }) => quoteName(name)));
    else expressions.push(`(${textOf(withoutAlias(item, own[0].name))})`);
  }
  return { source: `${text.slice(0, top[returning].start)}RETURNING ${exactly(expressions)}`, columns };
}

function withoutAlias(item: readonly SqlToken[], name: string): readonly SqlToken[] {
  const before = item.at(-2)?.text ?? '.';
  if (/^AS$/i.test(before)) return item.slice(0, -2);
  return before !== '.' && unquote(item.at(-1)!.text) === name ? item.slice(0, -1) : item;
}

function exactly(expressions: readonly string[]): string {
  const { MAX_SAFE_INTEGER: max } = Number;
  const large = (value: string): string => `typeof(${value}) = 'integer' AND ${value} NOT BETWEEN -${max} AND ${max}`;
  return expressions.map((value, i) => `iif(${large(value)}, '${MARK}' || ${value}, ${value}) AS c${i}`).join(', ');
}

async function columnsOf(select: string, all: All): Promise<ResultColumn[]> {
  // A view cannot have parameters.
  let body = select;
  for (const { text, start } of tokenize(select).reverse())
    if (text === '?') body = `${body.slice(0, start)}(NULL)${body.slice(start + 1)}`;
  const [{ query_only: queryOnly }] = await all('PRAGMA query_only');
  let described: Record<string, unknown>[];
  try {
    if (queryOnly) await all('PRAGMA query_only = 0');
    await all(`CREATE TEMP VIEW ${VIEW} AS ${body}`);
    described = await all(`PRAGMA temp.table_info(${VIEW})`);
  } finally {
    try {
      await all(`DROP VIEW IF EXISTS temp.${VIEW}`);
    } finally {
      if (queryOnly) await all('PRAGMA query_only = 1');
    }
  }
  return resultColumns(described as { name: string; type: string }[]);
}
