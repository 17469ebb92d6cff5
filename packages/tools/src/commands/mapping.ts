import { dirname, resolve } from 'node:path';
import { IllegalArgumentError } from '@perdure/config';
import * as runtime from '@perdure/runtime/unit';
import { type SchemaDifference, type SchemaPlan, validateSchema } from '@perdure/schema';
import { type GeneratedFile, type WriteOptions, writeUnlessEdited } from '../code/write-files';
import type { UnitOptions } from '../unit/unit-options';
import { requireEntities, withUnit } from '../unit/with-unit';
import { type ChangeSchemaOptions, runSchemaAction, type SchemaOptions } from './schema';

export interface ValidateOptions extends SchemaOptions, Pick<ChangeSchemaOptions, 'foreignKeys' | 'ignore'> {}

export interface ValidateResult {
  /** No difference is an error. */
  readonly valid: boolean;
  readonly entities: number;
  readonly differences: readonly SchemaDifference[];
}

export interface ExportOptions extends UnitOptions, WriteOptions {
  /** By default `'typescript'` for a `file` that ends in `.ts`, and else `'xml'`. */
  readonly format?: 'xml' | 'typescript';
  /** Without one, nothing is written. */
  readonly file?: string;
}

/** Creates whatever the mappings need and the database lacks. */
export function buildSchema(options: ChangeSchemaOptions = {}): Promise<SchemaPlan> {
  return runSchemaAction('add', options);
}

/** Compares the mappings with the database, and changes nothing. A mistake in the mappings is a `MetadataError`. */
export function validateMappings(options: ValidateOptions = {}): Promise<ValidateResult> {
  const { foreignKeys, ignore } = options;
  return withUnit(options, { entities: true, existing: true }, async (parts) => {
    const schemas = options.schemas ?? (await runtime.readSchemaSettings(parts)).schemas;
    const { database, repository, mappings } = requireEntities(parts, await parts.map());
    options.onProgress?.({ task: 'Comparing the schema' });
    const differences = await validateSchema(database, mappings.repository.group, { foreignKeys, ignore, schemas });
    const valid = differences.every(({ severity }) => severity !== 'error');
    return { valid, entities: repository.entities.length, differences };
  });
}

/** Stores the mappings of orm.xml files in the unit's `MappingFactory`. */
export function importMappings(
  options: UnitOptions & { readonly files: readonly string[] },
): Promise<{ readonly classes: readonly string[]; readonly target: string }> {
  const files = options.files.map((file) => resolve(file));
  return withUnit(options, { entities: true }, (parts) => runtime.importMappings(parts, files));
}

/** The unit's mappings, from every source, as one orm.xml or one module of decorated classes. */
export async function exportMappings(
  options: ExportOptions = {},
): Promise<{ readonly text: string; readonly file: GeneratedFile | undefined }> {
  const path = options.file === undefined ? undefined : resolve(options.file);
  const format = options.format ?? (/\.[cm]?ts$/.test(path ?? '') ? 'typescript' : 'xml');
  if (format !== 'xml' && format !== 'typescript')
    throw new IllegalArgumentError(`The format is "xml" or "typescript", not "${String(format)}".`);
  const outDir = path === undefined ? process.cwd() : dirname(path);
  const text = await withUnit(options, { entities: true }, (parts) =>
    runtime.exportMappings(parts, { format, outDir }),
  );
  return { text, file: path === undefined ? undefined : writeUnlessEdited(path, text, options) };
}
