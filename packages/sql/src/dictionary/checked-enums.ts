import { foldAscii } from '../model/db-identifier';
import type { TableInfo } from '../model/schema-model';
import { tokenize, unquote } from './sql-tokens';

/** Gives columns the values that checks such as `state IN ('new', 'sold')` allow them. */
export function withCheckedEnums(table: TableInfo): TableInfo {
  const columns = [...table.columns];
  const checks = table.checks.map((check) => {
    const list = listedValues(check.sql);
    if (!list) return check;
    let at = columns.findIndex(({ name }) => name === list.column);
    if (at < 0) at = columns.findIndex(({ name }) => foldAscii(name) === foldAscii(list.column));
    const column = columns[at];
    if (!column || column.enumValues || column.array || !['string', 'text'].includes(column.type)) return check;
    columns[at] = { ...column, enumValues: list.values };
    return { ...check, enumColumn: column.name };
  });
  return { ...table, columns, checks };
}

function listedValues(sql: string): { column: string; values: string[] } | undefined {
  const tokens = tokenize(sql).map(({ text }) => text);
  // With the strings out of the way, PostgreSQL's casts and brackets can go too.
  const shape = tokens
    .map((text) => (text.startsWith("'") ? "'" : /^["`[]./.test(text) ? 'name' : text))
    .join(' ')
    .replace(/: : (?:character varying|text|bpchar)(?: \[ \])?|[()]/g, '')
    .replace(/\s+/g, ' ')
    .trim();
  if (!/^\S+ (?:IN '(?: , ')*|= ANY ARRAY \[ '(?: , ')* \])$/i.test(shape) || shape.startsWith("'")) return undefined;
  return {
    column: unquote(tokens.find((text) => text !== '(')!),
    values: tokens.filter((text) => text.startsWith("'")).map((text) => text.slice(1, -1).replaceAll("''", "'")),
  };
}
