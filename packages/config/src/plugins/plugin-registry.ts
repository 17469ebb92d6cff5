import { PersistenceError } from '../errors/persistence-error';
import { ConfigurationError } from '../errors/setup-errors';
import { isModuleReference, loadExport } from '../modules/load-export';
import { describeValue } from '../text/describe-value';
import { isPlainObject } from '../text/is-plain-object';
import { messageOf } from '../text/message-of';
import { unknownName } from '../text/names';
import { AliasTable } from './alias-table';
import { configurePlugin } from './configure-plugin';
import type { Plugin, PluginClass } from './plugin';
import { isPluginSpec, parsePluginString } from './plugin-string';
import { readKeyValues } from './read-options';

const userAliases = new AliasTable();

/** Gives a plugin class an alias in every factory of this process. It replaces a built-in alias of the same name. */
export function registerPlugin(kind: string, alias: string, pluginClass: PluginClass): void {
  userAliases.set(kind, alias, pluginClass);
}

export interface CreatePluginOptions {
  /** Used when the value is absent or holds only keys. */
  readonly defaultAlias?: string | undefined;
  /** Passed to the plugin's `configure`. */
  readonly context?: unknown;
  /** Where the value was written, for errors. The kind by default. */
  readonly place?: string | undefined;
  /** The methods that this kind of plugin must have. */
  readonly requires?: readonly string[] | undefined;
}

/** Makes, configures and closes the plugins of one factory. */
export class PluginRegistry {
  private readonly builtIns = new AliasTable();
  private readonly open = new Set<Plugin>();

  /** @param baseDir The folder that `./module#Export` starts from. */
  constructor(readonly baseDir: string) {}

  register(kind: string, alias: string, pluginClass: PluginClass): void {
    this.builtIns.set(kind, alias, pluginClass);
  }

  has(kind: string, alias: string): boolean {
    return this.lookUp(kind, alias) !== undefined;
  }

  /** Gives the configured plugin for a plugin string, a `PluginSpec`, an object of keys, a class or an instance. */
  async create<T>(kind: string, value: unknown, options: CreatePluginOptions = {}): Promise<T> {
    const place = options.place ?? kind;
    const { source, settings } = await this.resolve(kind, value, place, options.defaultAlias);
    try {
      const plugin: Plugin = typeof source === 'function' ? new (source as PluginClass)() : source;
      checkMethods(place, kind, plugin, options.requires ?? []);
      await configurePlugin(place, plugin, settings, options.context);
      // Added after `configure`, so that plugins it created itself outlive it.
      if (plugin !== source) this.open.add(plugin);
      return plugin as T;
    } catch (cause) {
      if (cause instanceof PersistenceError) throw cause;
      throw new ConfigurationError(`${place}: the plugin failed to start: ${messageOf(cause)}`, { cause });
    }
  }

  /** Closes one plugin early. Does nothing if this registry did not make it, or has closed it. */
  async release(plugin: object): Promise<void> {
    if (this.open.delete(plugin)) await (plugin as Plugin).close?.();
  }

  /** Closes every plugin it made, the newest first, and then throws what any of them threw. */
  async close(): Promise<void> {
    const failures: unknown[] = [];
    for (const plugin of [...this.open].reverse()) {
      await this.release(plugin).catch((failure: unknown) => failures.push(failure));
    }
    if (failures.length === 1) throw failures[0];
    if (failures.length > 1) {
      const message = `${failures.length} plugins failed to close: ${failures.map(messageOf).join('; ')}`;
      throw new PersistenceError(message, { cause: new AggregateError(failures) });
    }
  }

  private lookUp(kind: string, alias: string): PluginClass | undefined {
    return userAliases.get(kind, alias) ?? this.builtIns.get(kind, alias);
  }

  private async resolve(
    kind: string,
    value: unknown,
    place: string,
    defaultAlias: string | undefined,
  ): Promise<{ source: object; settings?: unknown }> {
    if (isClassOrInstance(value)) return { source: value };
    if (Array.isArray(value)) {
      throw new ConfigurationError(`${place} must be a plugin string, a class or an instance, not an array.`);
    }
    // JSON gives `true` and `false` where a plugin string has "true" and "false".
    const settings = typeof value === 'object' || value === undefined ? value : parsePluginString(String(value), place);
    const alias = (isPluginSpec(settings) ? settings.alias : undefined) ?? defaultAlias;
    if (alias !== undefined && isModuleReference(alias)) {
      return { source: await this.load(alias, settings, place), settings };
    }
    const source = alias === undefined ? undefined : this.lookUp(kind, alias);
    if (source) return { source, settings };
    const known = [...new Set([...this.builtIns.aliases(kind), ...userAliases.aliases(kind)])];
    const problem =
      alias === undefined
        ? `no plugin is named. Write alias(Key=Value)${known.length > 0 ? ` with one of: ${known.join(', ')}` : ''}.`
        : unknownName('alias', alias, known);
    throw new ConfigurationError(
      `${place}: ${problem} For a plugin of your own, write "./module#Export" or call registerPlugin("${kind}", …).`,
    );
  }

  private async load(reference: string, settings: unknown, place: string): Promise<object> {
    const source = await loadExport(reference, this.baseDir, place);
    if (!isClassOrInstance(source)) {
      throw new ConfigurationError(
        `${place}: "${reference}" is ${describeValue(source)}, not a plugin class or instance.`,
      );
    }
    if (typeof source !== 'function' && readKeyValues(place, settings).size > 0) {
      throw new ConfigurationError(
        `${place}: "${reference}" is an instance that its module shares, so it takes no keys. Export its class.`,
      );
    }
    return source;
  }
}

/** An object literal counts as an instance if it has a method, and otherwise as keys. */
function isClassOrInstance(value: unknown): value is object {
  if (isPlainObject(value)) return Object.values(value).some((member) => typeof member === 'function');
  return typeof value === 'function' || (typeof value === 'object' && value !== null && !Array.isArray(value));
}

function checkMethods(place: string, kind: string, plugin: object, required: readonly string[]): void {
  const missing = required.filter((name) => typeof (plugin as Record<string, unknown>)[name] !== 'function');
  if (missing.length === 0) return;
  const methods = missing.map((name) => `${name}()`).join(', ');
  throw new ConfigurationError(
    `${place}: ${describeValue(plugin)} is not a ${kind} plugin, because it lacks ${methods}.`,
  );
}
