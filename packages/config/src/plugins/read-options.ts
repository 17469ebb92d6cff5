import { ConfigurationError } from '../errors/setup-errors';
import { describeValue } from '../text/describe-value';
import { isPlainObject } from '../text/is-plain-object';
import { foldName, unknownName } from '../text/names';
import { isServerUrl } from '../text/redact-url';
import { suggest } from '../text/suggest';
import { convertValue } from './convert-value';
import { type KeySchema, optionName, type OptionsOf } from './key-schema';
import { isPluginSpec, parsePluginString } from './plugin-string';

/**
 * Reads keys against a schema. The value is `Key=Value, …` text, an object of keys, or a `PluginSpec`, whose alias
 * the caller has dealt with.
 */
export function readOptions<const Keys extends KeySchema>(place: string, keys: Keys, value: unknown): OptionsOf<Keys> {
  const names = new Map<string, string>();
  const options: Record<string, unknown> = {};
  for (const [name, key] of Object.entries(keys)) {
    for (const spelling of [name, ...(key.aliases ?? [])]) names.set(foldName(spelling), name);
    if (key.default !== undefined) options[optionName(name)] = key.default;
  }
  const seen = new Map<string, string>();
  for (const [given, setting] of readKeyValues(place, value)) {
    const name = names.get(foldName(given));
    if (name === undefined) throw unknownKey(place, given, Object.keys(keys), value);
    if (seen.has(name)) {
      throw new ConfigurationError(`${place}: "${seen.get(name)}" and "${given}" are the same key. Keep one.`);
    }
    seen.set(name, given);
    if (setting !== null) options[optionName(name)] = convertValue(`${place}: ${name}`, keys[name], setting);
  }
  return options as OptionsOf<Keys>;
}

/** In text, a comma in a password makes the rest of it look like a key, which must not be quoted. */
export function unknownKey(place: string, key: string, known: readonly string[], settings: unknown): Error {
  const entries = isPlainObject(settings) && !isPluginSpec(settings) ? [] : entriesOf(place, settings);
  const position = entries.findIndex(([each]) => each.trim() === key);
  const before = entries.slice(0, position);
  const secret = before.findLast(([name, value]) => /pass|pwd|secret|token/i.test(name) || isServerUrl(value));
  if (!secret || suggest(key, known)) return new ConfigurationError(`${place}: ${unknownName('key', key, known)}`);
  return new ConfigurationError(
    `${place}: key ${position + 1} is unknown, and is not shown as it may be part of "${secret[0]}". ` +
      `Quote a value that holds a comma. The keys are: ${known.join(', ')}.`,
  );
}

/** Reads keys that no schema lists, such as a driver's settings. Keys and values are kept as they were given. */
export function readKeyValues(place: string, value: unknown): Map<string, unknown> {
  const settings = new Map<string, unknown>();
  const seen = new Set<string>();
  for (const [key, setting] of entriesOf(place, value)) {
    if (setting === undefined) continue;
    if (seen.has(foldName(key))) throw new ConfigurationError(`${place}: the key "${key}" is given twice. Keep one.`);
    seen.add(foldName(key));
    settings.set(key.trim(), setting);
  }
  return settings;
}

function entriesOf(place: string, value: unknown): ReadonlyArray<readonly [string, unknown]> {
  if (value === undefined || value === null) return [];
  if (isPluginSpec(value)) return value.properties;
  if (isPlainObject(value)) return Object.entries(value);
  if (typeof value !== 'string') {
    throw new ConfigurationError(
      `${place} must be "Key=Value, …" text or an object of keys, not ${describeValue(value)}.`,
    );
  }
  const { alias, properties } = parsePluginString(value, place);
  if (alias !== undefined) {
    throw new ConfigurationError(`${place} takes only keys, with no name before them. Write "Key=Value, Key=Value".`);
  }
  return properties;
}
