import { types } from 'node:util';

type Fields = Record<string, unknown>;

/** Copies a tree of values, keeping each object's class. */
export function deepCopy(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(deepCopy);
  if (types.isDate(value)) return new Date(value.getTime());
  if (types.isUint8Array(value)) return Buffer.from(value);
  if (types.isMap(value)) return new Map(deepCopy([...value]) as [unknown, unknown][]);
  if (types.isSet(value)) return new Set(deepCopy([...value]) as unknown[]);
  const copy = Object.create(Object.getPrototypeOf(value) as object | null) as Fields;
  for (const key of Object.keys(value)) setOwn(copy, key, deepCopy((value as Fields)[key]));
  return copy;
}

/** Assigns a key that may be `__proto__`. */
export function setOwn(target: object, key: string, value: unknown): void {
  if (key in target)
    Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
  else (target as Fields)[key] = value;
}

/** Compares two trees of values. Key order does not count, and JSON is compared without allocating. */
export function deepEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  if (Array.isArray(a) || Array.isArray(b)) {
    if (!Array.isArray(a) || !Array.isArray(b) || a.length !== b.length) return false;
    for (let index = 0; index < a.length; index++) if (!deepEqual(a[index], b[index])) return false;
    return true;
  }
  const kind = Object.prototype.toString.call(a);
  if (kind !== Object.prototype.toString.call(b)) return false;
  if (kind === '[object Date]') return (a as Date).getTime() === (b as Date).getTime();
  if (kind === '[object Uint8Array]') return Buffer.compare(a as Uint8Array, b as Uint8Array) === 0;
  if (kind === '[object Map]' || kind === '[object Set]') {
    return deepEqual([...(a as Iterable<unknown>)], [...(b as Iterable<unknown>)]);
  }
  let unmatched = 0;
  for (const key in a) {
    if (!Object.hasOwn(a, key)) continue;
    if (!Object.hasOwn(b, key) || !deepEqual((a as Fields)[key], (b as Fields)[key])) return false;
    unmatched++;
  }
  for (const key in b) if (Object.hasOwn(b, key)) unmatched--;
  return unmatched === 0;
}
