import { types } from 'node:util';
import { withoutPassword } from './redact-url';

const MAX_LENGTH = 60;

/** Describes any value in a few words, for a message. It never throws, and never shows what an object holds. */
export function describeValue(value: unknown): string {
  try {
    return describe(value);
  } catch {
    return 'an object'; // a revoked proxy, or a getter that throws
  }
}

function describe(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(shorten(withoutPassword(value.slice(0, 1000))));
    case 'bigint':
      return `${shorten(String(value))}n`;
    case 'function':
      return value.name ? `${isClass(value) ? 'the class' : 'the function'} ${shorten(value.name)}` : 'a function';
    case 'object':
      return value === null ? 'null' : describeObject(value);
    default:
      return shorten(String(value));
  }
}

function describeObject(value: object): string {
  if (Array.isArray(value)) return `an array of ${value.length} ${value.length === 1 ? 'item' : 'items'}`;
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? 'an invalid Date' : `the Date ${value.toISOString()}`;
  const name: unknown = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  if (typeof name !== 'string' || name === '' || name === 'Object') return 'an object';
  return `an instance of ${shorten(name)}`;
}

function isClass(value: object): boolean {
  return /^class\b/.test(Function.prototype.toString.call(value));
}

function shorten(text: string): string {
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;
}
