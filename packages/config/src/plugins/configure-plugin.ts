import { ConfigurationError } from '../errors/setup-errors';
import { foldName } from '../text/names';
import { convertValue } from './convert-value';
import type { KeyDefinition, KeySchema } from './key-schema';
import type { Plugin } from './plugin';
import { readKeyValues, readOptions, unknownKey } from './read-options';

/** Hands a plugin its settings, through its class's `keys` or else its own properties, and runs `configure`. */
export async function configurePlugin(
  place: string,
  plugin: Plugin,
  settings: unknown,
  context: unknown,
): Promise<void> {
  const keys = keysOf(plugin);
  const options = keys ? readOptions(place, keys, settings) : assignProperties(place, plugin, settings);
  if (typeof plugin.configure === 'function') await plugin.configure(options, context);
  else Object.assign(plugin, options);
}

function keysOf(plugin: object): KeySchema | undefined {
  const keys = (plugin.constructor as { keys?: unknown } | undefined)?.keys;
  // The constructor of an object literal has `Object.keys`.
  return typeof keys === 'object' && keys !== null ? (keys as KeySchema) : undefined;
}

/** Returns the settings that matched no property. */
function assignProperties(place: string, plugin: Plugin, settings: unknown): object {
  const fields = plugin as Record<string, unknown>;
  const names = Object.keys(fields).filter((name) => typeof fields[name] !== 'function');
  const others: [string, unknown][] = [];
  for (const [key, value] of readKeyValues(place, settings)) {
    const name = names.find((candidate) => foldName(candidate) === foldName(key));
    if (name !== undefined) fields[name] = convertLike(`${place}: ${key}`, fields[name], value);
    else if (typeof plugin.configure === 'function') others.push([key, value]);
    else throw unknownKey(place, key, names, settings);
  }
  return Object.fromEntries(others);
}

function convertLike(place: string, initial: unknown, value: unknown): unknown {
  const type = Array.isArray(initial) ? 'list' : typeof initial;
  if (type === 'string' || type === 'number' || type === 'boolean' || type === 'list') {
    return convertValue(place, { type } as KeyDefinition, value);
  }
  if (type === 'bigint') {
    if (/^\s*-?\d+\s*$/.test(String(value))) return BigInt(String(value));
    throw new ConfigurationError(`${place} must be a whole number.`);
  }
  if (initial === undefined || initial === null || typeof value === 'object') return value;
  throw new ConfigurationError(
    `${place} holds an object, so text cannot set it. Pass an instance of the plugin instead.`,
  );
}
