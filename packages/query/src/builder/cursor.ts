import { types } from 'node:util';
import { describeValue, IllegalArgumentError, IllegalStateError } from '@perdure/config';

/** Each value is text after a letter for its type, since JSON would lose dates, bigints and infinities. */
const DECODERS = new Map<string, (text: string) => unknown>([
  ['0', () => null],
  ['s', (text) => text],
  ['n', Number],
  ['i', BigInt],
  ['b', (text) => text === 'true'],
  ['d', (text) => new Date(Number(text))],
  ['x', (text) => Buffer.from(text, 'base64')],
]);

function encode(value: unknown): string {
  if (value === null) return '0';
  if (typeof value === 'string') return `s${value}`;
  if (typeof value === 'number') return `n${value}`;
  if (typeof value === 'bigint') return `i${value}`;
  if (typeof value === 'boolean') return `b${value}`;
  if (types.isDate(value)) return `d${value.getTime()}`;
  if (types.isUint8Array(value)) return `x${Buffer.from(value).toString('base64')}`;
  throw new IllegalStateError(
    `A cursor cannot hold ${describeValue(value)}. Order a keyset page by strings, numbers, booleans, dates or bytes; for a relation, by its id.`,
  );
}

/** `ordering` names the sort keys, so that a cursor from a differently ordered query is refused. */
export function writeCursor(ordering: string, values: readonly unknown[]): string {
  const { createHash } = require('node:crypto') as typeof import('node:crypto');
  const mark = createHash('sha256').update(ordering).digest('base64url').slice(0, 8);
  return Buffer.from(JSON.stringify([mark, ...values.map(encode)])).toString('base64url');
}

/** A cursor comes from outside. It can say only where to start, and its values are checked as any parameter is. */
export function readCursor(ordering: string, cursor: string, count: number): unknown[] {
  try {
    const [, ...parts] = JSON.parse(Buffer.from(cursor, 'base64url').toString()) as string[];
    const values = parts.map((part) => DECODERS.get(part[0])!(part.slice(1)));
    if (values.length === count && writeCursor(ordering, values) === cursor) return values;
  } catch {
    // Reported below, like any other cursor that is not ours.
  }
  throw new IllegalArgumentError(
    `${describeValue(cursor)} is not a cursor of this query. Pass the "next" of a page with the same entity and order.`,
  );
}
