import { isPlainObject, suggest } from '@perdure/config';
import { classOf } from '../../resolve/resolution';
import { deepEqual } from '../../types/deep-values';
import { isBuiltInClass, JAVA_TYPES } from './java-types';

/** A class or an export that a document names. It stands in an annotation until the unit's classes are known. */
export class Reference {
  constructor(
    readonly name: string,
    readonly place: string,
    /** Whether the annotation takes a class behind a function. */
    readonly thunk: boolean,
  ) {}
}

export interface Reader {
  /** Notes a mistake; reading goes on, so that one run shows them all. */
  problem(place: string, message: string): undefined;
  reference(name: string, place: string, thunk: boolean): Reference;
}

export interface Writer {
  /** The name by which a document finds a class or another object. */
  nameOf(value: unknown): string;
}

/** Where a text stands, for errors. */
export interface Source {
  readonly place: string;
  readonly label: string;
}

/** Converts between an option's value and the text of an attribute or element. */
export interface Codec {
  /** Gives `undefined` for a text that means "not set". */
  read(text: string, source: Source, reader: Reader): unknown;
  /** Gives `undefined` for a value of another kind. */
  write(value: unknown, writer: Writer): string | undefined;
}

function parsed(expected: string, kind: string, parse: (text: string) => unknown): Codec {
  return {
    read: (given, { place, label }, reader) =>
      parse(given.trim()) ?? reader.problem(place, `${label} must be ${expected}, not "${given}".`),
    write: (value) => (typeof value === kind ? String(value) : undefined),
  };
}

const FLAGS = new Map(Object.entries({ true: true, 1: true, false: false, 0: false }));
const WHOLE = /^[+-]?\d+$/;

export const text: Codec = {
  read: (given) => given,
  write: (value) => (typeof value === 'string' ? value : undefined),
};
/** As in JPA, an empty name is no name. */
export const name: Codec = { ...text, read: (given) => given || undefined };
/** A name from the program, which cannot begin or end in a space. */
export const word: Codec = { ...text, read: (given) => given.trim() || undefined };
export const flag = parsed('true or false', 'boolean', (given) => FLAGS.get(given.toLowerCase()));
export const int = parsed('a whole number', 'number', (given) => (WHOLE.test(given) ? Number(given) : undefined));
export const bigint = parsed('a whole number', 'bigint', (given) => (WHOLE.test(given) ? BigInt(given) : undefined));
export const number = parsed('a number', 'number', (given) =>
  /^[+-]?(?:\d+(?:\.\d*)?(?:e[+-]?\d+)?|\.\d+|Infinity)$/i.test(given) ? Number(given) : undefined,
);

export function choice(choices: object | readonly string[]): Codec {
  const names = Object.values(choices) as string[];
  return {
    ...text,
    read: (given, { place, label }, reader) =>
      names.find((each) => each.toLowerCase() === given.trim().toLowerCase()) ??
      reader.problem(place, `${label} must be one of ${names.join(', ')}, not "${given}".${suggest(given, names)}`),
  };
}

/** A function or object that a module exports. */
export const exported: Codec = {
  read: (given, { place }, reader) => reader.reference(given.trim(), place, false),
  write: (value, writer) => (Object(value) === value ? writer.nameOf(value) : undefined),
};

/** A class, or where an instance will do, that. */
export const classReference: Codec = {
  read: (given, { place }, reader) => (given.trim() ? reader.reference(given.trim(), place, true) : undefined),
  write: (value, writer) => exported.write(unthunk(value), writer),
};

export function unthunk(value: unknown): unknown {
  return typeof value === 'function' && !isBuiltInClass(value) ? classOf(value, 'its decorator') : value;
}

/** Perdure's name for a type, or Java's. */
export const typeName: Codec = {
  ...text,
  read: (given) => JAVA_TYPES.get(given.trim()) ?? (given.trim() || undefined),
};

/** A plugin string, or a qualified class name as OpenJPA has them. */
export const plugin: Codec = {
  ...text,
  read(given, source, reader) {
    if (/^\s*(?:\w+\.)+[A-Z][\w$]*\s*$/.test(given)) return classReference.read(given, source, reader);
    return given === 'version-numbers' ? 'version-number' : given;
  },
};

export const json: Codec = {
  read(given, { place, label }, reader) {
    try {
      return JSON.parse(given) as unknown;
    } catch {
      return reader.problem(place, `${label} must be JSON.`);
    }
  },
  write(value) {
    try {
      const written = JSON.stringify(value);
      return deepEqual(JSON.parse(written), value) && isData(value) ? written : undefined;
    } catch {
      return undefined;
    }
  },
};

function isData(value: unknown): boolean {
  if (Object(value) !== value) return true;
  return (Array.isArray(value) || isPlainObject(value)) && Object.values(value).every(isData);
}
