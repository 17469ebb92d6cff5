import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ConfigurationError, readOptions, suggest } from '@perdure/config';
import type { SchemaAction } from '@perdure/schema';
import type { Database } from '@perdure/sql';
import { exportMappings, importMappings } from './mappings/transfer';
import { readSchemaSettings, schemaLibrary, type SchemaSettings, sparedBy } from './schema-settings';
import { readSwitch } from './settings';
import { createSchema } from './tenancy';
import type { UnitParts } from './unit-parts';

const NAME = 'SynchronizeMappings';
const ALIASES = [
  'false',
  'none',
  'buildSchema',
  'build-schema',
  'add',
  'refresh',
  'retain',
  'validate',
  'migrate',
  'import',
  'export',
] as const;

const COMPARE_KEYS = { ForeignKeys: { type: 'boolean', default: true } } as const;
const CHANGE_KEYS = { ...COMPARE_KEYS, AllowDataLoss: { type: 'boolean', default: false } } as const;
const BUILD_KEYS = { ...CHANGE_KEYS, SchemaAction: { type: 'list', default: ['add'] } } as const;

/** `schema` is a tenant's. */
type Step = (parts: UnitParts, settings: SchemaSettings, schema?: string) => Promise<unknown>;

const within = (database: Database, schema: string | undefined): Database =>
  schema === undefined ? database : database.inSchema(schema);

/** Does what `SynchronizeMappings` says, and then checks the mappings against the `SchemaFactory`. */
export async function synchronize(parts: UnitParts): Promise<void> {
  const step = readStep(parts.unit.properties.get(NAME));
  const settings = await readSchemaSettings(parts);
  await step?.(parts, settings);
  const { factory, schemas } = settings;
  if (!factory) return;
  const { database, mappings } = await parts.map();
  const log = parts.log.channel('Schema');
  await schemaLibrary().checkAgainstFactory(factory, database, mappings.repository.group, { log, schemas });
}

/** Creates a tenant's schema, and takes in it the step that `action`, or else `SynchronizeMappings`, names. */
export async function synchronizeTenant(parts: UnitParts, schema: string, action: string | undefined): Promise<void> {
  const value = action ?? parts.unit.properties.get(NAME);
  const step = readStep(value);
  if (!step || ['import', 'export'].includes(readSwitch(NAME, value, ALIASES, 'buildSchema').alias)) {
    throw new ConfigurationError(
      `prepareTenant() has nothing to do. Give it { synchronize: 'migrate' } or 'buildSchema', or set ${NAME}.`,
    );
  }
  await createSchema(await parts.connect(), schema);
  await step(parts, await readSchemaSettings(parts), schema);
}

function readStep(value: unknown): Step | undefined {
  const { alias, keys } = readSwitch(NAME, value, ALIASES, 'buildSchema');
  switch (alias) {
    case 'false':
    case 'none':
      return void readOptions(NAME, {}, keys);
    case 'buildSchema':
    case 'build-schema': {
      const { schemaAction, ...options } = readOptions(NAME, BUILD_KEYS, keys);
      return changeSchema(schemaAction.map(schemaActionOf), options);
    }
    case 'add':
    case 'refresh':
    case 'retain':
      return changeSchema([alias], readOptions(NAME, CHANGE_KEYS, keys));
    case 'validate':
      return validate(readOptions(NAME, COMPARE_KEYS, keys));
    case 'migrate':
      readOptions(NAME, {}, keys);
      // The model is checked first, so that a release which cannot start leaves the schema as it was.
      return async (parts, { migrations }, schema) =>
        schemaLibrary().migrateUp(within((await parts.map()).database, schema), {
          ...migrations,
          log: parts.log.channel('Schema'),
        });
    case 'import': {
      const { files } = readOptions(NAME, { Files: { type: 'list' } }, keys);
      if (!files?.length) throw new ConfigurationError(`${NAME}: name the files, as in import(Files=orm.xml).`);
      return (parts) =>
        importMappings(
          parts,
          files.map((file) => resolve(parts.unit.baseDir, file)),
        );
    }
    case 'export':
      return exportTo(readOptions(NAME, { File: { type: 'string' } }, keys).file);
  }
}

/** OpenJPA writes `deleteTableContents`. */
function schemaActionOf(name: string): SchemaAction {
  const { SCHEMA_ACTIONS } = schemaLibrary();
  const wanted = name.toLowerCase().replace('deletetablecontents', 'delete-contents');
  const action = SCHEMA_ACTIONS.find((each) => each === wanted);
  if (action) return action;
  throw new ConfigurationError(
    `${NAME}: the SchemaAction "${name}" is not one of ${SCHEMA_ACTIONS.join(', ')}.${suggest(name, SCHEMA_ACTIONS)}`,
  );
}

function changeSchema(
  actions: readonly SchemaAction[],
  options: { foreignKeys: boolean; allowDataLoss: boolean },
): Step {
  return async (parts, { schemas, factory }, schema) => {
    const { database, mappings } = await parts.map();
    const settings = { ...options, schemas, factory, log: parts.log.channel('Schema') };
    for (const action of actions) {
      const ignore = sparedBy(action, mappings.repository);
      await schemaLibrary().runSchemaAction(within(database, schema), action, mappings.repository.group, {
        ...settings,
        ignore,
      });
    }
  };
}

function validate({ foreignKeys }: { foreignKeys: boolean }): Step {
  return async (parts, { schemas }, schema) => {
    const { database, mappings } = await parts.map();
    const { assertValid, validateSchema } = schemaLibrary();
    const differences = await validateSchema(within(database, schema), mappings.repository.group, {
      foreignKeys,
      schemas,
    });
    assertValid(differences, parts.log.channel('Schema'));
  };
}

function exportTo(file: string | undefined): Step {
  if (!file) throw new ConfigurationError(`${NAME}: name the file, as in export(File=orm.xml).`);
  return async (parts) => {
    const path = resolve(parts.unit.baseDir, file);
    const outDir = dirname(path);
    const text = await exportMappings(parts, { format: /\.[cm]?ts$/.test(path) ? 'typescript' : 'xml', outDir });
    mkdirSync(outDir, { recursive: true });
    writeFileSync(path, text);
  };
}
