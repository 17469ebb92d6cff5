import type { ResultColumn } from '../execution/sql-session';
import type { SqlType } from '../model/column';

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

export function resultColumn(name: string, declared: string | null): ResultColumn {
  const [, word = '', precision, scale] = /^(\w+)(?:\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?/.exec(declared ?? '') ?? [];
  const type = DECLARED[word.toUpperCase()];
  if (type === 'decimal' && precision)
    return { name, type: { type, precision: Number(precision), scale: Number(scale ?? 0) } };
  return { name, type: type && { type } };
}
