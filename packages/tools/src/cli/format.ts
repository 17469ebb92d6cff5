import { isPlainObject } from '@perdure/config';
import { displayWidth } from '../display-width';

const WIDEST_CELL = 60;
const ESCAPES: Readonly<Record<string, string | undefined>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

export const counted = (count: number, one: string, many = `${one}s`): string => `${count} ${count === 1 ? one : many}`;

/** With a bigint as its digits, and bytes in base64. */
export function toJson(value: unknown, indent?: number): string {
  const replacer = function (this: Record<string, unknown>, key: string, item: unknown): unknown {
    const original = this[key];
    if (Buffer.isBuffer(original)) return original.toString('base64');
    return typeof item === 'bigint' || (typeof item === 'number' && !Number.isFinite(item)) ? String(item) : item;
  };
  return JSON.stringify(value, replacer, indent);
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (Buffer.isBuffer(value)) return `(${counted(value.length, 'byte')})`;
  return typeof value === 'object' ? toJson(value) : String(value);
}

/** Stored text must not be able to move the cursor. */
function cellOf(value: unknown, widest: number): string {
  const escape = (each: string): string => ESCAPES[each] ?? `\\x${each.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const characters = [...textOf(value).replace(/\p{Cc}/gu, escape)];
  return characters.length > widest ? `${characters.slice(0, widest - 1).join('')}…` : characters.join('');
}

export function printTable(
  headers: readonly string[],
  rows: readonly (readonly unknown[])[],
  widest = Infinity,
): string {
  const cells = [headers, ...rows].map((row) => row.map((value) => (value === undefined ? '' : cellOf(value, widest))));
  const widths = headers.map((_, at) => cells.reduce((most, row) => Math.max(most, displayWidth(row[at])), 0));
  const isNumber = (text: string): boolean => /^(?:-?\d+(?:\.\d+)?|null|)$/.test(text);
  const numeric = headers.map((_, at) => rows.length > 0 && cells.every((row, i) => i === 0 || isNumber(row[at])));
  const line = (row: readonly string[]): string => {
    const padded = row.map((text, at) => {
      const padding = ' '.repeat(widths[at] - displayWidth(text));
      return numeric[at] ? padding + text : text + padding;
    });
    return padded.join('  ').trimEnd();
  };
  return [line(cells[0]), widths.map((width) => '-'.repeat(width)).join('  '), ...cells.slice(1).map(line)].join('\n');
}

/** An entity or embeddable gets a column for each field. */
export function printResults(labels: readonly string[], results: readonly unknown[]): string {
  const rows = results.map((result) => (labels.length > 1 ? (result as unknown[]) : [result]));
  const columns = (labels.length > 0 ? labels : ['value']).flatMap((label, at) => {
    const values = rows.map((row) => row[at]).filter((value) => value !== null);
    const keys = values.every(isPlainObject) ? [...new Set(values.flatMap((value) => Object.keys(value)))] : [];
    if (keys.length === 0) return { header: label, read: (row: unknown[]): unknown => row[at] };
    return keys.map((key) => ({
      header: labels.length > 1 ? `${label}.${key}` : key,
      read: (row: unknown[]): unknown => (row[at] === null ? null : (row[at] as Record<string, unknown>)[key]),
    }));
  });
  return printTable(
    columns.map(({ header }) => header),
    rows.map((row) => columns.map(({ read }) => read(row))),
    WIDEST_CELL,
  );
}
