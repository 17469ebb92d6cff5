import { isPlainObject } from '@perdure/config';

class NotData extends Error {}

/** Anything that JSON would change becomes `[tag, …]`, so arrays are tagged too. */
function pack(value: unknown): unknown {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
  if (value === undefined) return ['u'];
  if (typeof value === 'bigint') return ['i', String(value)];
  if (typeof value === 'number') {
    if (Object.is(value, -0)) return ['n', '-0'];
    return Number.isFinite(value) ? value : ['n', String(value)];
  }
  if (Array.isArray(value)) return ['a', Array.from(value, pack)];
  if (Buffer.isBuffer(value)) return ['b', value.toString('base64')];
  if (value instanceof Date && value.constructor === Date) return ['d', pack(value.getTime())];
  if (isPlainObject(value)) return ['o', Object.entries(value).map(([key, item]) => [key, pack(item)])];
  throw new NotData();
}

function unpack(packed: unknown): unknown {
  if (!Array.isArray(packed)) return packed;
  const [tag, body] = packed as [string, unknown];
  switch (tag) {
    case 'a':
      return (body as unknown[]).map(unpack);
    case 'o':
      return Object.fromEntries((body as [string, unknown][]).map(([key, item]) => [key, unpack(item)]));
    case 'i':
      return BigInt(body as string);
    case 'n':
      return Number(body);
    case 'b':
      return Buffer.from(body as string, 'base64');
    case 'd':
      return new Date(unpack(body) as number);
    default:
      return undefined;
  }
}

/** Text from which `decode` gives an equal value; `undefined` for a value that would not come back the same. */
export function encode(value: unknown): string | undefined {
  try {
    return JSON.stringify(pack(value));
  } catch {
    return undefined;
  }
}

export const decode = (text: string): unknown => unpack(JSON.parse(text));

/** An estimate in bytes. */
export function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 16 + value.length;
  if (typeof value !== 'object' || value === null) return 8;
  if (ArrayBuffer.isView(value)) return 64 + value.byteLength;
  return (Array.isArray(value) ? value : Object.entries(value).flat()).reduce<number>(
    (total, item) => total + sizeOf(item),
    32,
  );
}
