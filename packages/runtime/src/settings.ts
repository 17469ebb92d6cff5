import {
  ConfigurationError,
  describeValue,
  loadExport,
  type LogFactory,
  parsePluginString,
  type PluginRegistry,
  type Properties,
  readOptions,
  suggest,
} from '@perdure/config';
import { ISOLATION_LEVELS, type KernelSettings, type OrphanedKeyAction, type QuerySettings } from '@perdure/kernel';
import { type EntityClass, FetchMode } from '@perdure/metadata';

export const FETCH_MODES = Object.values(FetchMode);

/** Reads `alias(Key=Value)` for a property that has fixed choices, and no plugins. */
export function readSwitch<const Alias extends string>(
  name: string,
  value: unknown,
  aliases: readonly [Alias, ...Alias[]],
  bare: Alias,
): { alias: Alias; keys: unknown } {
  if (value === undefined) return { alias: aliases[0], keys: undefined };
  if (typeof value === 'object') return { alias: bare, keys: value };
  const keys = parsePluginString(String(value), name);
  const alias =
    keys.alias === undefined ? bare : aliases.find((each) => each.toLowerCase() === keys.alias!.toLowerCase());
  if (alias === undefined)
    throw new ConfigurationError(
      `${name}: "${keys.alias}" is not one of ${aliases.join(', ')}.${suggest(keys.alias!, aliases)}`,
    );
  return { alias, keys };
}

function readInverseManager(value: unknown): KernelSettings['inverses'] {
  const { alias, keys } = readSwitch('InverseManager', value, ['true', 'false'], 'true');
  const schema = { Action: { type: 'choice', choices: ['manage', 'warn', 'exception'], default: 'manage' } } as const;
  if (alias === 'true') return readOptions('InverseManager', schema, keys).action;
  readOptions('InverseManager', {}, keys);
  return 'off';
}

export async function readKernelSettings(
  properties: Properties,
  plugins: PluginRegistry,
  log: LogFactory,
): Promise<KernelSettings> {
  const isolation = properties.getChoice('TransactionIsolation', ['default', ...ISOLATION_LEVELS], 'default');
  const restoreState = properties.getChoice('RestoreState', ['all', 'immutable', 'true', 'none', 'false'], 'all');
  const lockTimeout = properties.getInt('LockTimeout', { min: -1, fallback: -1 });
  return {
    inverses: readInverseManager(properties.get('InverseManager')),
    restoreState: restoreState !== 'none' && restoreState !== 'false',
    isolation: isolation === 'default' ? undefined : isolation,
    lockTimeout: lockTimeout < 0 ? undefined : lockTimeout,
    fetchBatchSize: properties.getInt('FetchBatchSize', { min: 1, fallback: 1000 }),
    eagerFetchMode: properties.getChoice('EagerFetchMode', FETCH_MODES, 'PARALLEL'),
    maxFetchDepth: properties.getInt('MaxFetchDepth', { min: -1, fallback: -1 }),
    orphanedKeyAction: await plugins.create<OrphanedKeyAction>(
      'OrphanedKeyAction',
      properties.get('OrphanedKeyAction'),
      {
        defaultAlias: 'log',
        context: { log },
        requires: ['orphan'],
      },
    ),
    log: log.channel('Runtime'),
  };
}

export async function readQuerySettings(properties: Properties, baseDir: string): Promise<QuerySettings> {
  const given = properties.get('ResultClasses') ?? [];
  const resultClasses: EntityClass[] = [];
  for (const each of typeof given === 'string' ? given.split(/[;,]/).map((name) => name.trim()) : [given].flat()) {
    const resultClass: unknown = typeof each === 'string' ? await loadExport(each, baseDir, 'ResultClasses') : each;
    if (typeof resultClass !== 'function')
      throw new ConfigurationError(`ResultClasses holds ${describeValue(resultClass)} where a class belongs.`);
    resultClasses.push(resultClass as EntityClass);
  }
  const queryTimeout = properties.getInt('QueryTimeout', { min: -1, fallback: 0 });
  return {
    flushMode: properties.getChoice('FlushMode', ['AUTO', 'COMMIT'], 'AUTO'),
    queryTimeout: queryTimeout > 0 ? queryTimeout : undefined,
    resultClasses,
  };
}
