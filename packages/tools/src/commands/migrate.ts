import { resolve } from 'node:path';
import type { LogChannel } from '@perdure/config';
import { type MigrationSettings, readSchemaSettings, type UnitParts } from '@perdure/runtime/unit';
import * as schema from '@perdure/schema';
import type { Database } from '@perdure/sql';
import type { UnitOptions } from '../unit/unit-options';
import { warningsOf } from '../unit/warnings';
import { requireEntities, withUnit } from '../unit/with-unit';
import { changeOptionsOf, type ChangeSchemaOptions } from './schema';

export interface MigrateOptions extends UnitOptions {
  /** Overrides the `Directory` of the `Migrations` property. */
  readonly directory?: string;
}

export interface GenerateOptions extends MigrateOptions, ChangeSchemaOptions {
  /** What follows the time in the file's name. */
  readonly name?: string;
}

export interface UpOptions extends MigrateOptions {
  /** The last migration to run. */
  readonly to?: string;
  /** Also runs migrations that are older than one already applied. */
  readonly outOfOrder?: boolean;
  readonly dryRun?: boolean;
}

export interface DownOptions extends MigrateOptions {
  /** 1 by default. */
  readonly steps?: number;
  readonly allowDataLoss?: boolean;
  readonly dryRun?: boolean;
}

async function settingsOf(parts: UnitParts, { directory }: MigrateOptions): Promise<MigrationSettings> {
  const { migrations } = await readSchemaSettings(parts);
  return directory === undefined ? migrations : { ...migrations, directory: resolve(directory) };
}

/** Running migrations takes no entities, so it works where the model has moved on, or is not deployed. */
function withMigrations<T>(
  options: MigrateOptions,
  work: (database: Database, settings: MigrationSettings & { log: LogChannel }) => Promise<T>,
): Promise<T> {
  return withUnit(options, { entities: false }, async (parts) => {
    const settings = await settingsOf(parts, options);
    return work(await parts.connect(), { ...settings, log: parts.log.channel('Schema') });
  });
}

/** Writes a migration from the difference between the model and the database. With none, it writes no file. */
export function generateMigration(options: GenerateOptions = {}): Promise<schema.GeneratedMigration> {
  return withUnit(options, { entities: true }, async (parts) => {
    const { directory, table, lockTimeout } = await settingsOf(parts, options);
    const { database, mappings } = requireEntities(parts, await parts.map());
    options.onProgress?.({ task: 'Comparing the schema' });
    return schema.generateMigration(database, mappings.repository.group, {
      ...changeOptionsOf(options),
      name: options.name ?? 'changes',
      schemas: options.schemas ?? (await readSchemaSettings(parts)).schemas,
      directory,
      table,
      lockTimeout,
      log: warningsOf(parts).log,
    });
  });
}

/** Runs the pending migrations, and gives their names. */
export function migrateUp(options: UpOptions = {}): Promise<string[]> {
  const { to, dryRun, onProgress } = options;
  return withMigrations(options, (database, settings) =>
    schema.migrateUp(database, {
      ...settings,
      to,
      dryRun,
      outOfOrder: options.outOfOrder ?? settings.outOfOrder,
      onMigration: (name) => onProgress?.({ task: `Applying ${name}` }),
    }),
  );
}

/** Undoes the migrations that ran last, and gives their names. */
export function migrateDown(options: DownOptions = {}): Promise<string[]> {
  const { steps, allowDataLoss, dryRun, onProgress } = options;
  const onMigration = (name: string): void => onProgress?.({ task: `Undoing ${name}` });
  return withMigrations(options, (database, settings) =>
    schema.migrateDown(database, { ...settings, steps, allowDataLoss, dryRun, onMigration }),
  );
}

export function migrationStatus(options: MigrateOptions = {}): Promise<schema.MigrationStatus[]> {
  return withMigrations(options, schema.migrationStatus);
}
