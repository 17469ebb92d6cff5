import { ConfigurationError, inlineUnit, loadUnit, type InlineUnit, type UnitDefinition } from '@perdure/config';
import type { MetaDataRepository } from '@perdure/metadata';
import { type MappedUnit, UnitParts } from '@perdure/runtime/unit';
import { fromWorkingDirectory, requireExisting } from './database-url';
import { loadTypeScriptFor } from './typescript-loader';
import type { UnitOptions } from './unit-options';

export interface Needs {
  /** Loads the entities. Without them a command works where the model is not built, or not deployed. */
  readonly entities: boolean;
  /** The database must be there already. */
  readonly existing?: boolean;
  /** A URL will do, where there is no persistence.json. */
  readonly urlSuffices?: boolean;
  readonly overrides?: Readonly<Record<string, unknown>>;
}

export async function readUnit(options: UnitOptions, needs: Needs): Promise<UnitDefinition> {
  const { config, unit, url } = options;
  const own = { ...needs.overrides, ...(url === undefined ? {} : { ConnectionURL: fromWorkingDirectory(url) }) };
  // The same property may be spelt in any case, and two spellings in one layer are an error.
  const isOwn = (key: string): boolean =>
    Object.keys(own).some((name) => name.toLowerCase() === key.split('.').at(-1)!.toLowerCase());
  const given = Object.entries(options.properties ?? {}).filter(([key]) => !isOwn(key));
  const overrides = { ...Object.fromEntries(given), ...own };
  const isBare = needs.urlSuffices && url !== undefined && config === undefined && unit === undefined;
  const inline: InlineUnit | undefined = isBare ? { entities: [] } : typeof unit === 'object' ? unit : undefined;
  if (inline && config !== undefined) throw new ConfigurationError('Give either a unit in code or "config", not both.');

  const read = (entities: boolean): Promise<UnitDefinition> =>
    inline
      ? inlineUnit(entities ? inline : { ...inline, entities: [] }, overrides)
      : loadUnit(unit as string | undefined, { ...overrides, ...(config && { ConfigFile: config }) }, { entities });
  const bare = await read(false);
  if (needs.existing && !bare.properties.get('ConnectionFactory'))
    requireExisting(bare.properties.getString('ConnectionURL'), bare.baseDir);
  if (!isBare) await loadTypeScriptFor(bare.baseDir);
  return needs.entities ? read(true) : bare;
}

/** Opens a unit without synchronising its schema, and closes it after `work`. */
export async function withUnit<T>(
  options: UnitOptions,
  needs: Needs,
  work: (parts: UnitParts) => Promise<T>,
): Promise<T> {
  options.onProgress?.({ task: needs.entities ? 'Loading the entities' : 'Connecting' });
  const parts = await UnitParts.open(await readUnit(options, needs));
  try {
    return await work(parts);
  } finally {
    await parts.close();
  }
}

/** A model without entities is surely a mistake, and to match it a schema action would drop everything. */
export function requireEntities<Model extends Pick<MappedUnit, 'repository'>>(parts: UnitParts, model: Model): Model {
  if (model.repository.entities.length > 0) return model;
  throw new ConfigurationError(
    `The persistence unit "${parts.unit.name}" has no entities. Check its "entities", and that they import the same ` +
      'installation of Perdure as this command runs from.',
  );
}

/** A private, empty database, on which the model can be laid out where the real one is out of reach. */
const SCRATCH = {
  ConnectionURL: 'sqlite::memory:',
  ConnectionDriverName: null,
  ConnectionUserName: null,
  ConnectionPassword: null,
  ConnectionProperties: null,
  ConnectionFactory: null,
  DBDictionary: null,
};

/** For tools that look at the classes alone. They connect only if told to, or if a MappingFactory may need to. */
export async function withModel<T>(options: UnitOptions, work: (repository: MetaDataRepository) => T): Promise<T> {
  const { properties } = await readUnit(options, { entities: false, overrides: SCRATCH });
  const connects = options.url !== undefined || properties.get('MappingFactory') !== undefined;
  const needs = { entities: true, overrides: connects ? {} : SCRATCH };
  return withUnit(options, needs, async (parts) => work(requireEntities(parts, await parts.map()).repository));
}
