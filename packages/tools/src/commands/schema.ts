import { readTextFile } from '@perdure/config';
import { readSchemaSettings, sparedBy } from '@perdure/runtime/unit';
import * as schema from '@perdure/schema';
import type { SchemaModel } from '@perdure/sql';
import type { UnitOptions } from '../unit/unit-options';
import { warningsOf } from '../unit/warnings';
import { requireEntities, withUnit } from '../unit/with-unit';

export interface SchemaOptions extends UnitOptions {
  /** Overrides the `Schemas` property. */
  readonly schemas?: schema.SchemasList;
}

export interface ChangeSchemaOptions extends SchemaOptions, schema.ChangeOptions {
  /** Plans the changes, and makes none. */
  readonly dryRun?: boolean;
  readonly allowDataLoss?: boolean;
  /** False leaves foreign keys out of account. */
  readonly foreignKeys?: boolean;
}

export interface SchemaActionOptions extends ChangeSchemaOptions {
  /** Schema XML to use in place of the unit's mappings. */
  readonly schemaFile?: string;
}

export interface ReflectResult {
  readonly model: SchemaModel;
  /** The same as schema XML. */
  readonly xml: string;
  readonly warnings: readonly string[];
}

/** What a database holds. */
export function reflectSchema(options: SchemaOptions = {}): Promise<ReflectResult> {
  return withUnit(options, { entities: false, existing: true, urlSuffices: true }, async (parts) => {
    const schemas = options.schemas ?? (await readSchemaSettings(parts)).schemas;
    const { log, warnings } = warningsOf(parts);
    const database = await parts.connect();
    options.onProgress?.({ task: 'Reading the schema' });
    const model = await schema.reflectSchema(database, { schemas, log });
    return { model, xml: schema.writeSchemaXml(model), warnings };
  });
}

/** The options that the schema library takes as they are. */
export function changeOptionsOf(options: ChangeSchemaOptions): Omit<ChangeSchemaOptions, keyof SchemaOptions> {
  const { dryRun, allowDataLoss, foreignKeys, renames, fill, drop, ignore } = options;
  return { dryRun, allowDataLoss, foreignKeys, renames, fill, drop, ignore };
}

/** Brings the database in line with the mappings or a schema file, as far as the action goes. */
export async function runSchemaAction(
  action: schema.SchemaAction,
  options: SchemaActionOptions = {},
): Promise<schema.SchemaPlan> {
  const { schemaFile, onProgress } = options;
  const file = schemaFile === undefined ? undefined : schema.readSchemaXml(readTextFile(schemaFile, 'xml'), schemaFile);
  const existing = action === 'retain' || action === 'drop' || action === 'delete-contents';
  return withUnit(options, { entities: !file, urlSuffices: file !== undefined, existing }, async (parts) => {
    const { schemas, factory } = await readSchemaSettings(parts);
    const mapped = file ? undefined : requireEntities(parts, await parts.map()).mappings.repository;
    onProgress?.({ task: 'Comparing the schema' });
    return schema.runSchemaAction(await parts.connect(), action, file ?? mapped!.group, {
      ...changeOptionsOf(options),
      schemas: options.schemas ?? schemas,
      ignore: [...(options.ignore ?? []), ...(mapped ? sparedBy(action, mapped) : [])],
      factory,
      log: warningsOf(parts).log,
      onProgress: (done, total) => onProgress?.({ task: 'Changing the schema', done, total }),
    });
  });
}
