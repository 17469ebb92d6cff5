import { ConfigurationError, type LogChannel, type PluginRegistry } from '@perdure/config';
import type { Database, SchemaGroup } from '@perdure/sql';
import { assertValid, differencesFrom } from '../actions/validate-schema';
import { adaptModel } from '../diff/adapt-model';
import { reflectFor } from '../diff/diff-schema';
import type { CompareOptions } from '../diff/options';
import { DynamicSchemaFactory, FileSchemaFactory, NativeSchemaFactory, TableSchemaFactory } from './built-in-factories';
import type { SchemaFactory, SchemaFactoryContext } from './schema-factory';

const KIND = 'SchemaFactory';
const BUILT_IN = {
  dynamic: DynamicSchemaFactory,
  native: NativeSchemaFactory,
  file: FileSchemaFactory,
  table: TableSchemaFactory,
};

/** Makes the plugin that the `SchemaFactory` property names. */
export function createSchemaFactory(plugins: PluginRegistry, value: unknown): Promise<SchemaFactory> {
  for (const [alias, pluginClass] of Object.entries(BUILT_IN)) plugins.register(KIND, alias, pluginClass);
  const context: SchemaFactoryContext = { baseDir: plugins.baseDir };
  return plugins.create(KIND, value, { defaultAlias: 'dynamic', context });
}

/** The start-up check: throws a SchemaValidationError if the mapping does not fit the factory's schema. */
export async function checkAgainstFactory(
  factory: SchemaFactory,
  database: Database,
  group: SchemaGroup,
  options: CompareOptions & { readonly log?: LogChannel } = {},
): Promise<void> {
  if (factory.validate) return assertValid(await factory.validate(database, group, options), options.log);
  if (!factory.readSchema) return;
  const stored = await factory.readSchema(database);
  if (!stored) {
    throw new ConfigurationError(
      'SchemaFactory: no schema has been stored yet. Store one with "perdure schema add" or with SynchronizeMappings.',
    );
  }
  const { dictionary } = database;
  const model = adaptModel(dictionary, group, []);
  // The database is asked only how it resolves names.
  const reflection = await reflectFor(database.session(), dictionary, model, { onlyModel: true });
  const differences = await differencesFrom(
    database,
    { ...reflection, model: adaptModel(dictionary, stored, []) },
    model,
    options,
  );
  assertValid(differences, options.log, 'the stored schema');
}
