import { createLogFactory, type LogFactory, PluginRegistry, type UnitDefinition } from '@perdure/config';
import {
  checkManagedFields,
  FilterCatalog,
  IgnoreOrphanedKeys,
  LogOrphanedKeys,
  QueryCatalog,
  readFilters,
  RefuseOrphanedKeys,
} from '@perdure/kernel';
import {
  checkNativeQueries,
  MAPPING_PLUGINS,
  type MappingDefaults,
  type ResolvedMappings,
  resolveMappings,
} from '@perdure/mapping';
import { type MetaDataRepository, Problems, resolveModel, type XmlModelSource } from '@perdure/metadata';
import type { Database } from '@perdure/sql';
import { connect } from './connect';
import { createMappingDefaults, delimiting, MAPPING_FACTORIES, readModelSource } from './mappings/unit-mappings';
import { FETCH_MODES, readQuerySettings } from './settings';
import { readSchemaPrefix } from './tenancy';

const BUILT_IN_PLUGINS = {
  ...MAPPING_PLUGINS,
  MappingFactory: MAPPING_FACTORIES,
  OrphanedKeyAction: { log: LogOrphanedKeys, exception: RefuseOrphanedKeys, none: IgnoreOrphanedKeys },
};

/** A unit's model, checked and laid out in the tables of its database. */
export interface MappedUnit {
  readonly database: Database;
  readonly repository: MetaDataRepository;
  readonly mappings: ResolvedMappings;
  readonly queries: QueryCatalog;
  readonly filters: FilterCatalog;
}

/** What is open of a persistence unit. Each step runs once, when first asked for, and none changes the schema. */
export class UnitParts {
  #database: Promise<Database> | undefined;
  #mapped: Promise<MappedUnit> | undefined;

  private constructor(
    readonly unit: UnitDefinition,
    readonly plugins: PluginRegistry,
    readonly log: LogFactory,
  ) {}

  static async open(unit: UnitDefinition): Promise<UnitParts> {
    const { properties, baseDir } = unit;
    const plugins = new PluginRegistry(baseDir);
    for (const [kind, aliases] of Object.entries(BUILT_IN_PLUGINS)) {
      for (const [alias, pluginClass] of Object.entries(aliases)) plugins.register(kind, alias, pluginClass);
    }
    return new UnitParts(
      unit,
      plugins,
      await createLogFactory(properties.get('Log'), plugins, properties.get('Logger')),
    );
  }

  connect(): Promise<Database> {
    return (this.#database ??= connect(this.unit, this.plugins, this.log));
  }

  /** Connects too, as the layout depends on the database. */
  map(): Promise<MappedUnit> {
    return (this.#mapped ??= this.#map());
  }

  async close(): Promise<void> {
    // Plugins first, as one may have something left to write; the log is among the oldest, so it closes last of them.
    try {
      await this.plugins.close();
    } finally {
      await (await this.#database?.catch(() => undefined))?.close();
    }
  }

  async #map(): Promise<MappedUnit> {
    const defaults = await createMappingDefaults(this);
    return this.resolve(await readModelSource(this, defaults), defaults);
  }

  /** Checks and lays out a model, which need not be the one that the unit has now. */
  async resolve(source: XmlModelSource, given: MappingDefaults): Promise<MappedUnit> {
    const { unit, plugins, log } = this;
    const { properties } = unit;
    const defaults = source.delimitedIdentifiers ? delimiting(given) : given;
    const problems = new Problems();
    const repository = resolveModel(source, defaults, problems);

    const database = await this.connect();
    const schema = properties.getString('Schema');
    const subclassFetchMode = properties.getChoice('SubclassFetchMode', FETCH_MODES, 'JOIN');
    const sequence = properties.get('Sequence');
    const mappings = await resolveMappings(
      repository,
      { database, defaults, plugins, schema, sequence, subclassFetchMode },
      problems,
    );
    const queries = new QueryCatalog(repository, await readQuerySettings(properties, unit.baseDir));
    queries.readNamedQueries(problems);
    checkNativeQueries(repository, mappings.repository, problems);
    checkManagedFields(repository, problems);
    const filters = new FilterCatalog(
      repository,
      readFilters(repository, problems),
      readSchemaPrefix(properties, database),
    );
    problems.throwIfAny();
    database.assertReadable(mappings.repository.group.tables.flatMap(({ columns }) => columns));
    log
      .channel('MetaData')
      .info(`Mapped ${repository.entities.length} entities to ${mappings.repository.group.tables.length} tables.`);
    return { database, repository, mappings, queries, filters };
  }
}
