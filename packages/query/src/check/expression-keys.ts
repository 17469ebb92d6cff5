import type { Checked, CheckedRows, Variable } from './checked-query';
import { partsOfRows } from './nodes';
import { numberOf, typeKey } from './query-types';

const keys = new WeakMap<Checked, string>();

// Control characters, which JSON.stringify keeps out of the other parts of a key.
const VARIABLE = '\u0001';
const SELECT = '\u0002';

const variableKey = (variable: Variable): string => `${VARIABLE}${numberOf(variable)};`;

/** Equal for expressions that are written alike. */
export function keyOf(node: Checked): string {
  let key = keys.get(node);
  if (key === undefined) {
    const { args, at: _at, type, ...operation } = node;
    const parts = Object.entries(operation).map(([name, part]: [string, unknown]) => {
      if (name === 'variable') return variableKey(part as Variable);
      if (name === 'select') return rowsKey(part as CheckedRows);
      return typeof part !== 'object' || part === null || Array.isArray(part)
        ? JSON.stringify(String(part))
        : `#${numberOf(part)}`;
    });
    keys.set(node, (key = `${parts.join()}:${typeKey(type)}(${args.map(keyOf).join()})`));
  }
  return key;
}

/** Subqueries that are written alike have variables of their own, so those are named by their places. */
function rowsKey(rows: CheckedRows): string {
  if (rows.kind === 'set') return `{${rowsKey(rows.left)} ${rows.operator} ${rows.all} ${rowsKey(rows.right)}}`;
  const sources = rows.variables.map(({ origin, join, on }) => {
    const from =
      origin.kind === 'derived' ? rowsKey(origin.rows) : numberOf(origin.kind === 'range' ? origin.type : origin.field);
    return `${join} ${from} ${Boolean(on)}`;
  });
  const outline = [rows.distinct, rows.items.length, Boolean(rows.where), rows.groupBy?.length, Boolean(rows.having)];
  const key = `${SELECT}{${sources.join()}|${outline.join()}|${partsOfRows(rows).map(keyOf).join()}}`;
  // Greater than for any select within this one.
  const level = key.split(SELECT).length;
  return rows.variables.reduce(
    (sofar, variable, index) => sofar.replaceAll(variableKey(variable), `@${level}.${index};`),
    key,
  );
}
