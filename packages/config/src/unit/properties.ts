import { ConfigurationError } from '../errors/setup-errors';
import { toChoice, toNumber, toText } from '../plugins/convert-value';
import { describeValue } from '../text/describe-value';
import { isPlainObject } from '../text/is-plain-object';
import { foldName, unknownName } from '../text/names';
import { isServerUrl } from '../text/redact-url';
import {
  PROPERTY_PREFIXES,
  PROPERTY_TABLE,
  type PropertyDefinition,
  type PropertyName,
  STANDARD_PREFIXES,
} from './property-table';

const NAMES = Object.keys(PROPERTY_TABLE) as PropertyName[];

/** A property as it was written. */
export interface PropertyEntry {
  readonly key: string;
  /** Where it was written, for errors. */
  readonly place: string;
  /** Called only if nothing overrides the entry, so an overridden `${VAR}` need not be set. */
  read(): unknown;
}

/** The properties of a unit, by their canonical names. `null` and the empty string count as not set. */
export class Properties {
  // Truly private, so that logging a unit shows no password.
  readonly #values = new Map<PropertyName, unknown>();

  /** Each layer overrides the ones before it. */
  constructor(...layers: ReadonlyArray<readonly PropertyEntry[]>) {
    for (const [name, entry] of new Map(layers.flatMap((layer) => [...byName(layer)]))) {
      const value = entry.read();
      // Whatever went on to read it would quote it, password and all.
      if (!name.startsWith('Connection') && isServerUrl(value)) throw misplacedUrl(name);
      if (value !== null && value !== '') this.#values.set(name, value);
    }
  }

  /** Checks the names of an object of properties. */
  static from(properties: object | undefined): Properties {
    return new Properties(entriesOf('properties', properties));
  }

  get(name: PropertyName): unknown {
    return this.#values.get(name);
  }

  getString(name: PropertyName): string | undefined {
    const value = this.get(name);
    return value === undefined ? undefined : toText(name, value);
  }

  /** Gives the choice as it is spelled in `choices`. */
  getChoice<const Choice extends string, const Fallback extends Choice | undefined = undefined>(
    name: PropertyName,
    choices: readonly Choice[],
    fallback?: Fallback,
  ): Choice | Fallback {
    const value = this.get(name);
    return value === undefined ? (fallback as Fallback) : toChoice(name, choices, value);
  }

  getInt(name: PropertyName, options: { min?: number; max?: number; fallback: number }): number;
  getInt(name: PropertyName, options?: { min?: number; max?: number; fallback?: number }): number | undefined;
  getInt(name: PropertyName, options: { min?: number; max?: number; fallback?: number } = {}): number | undefined {
    const value = this.get(name);
    return value === undefined ? options.fallback : toNumber(name, { ...options, type: 'int' }, value);
  }
}

/** The entries of properties given in code. One that is `undefined`, as an unset variable is, overrides nothing. */
export function entriesOf(place: string, properties: unknown): PropertyEntry[] {
  if (properties === undefined) return [];
  if (!isPlainObject(properties)) {
    const given = typeof properties === 'string' ? 'text' : describeValue(properties);
    throw new ConfigurationError(`The ${place} must be an object such as { ConnectionURL: "…" }, not ${given}.`);
  }
  return Object.entries(properties).flatMap(([key, value]) =>
    // A misspelt name is still refused, whatever its value is today.
    value === undefined && canonicalName(key) ? [] : [{ key, place: `In the ${place}`, read: () => value }],
  );
}

function misplacedUrl(name: PropertyName): ConfigurationError {
  return new ConfigurationError(
    `${name} cannot be a URL. That of the database goes in ConnectionURL, and that of Redis in redis(URL=…).`,
  );
}

export function withoutPrefix(key: string): string {
  const prefix = PROPERTY_PREFIXES.find((candidate) => foldName(key).startsWith(candidate));
  return key.trim().slice(prefix?.length ?? 0);
}

function canonicalName(key: string): PropertyName | undefined {
  const bare = foldName(withoutPrefix(key));
  return NAMES.find((name) => foldName(name) === bare || standardNames(name).includes(foldName(key)));
}

export function standardNames(name: PropertyName): string[] {
  const { standardName }: PropertyDefinition = PROPERTY_TABLE[name];
  return standardName ? STANDARD_PREFIXES.map((prefix) => prefix + standardName) : [];
}

function byName(entries: readonly PropertyEntry[]): Map<PropertyName, PropertyEntry> {
  const named = new Map<PropertyName, PropertyEntry>();
  for (const entry of entries) {
    const name = canonicalName(entry.key);
    if (!name) {
      const isStandard = STANDARD_PREFIXES.some((prefix) => foldName(entry.key).startsWith(prefix));
      const known = isStandard ? NAMES.flatMap(standardNames) : NAMES;
      throw new ConfigurationError(`${entry.place}: ${unknownName('property', withoutPrefix(entry.key), known)}`);
    }
    const earlier = named.get(name);
    if (earlier) {
      throw new ConfigurationError(`${entry.place}: "${earlier.key}" and "${entry.key}" both set ${name}. Keep one.`);
    }
    named.set(name, entry);
  }
  return named;
}
