import { isAbsolute, relative, resolve } from 'node:path';
import { ConfigurationError, MetadataError } from '@perdure/config';
import { loadXml, type Locate, type XmlModelSource } from '@perdure/metadata';
import type { UnitParts } from '../unit-parts';
import { createMappingDefaults, createMappingFactory, readModelSource, withStored } from './unit-mappings';

export interface ExportOptions {
  readonly format?: 'xml' | 'typescript' | undefined;
  /** Where TypeScript will be saved, for its imports. The unit's folder by default. */
  readonly outDir?: string | undefined;
}

export interface ImportResult {
  readonly classes: string[];
  /** The folder or table. */
  readonly target: string;
}

/** All of a unit's mappings, wherever they are kept, as one orm.xml or one module. */
export async function exportMappings(
  parts: UnitParts,
  { format = 'xml', outDir }: ExportOptions = {},
): Promise<string> {
  const defaults = await createMappingDefaults(parts);
  const source = await readModelSource(parts, defaults);
  const { baseDir } = parts.unit;
  if (format === 'xml')
    return loadXml().writeMappings(
      source,
      locator(source, baseDir, baseDir, (path) => path),
    );
  const locate = locator(source, baseDir, resolve(outDir ?? baseDir), (path) =>
    path.replace(/\.([cm]?)tsx?$/, '.$1js'),
  );
  return loadXml().writeTypeScript(source, { locate, nullable: defaults.nullable });
}

/** Stores orm.xml files in the unit's `MappingFactory`, once the model that results has been checked. */
export async function importMappings(parts: UnitParts, files: readonly string[]): Promise<ImportResult> {
  const factory = await createMappingFactory(parts);
  if (!factory) {
    throw new ConfigurationError(
      'The unit keeps its mappings in decorators, so there is nowhere to import to. Set MappingFactory to "file" or ' +
        '"table", or list the file in "mappingFiles".',
    );
  }
  const { readMappingDocument, readXmlFile, splitMappingDocument } = loadXml();
  const given = [...new Set(files.map((file) => resolve(file)))].map((source) => ({
    source,
    xml: readXmlFile(source),
  }));
  const documents = given.map(({ xml, source }) => readMappingDocument(xml, source));
  const added = given.flatMap(({ xml, source }) => splitMappingDocument(xml, source));
  // In any letter case, as some file systems would take two such names for one.
  const places = new Map<string, string>();
  for (const { name, place } of added) {
    const earlier = places.get(name.toLowerCase());
    if (earlier)
      throw new MetadataError([{ message: `${place}: ${earlier} is stored as "${name}" too. Remove or rename one.` }]);
    places.set(name.toLowerCase(), place);
  }

  await factory.prepare?.();
  const replaced = new Set(added.map(({ name }) => name));
  const kept = [];
  for (const { name, xml, source } of await factory.load()) {
    if (!replaced.has(name)) kept.push(readMappingDocument(xml, source));
    else assertHoldsOnly(name, xml, source, replaced);
  }
  const defaults = await createMappingDefaults(parts);
  await parts.resolve(await withStored(parts, defaults, [...kept, ...documents]), defaults);
  await factory.store(added);
  return { classes: added.filter(({ isClass }) => isClass).map(({ name }) => name), target: factory.description };
}

/** A document that was written by hand may hold more than its name says, and that must not be lost with it. */
function assertHoldsOnly(name: string, xml: string, source: string, replaced: ReadonlySet<string>): void {
  const other = loadXml()
    .splitMappingDocument(xml, source)
    .find((part) => !replaced.has(part.name));
  if (!other) return;
  const message = `${other.place}: Importing ${name} would overwrite ${other.name} here. Move that to a file of its own.`;
  throw new MetadataError([{ message }]);
}

/** Finds the module that exports a value, as a path that starts `from` a folder. */
function locator({ modules }: XmlModelSource, baseDir: string, from: string, spell: (path: string) => string): Locate {
  return (value) => {
    const [module, name = 'default'] = modules?.get(value)?.split(/#(?=[^#/\\]+$)/) ?? loadedExport(value) ?? [];
    if (module === undefined) return undefined;
    if (!module.startsWith('.') && !isAbsolute(module)) return { module, name };
    const path = relative(from, resolve(baseDir, module)).replaceAll('\\', '/');
    return { module: spell(path.startsWith('../') || isAbsolute(path) ? path : `./${path}`), name };
  };
}

/** A module that only passes a value on was started before the one that defines it, so the search runs backwards. */
function loadedExport(value: unknown): [file: string, name: string] | undefined {
  const own = Object.keys(require.cache).filter((file) => isAbsolute(file) && !/[\\/]node_modules[\\/]/.test(file));
  for (const file of own.reverse()) {
    const exported = Object(require.cache[file]?.exports) as Record<string, unknown>;
    const name = exported === value ? 'default' : Object.keys(exported).find((key) => exported[key] === value);
    if (name !== undefined) return [file, name];
  }
  return undefined;
}
