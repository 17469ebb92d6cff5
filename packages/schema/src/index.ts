export { buildSchema, type BuildSchemaOptions } from './build-schema';
export { planDdl } from './ddl-plan';
export { type DiffOptions, diffSchema, isEmpty, type SchemaDiff } from './schema-diff';
export { type ReflectOptions, reflectSchema } from './reflect/reflect-schema';
export type { SchemasList } from './reflect/schemas-list';
