// The runtime's index for the tools. index.ts is the public API, and these are no part of that.
export { openUnit } from './open-unit';
export { type MappedUnit, UnitParts } from './unit-parts';
export { type MigrationSettings, readSchemaSettings, sparedBy } from './schema-settings';
export { exportMappings, type ExportOptions, importMappings, type ImportResult } from './mappings/transfer';
