export { describeGroup } from '@perdure/sql';
export { SCHEMA_ACTIONS, type SchemaAction } from './actions/plan-changes';
export { type ActionOptions, runSchemaAction, type SchemaPlan } from './actions/run-action';
export { assertValid, validateSchema } from './actions/validate-schema';
export { buildSchema, type BuildSchemaOptions } from './build-schema';
export type { SchemaChange } from './diff/describe-changes';
export type { ChangeOptions, CompareOptions, SchemaSource } from './diff/options';
export {
  DataLossError,
  MigrationError,
  SchemaChangeError,
  type SchemaDifference,
  SchemaValidationError,
} from './errors';
export type { SchemaFactory, SchemaFactoryContext } from './factories/schema-factory';
export { checkAgainstFactory, createSchemaFactory } from './factories/use-factory';
export { type GeneratedMigration, generateMigration, type GenerateOptions } from './migrations/generate-migration';
export {
  DEFAULT_MIGRATIONS_TABLE,
  type MigrationOptions,
  type MigrationStatus,
  migrationStatus,
} from './migrations/migration-history';
export { type DownOptions, migrateDown, migrateUp, type UpOptions } from './migrations/run-migrations';
export { type ReflectOptions, reflectSchema } from './reflect/reflect-schema';
export type { SchemasList } from './reflect/schemas-list';
export { readSchemaXml } from './xml/read-schema-xml';
export { writeSchemaXml } from './xml/write-schema-xml';
