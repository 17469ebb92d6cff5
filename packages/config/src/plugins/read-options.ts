import { ConfigurationError } from '../errors/setup-errors';
import { describeValue } from '../text/describe-value';
import { isPlainObject } from '../text/is-plain-object';
import { foldName, unknownName } from '../text/names';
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
    if (name === undefined) throw new ConfigurationError(`${place}: ${unknownName('key', given, Object.keys(keys))}`);
    if (seen.has(name)) {
      throw new ConfigurationError(`${place}: "${seen.get(name)}" and "${given}" are the same key. Keep one.`);
    }
    seen.set(name, given);
    if (setting !== null) options[optionName(name)] = convertValue(`${place}: ${name}`, keys[name], setting);
  }
  return options as OptionsOf<Keys>;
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
