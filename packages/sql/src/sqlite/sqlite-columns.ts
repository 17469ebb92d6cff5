import type { ResultColumn } from '../execution/sql-session';
import type { SqlType } from '../model/column';
import { foldAscii } from '../model/db-identifier';

/** Other declared types say no more than the values themselves. */
const DECLARED: Readonly<Record<string, SqlType | undefined>> = {
  BOOL: 'boolean',
  BOOLEAN: 'boolean',
  DECIMAL: 'decimal',
  NUMERIC: 'decimal',
  DATETIME: 'timestamp',
  TIMESTAMP: 'timestamp',
  TIMESTAMPTZ: 'timestamp',
  DATE: 'date',
  TIME: 'time',
  JSON: 'json',
  JSONB: 'json',
};

/** A view or subquery tells repeated names apart as id, id:1, id:2, which would hide that they are ambiguous. */
export function resultColumns(columns: readonly { name: string; type: string | null }[]): ResultColumn[] {
  const seen = new Set<string>();
  return columns.map((column) => {
    const base = column.name.replace(/:\d+$/, '');
    const name = seen.has(foldAscii(base)) ? base : column.name;
    seen.add(foldAscii(name));
    return resultColumn(name, column.type);
  });
}

function resultColumn(name: string, declared: string | null): ResultColumn {
  const [, word = '', precision, scale] = /^(\w+)(?:\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?/.exec(declared ?? '') ?? [];
  const type = DECLARED[word.toUpperCase()];
  if (type === 'decimal' && precision)
    return { name, type: { type, precision: Number(precision), scale: Number(scale ?? 0) } };
  return { name, type: type && { type } };
}
