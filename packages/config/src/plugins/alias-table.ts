import { IllegalArgumentError } from '../errors/usage-errors';
import { describeValue } from '../text/describe-value';
import { foldName } from '../text/names';
import type { PluginClass } from './plugin';

const ALIAS = /^[\p{L}\p{N}_$][\p{L}\p{N}_$.:-]*$/u;

/** Plugin classes by kind and alias, both in any letter case. */
export class AliasTable {
  private readonly kinds = new Map<string, Map<string, { alias: string; pluginClass: PluginClass }>>();

  set(kind: string, alias: string, pluginClass: PluginClass): void {
    if (typeof kind !== 'string' || typeof alias !== 'string' || !ALIAS.test(alias)) {
      throw new IllegalArgumentError(
        `Cannot register the plugin alias ${describeValue(alias)}. Give a kind, such as "Sequence", and then an ` +
          'alias of letters, digits, "_", "-", "." and ":".',
      );
    }
    if (typeof pluginClass !== 'function') {
      throw new IllegalArgumentError(
        `The ${kind} plugin "${alias}" must be a class, not ${describeValue(pluginClass)}.`,
      );
    }
    const aliases = this.kinds.get(foldName(kind)) ?? new Map();
    this.kinds.set(foldName(kind), aliases.set(foldName(alias), { alias, pluginClass }));
  }

  get(kind: string, alias: string): PluginClass | undefined {
    return this.kinds.get(foldName(kind))?.get(foldName(alias))?.pluginClass;
  }

  aliases(kind: string): string[] {
    return [...(this.kinds.get(foldName(kind))?.values() ?? [])].map(({ alias }) => alias);
  }
}
