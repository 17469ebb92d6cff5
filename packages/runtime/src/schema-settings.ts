import { resolve } from 'node:path';
import { ConfigurationError, describeValue, readOptions } from '@perdure/config';
import type { MappingRepository } from '@perdure/mapping';
import type * as Schema from '@perdure/schema';
import { describeGroup, displayName } from '@perdure/sql';
import type { UnitParts } from './unit-parts';

const MIGRATION_KEYS = {
  Directory: { type: 'string', default: 'migrations' },
  Table: { type: 'string', default: 'perdure_migrations' },
  OutOfOrder: { type: 'boolean', default: false },
  LockTimeout: { type: 'int', min: 0, default: 600_000 },
} as const;

export interface MigrationSettings {
  readonly directory: string;
  readonly table: string;
  readonly outOfOrder: boolean;
  readonly lockTimeout: number;
}

/** The properties that say how a unit's schema is read and changed. */
export interface SchemaSettings {
  readonly schemas: Schema.SchemasList | undefined;
  /** Undefined unless `SchemaFactory` is set. */
  readonly factory: Schema.SchemaFactory | undefined;
  readonly migrations: MigrationSettings;
}

/** Most applications never touch the schema, and so never load this. */
export const schemaLibrary = (): typeof Schema => require('@perdure/schema') as typeof Schema;

export async function readSchemaSettings({ unit, plugins }: UnitParts): Promise<SchemaSettings> {
  const { properties, baseDir } = unit;
  const schemas = properties.get('Schemas');
  if (![schemas ?? []].flat().every((entry) => typeof entry === 'string'))
    throw new ConfigurationError(`Schemas must be text or a list of texts, not ${describeValue(schemas)}.`);
  const migrations = readOptions('Migrations', MIGRATION_KEYS, properties.get('Migrations'));
  const factory = properties.get('SchemaFactory');
  return {
    schemas: schemas as Schema.SchemasList | undefined,
    factory: factory === undefined ? undefined : await schemaLibrary().createSchemaFactory(plugins, factory),
    migrations: { ...migrations, directory: resolve(baseDir, migrations.directory) },
  };
}

/** What an action must leave alone. Were counters emptied with the rows, running factories would issue ids twice. */
export function sparedBy(action: Schema.SchemaAction, { group, counterTables }: MappingRepository): string[] {
  if (action !== 'delete-contents') return [];
  return describeGroup(group)
    .tables.filter((_, index) => counterTables.has(group.tables[index]))
    .map(displayName);
}
