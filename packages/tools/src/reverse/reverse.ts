import { dirname, join, parse, resolve } from 'node:path';
import { ConfigurationError, IllegalArgumentError, readTextFile } from '@perdure/config';
import { readSchemaSettings } from '@perdure/runtime/unit';
import { readSchemaXml, reflectSchema, type SchemasList } from '@perdure/schema';
import { displayName, type SchemaModel } from '@perdure/sql';
import { printIndex, printModules } from '../code/print-code';
import {
  type GeneratedFile,
  importSuffixIn,
  regenerate,
  type WriteOptions,
  writeUnlessEdited,
} from '../code/write-files';
import { configPathFor, pathFrom, printConfig } from '../unit/config-file';
import { fileOf, storedUrl } from '../unit/database-url';
import { warningsOf } from '../unit/warnings';
import type { UnitOptions } from '../unit/unit-options';
import { withUnit } from '../unit/with-unit';
import { buildClasses } from './build-classes';
import { isView, ReverseContext, type ReverseNote } from './context';
import { loadCustomizer, type ReverseCustomizer } from './customizer';
import { printMappingFile } from './mapping-file';
import { PropertiesCustomizer } from './properties-customizer';
import { TypeMap, type TypeMapSource } from './type-map';
import { type ExaminedViews, examineViews } from './view-keys';

const RECORD = '.perdure-reverse.json';

/**
 * With `url` or `schemaFile`, `config` and `unit` say where the new persistence.json goes and what its unit is called.
 * With neither, they name the unit whose database is read.
 */
export interface ReverseOptions extends UnitOptions, WriteOptions {
  /** The folder for the classes. */
  readonly out: string;
  /** Schema XML to read in place of a database. */
  readonly schemaFile?: string;
  /** The schemas and tables to read, as in the `Schemas` property. */
  readonly schemas?: SchemasList;
  /** `'xml'` writes plain classes and an orm.xml. */
  readonly format?: 'decorators' | 'xml';
  readonly typeMap?: TypeMapSource;
  /** A properties file, a module (`./file.ts` or `./file.ts#Export`), or the customizer itself. */
  readonly customizer?: string | ReverseCustomizer;
  /** True by default. */
  readonly views?: boolean;
  /** True by default. */
  readonly inverseRelations?: boolean;
  /** Starts class names with the schema's. */
  readonly useSchemaName?: boolean;
  /** Names relations after their constraints. */
  readonly useForeignKeyName?: boolean;
  /** Leaves out the id field wherever the database generates the key. */
  readonly datastoreIdentity?: boolean;
  /** Generates an identity class for each composite id. */
  readonly idClasses?: boolean;
}

export interface ReverseResult {
  readonly entities: readonly { readonly name: string; readonly table: string }[];
  readonly files: readonly GeneratedFile[];
  /** The persistence.json, unless it was read from. */
  readonly config: GeneratedFile | undefined;
  readonly notes: readonly ReverseNote[];
}

/** Writes entity classes for the tables and views of an existing database. */
export async function reverse(options: ReverseOptions): Promise<ReverseResult> {
  const { format = 'decorators' } = options;
  if (!options.out) throw new IllegalArgumentError('Name the folder for the classes in "out".');
  if (format !== 'decorators' && format !== 'xml')
    throw new IllegalArgumentError(`The format is "decorators" or "xml", not "${String(format)}".`);
  const out = resolve(options.out);
  const customizer = await loadCustomizer(options.customizer);
  const typeMap = new TypeMap(options.typeMap);
  const source = options.schemaFile === undefined ? await readDatabase(options) : readFile(options, options.schemaFile);

  const context = new ReverseContext({
    customizer,
    typeMap,
    inverseRelations: options.inverseRelations ?? true,
    useSchemaName: options.useSchemaName ?? false,
    useForeignKeyName: options.useForeignKeyName ?? false,
    datastoreIdentity: options.datastoreIdentity ?? false,
    idClasses: options.idClasses ?? false,
    viewKeys: source.keys,
  });
  const modules = buildClasses(context, source.model);
  const unused = [
    ...typeMap.unused().map((type) => `The type map's ${type}`),
    ...(customizer instanceof PropertiesCustomizer ? customizer.unused() : []),
  ];
  const notes = [
    ...source.notes,
    ...context.notes,
    ...unused.map((object) => ({ object, message: 'Matches nothing.' })),
  ];
  if (modules.length === 0) {
    const reasons = notes.map(({ object, message }) => `\n  - ${object}: ${message}`).join('');
    throw new ConfigurationError(`There is no table to make a class of.${reasons}`);
  }

  const print = { importSuffix: importSuffixIn(out), decorators: format === 'decorators' };
  const texts = printModules(modules, print).set('index.ts', printIndex(modules, print));
  if (format === 'xml') texts.set('orm.xml', printMappingFile(modules));
  const files = regenerate(out, RECORD, texts, options);
  const config = (options.url ?? options.schemaFile) === undefined ? undefined : writeConfig(options, out);
  const entities = [...context.entities.values()].map(({ code, plan }) => ({
    name: code.name,
    table: displayName(plan.table),
  }));
  return { entities: entities.sort((a, b) => (a.name < b.name ? -1 : 1)), files, config, notes };
}

function chosenTables(model: SchemaModel, { views = true }: ReverseOptions): SchemaModel {
  return { ...model, tables: model.tables.filter((table) => views || !isView(table)) };
}

function readFile(options: ReverseOptions, file: string): ExaminedViews {
  if (options.schemas !== undefined)
    throw new IllegalArgumentError('"schemas" chooses from a database. Remove tables from the schema file instead.');
  return { model: chosenTables(readSchemaXml(readTextFile(file, 'xml'), file), options), keys: new Map(), notes: [] };
}

function readDatabase(options: ReverseOptions): Promise<ExaminedViews> {
  const { url, onProgress } = options;
  const source = url === undefined ? options : { url, onProgress, properties: options.properties };
  return withUnit(source, { entities: false, existing: true, urlSuffices: true }, async (parts) => {
    const database = await parts.connect();
    onProgress?.({ task: 'Reading the schema' });
    const schemas = options.schemas ?? (await readSchemaSettings(parts)).schemas;
    const { log, warnings } = warningsOf(parts);
    const model = chosenTables(await reflectSchema(database, { schemas, log }), options);
    const examined = await examineViews(database, model, onProgress);
    return { ...examined, notes: [...warnings.map((message) => ({ object: 'Schemas', message })), ...examined.notes] };
  });
}

/** Never over an existing file, which may hold other units and settings. */
function writeConfig(options: ReverseOptions, out: string): GeneratedFile {
  const { url, unit, schemas, dryRun } = options;
  const path = configPathFor(options.config, out);
  const database =
    fileOf(url, '.') ?? options.schemaFile ?? /\/\/.*\/([\w-]+)(?:\?|$)/.exec(url?.split('?')[0] ?? '')?.[1];
  const text = printConfig(path, {
    name: typeof unit === 'string' ? unit : parse(database ?? 'default').name,
    entities: [`${pathFrom(path, out).replace(/\/$/, '')}/*.ts`],
    mappingFiles: options.format === 'xml' ? [pathFrom(path, join(out, 'orm.xml'))] : undefined,
    properties: {
      ConnectionURL: storedUrl(url, dirname(path)),
      Schemas: typeof schemas === 'string' ? schemas : schemas?.join(', '),
    },
  });
  return writeUnlessEdited(path, text, { dryRun });
}
