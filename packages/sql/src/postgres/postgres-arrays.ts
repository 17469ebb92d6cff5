import { unreadable } from '../values/codec';

/** One element of an array literal, from a driver value. */
export function arrayElement(value: unknown): string {
  if (typeof value === 'string') return `"${/["\\]/.test(value) ? value.replace(/["\\]/g, '\\$&') : value}"`;
  if (value === null || value === undefined) return 'NULL';
  if (Buffer.isBuffer(value)) return `"\\\\x${value.toString('hex')}"`;
  return Array.isArray(value) ? arrayLiteral(value) : String(value);
}

export function arrayLiteral(values: readonly unknown[]): string {
  return `{${values.map(arrayElement).join(',')}}`;
}

/** The elements of a one-dimensional array, as text. */
export function parseArray(text: string): (string | null)[] {
  // Bounds other than the default come first: [0:1]={a,b}
  let at = text.startsWith('[') ? text.indexOf('=') + 1 : 0;
  const end = text.length - 1;
  if (text[at++] !== '{' || text[end] !== '}') throw unreadable(text, 'array');
  const items: (string | null)[] = [];
  while (at < end) {
    const start = at;
    if (text[at] === '{') throw unreadable(text, 'array', 'Only arrays of one dimension can be mapped.');
    if (text[at] === '"') {
      for (at++; at < end && text[at] !== '"'; at++) if (text[at] === '\\') at++;
      items.push(text.slice(start + 1, at++).replace(/\\(.)/gs, '$1'));
    } else {
      while (at < end && text[at] !== ',') at++;
      const item = text.slice(start, at);
      items.push(item === 'NULL' ? null : item);
    }
    at++;
  }
  return items;
}
