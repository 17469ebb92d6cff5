import type { Request } from '../execution/engine';

const WRITE = /\b(?:INSERT|UPDATE|DELETE|REPLACE\s+INTO|CREATE|DROP|ALTER)\b/i;

/** A query may write too, as with INSERT … RETURNING, and must not slip outside its transaction. */
export function writes({ write, text, described, foreign }: Request): boolean {
  // Whoever asks for a description has read the statement, and knows a keyword from a string.
  if (write || described || foreign) return write;
  return !text.startsWith('SELECT') && !/^\s*(?:SELECT|EXPLAIN)\b/i.test(text) && WRITE.test(text);
}

/** EXPLAIN alone does not notice that another connection has changed the schema. */
export const REFRESH_SCHEMA = 'SELECT 1 FROM sqlite_master LIMIT 1';

/** Indents each step of EXPLAIN QUERY PLAN under its parent. */
export function formatPlan(rows: readonly unknown[][]): string {
  const depths = new Map<unknown, number>();
  const lines = rows.map(([id, parent, , detail]) => {
    const depth = (depths.get(parent) ?? -1) + 1;
    depths.set(id, depth);
    return '  '.repeat(depth) + String(detail);
  });
  return lines.join('\n');
}
