import {
  ConfigurationError,
  createLogFactory,
  type LogFactory,
  PluginRegistry,
  type UnitDefinition,
} from '@perdure/config';
import {
  createFactory,
  enclosingHandle,
  type EntityManagerFactory,
  IgnoreOrphanedKeys,
  LogOrphanedKeys,
  QueryCatalog,
  RefuseOrphanedKeys,
} from '@perdure/kernel';
import { checkNativeQueries, MAPPING_PLUGINS, type MappingDefaults, resolveMappings, SqlStore } from '@perdure/mapping';
import { Problems, resolveModel } from '@perdure/metadata';
import { type Database, openDatabase, type SqlSession } from '@perdure/sql';
import { FETCH_MODES, readKernelSettings, readQuerySettings } from './settings';
import { readSynchronize } from './synchronize';

const BUILT_IN_PLUGINS = {
  ...MAPPING_PLUGINS,
  OrphanedKeyAction: { log: LogOrphanedKeys, exception: RefuseOrphanedKeys, none: IgnoreOrphanedKeys },
};

/** Wires the parts of a persistence unit together. If any step fails, whatever was opened is closed again. */
export async function openUnit(unit: UnitDefinition): Promise<EntityManagerFactory> {
  const { properties } = unit;
  const plugins = new PluginRegistry(unit.baseDir);
  for (const [kind, aliases] of Object.entries(BUILT_IN_PLUGINS)) {
    for (const [alias, pluginClass] of Object.entries(aliases)) plugins.register(kind, alias, pluginClass);
  }
  let database: Database | undefined;
  const close = async (): Promise<void> => {
    // Plugins first, as one may have something left to write; the log is among the oldest, so it closes last of them.
    try {
      await plugins.close();
    } finally {
      await database?.close();
    }
  };

  try {
    if (unit.mappingFiles.length > 0) {
      throw new ConfigurationError(
        '"mappingFiles" must be empty: XML mappings are not supported. Map the classes with decorators or defineEntity.',
      );
    }
    const log = await createLogFactory(properties.get('Log'), plugins, properties.get('Logger'));
    const settings = await readKernelSettings(properties, plugins, log);
    const synchronize = readSynchronize(properties.get('SynchronizeMappings'));
    const defaults = await plugins.create<MappingDefaults>('MappingDefaults', properties.get('MappingDefaults'), {
      defaultAlias: 'default',
      requires: ['tableName', 'columnName', 'identifier'],
    });
    const problems = new Problems();
    const repository = resolveModel(unit, defaults, problems);

    database = await connect(unit, plugins, log);
    database.enclosingSession = () => enclosingHandle() as SqlSession | undefined;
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
    problems.throwIfAny();
    log
      .channel('MetaData')
      .info(`Mapped ${repository.entities.length} entities to ${mappings.repository.group.tables.length} tables.`);
    await synchronize?.(database, mappings.repository.group, log);
    log.channel('Runtime').info(`Persistence unit "${unit.name}" is open on ${database.dictionary.name}.`);
    return createFactory({ repository, store: new SqlStore(database, mappings), settings, queries, close });
  } catch (error) {
    // The first error is the one to act on.
    await close().catch(() => undefined);
    throw error;
  }
}

function connect({ properties, baseDir }: UnitDefinition, plugins: PluginRegistry, log: LogFactory): Promise<Database> {
  return openDatabase({
    url: properties.getString('ConnectionURL'),
    driverName: properties.getString('ConnectionDriverName'),
    userName: properties.getString('ConnectionUserName'),
    password: properties.getString('ConnectionPassword'),
    connectionProperties: properties.get('ConnectionProperties'),
    pool: properties.get('ConnectionPool'),
    connectionFactory: properties.get('ConnectionFactory'),
    dictionary: properties.get('DBDictionary'),
    baseDir,
    plugins,
    log,
  });
}
