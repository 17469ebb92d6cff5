import { ConfigurationError, readOptions, parsePluginString } from '@perdure/config';
import type { MappingDefaults } from '@perdure/mapping';
import { loadXml, type MappingDocument, type XmlModelSource } from '@perdure/metadata';
import { DBIdentifier } from '@perdure/sql';
import type { UnitParts } from '../unit-parts';
import { FileMappingFactory, type MappingFactory, type MappingFactoryContext } from './mapping-factory';
import { TableMappingFactory } from './table-mapping-factory';

export const MAPPING_FACTORIES = { file: FileMappingFactory, table: TableMappingFactory };

/** The unit's `MappingFactory`; none where decorators and `mappingFiles` hold everything. */
export async function createMappingFactory(parts: UnitParts): Promise<MappingFactory | undefined> {
  const { properties, baseDir } = parts.unit;
  const mapping = properties.getString('Mapping');
  const value = properties.get('MappingFactory');
  if (value === undefined && mapping === undefined) return undefined;
  const spec = typeof value === 'string' ? parsePluginString(value, 'MappingFactory') : undefined;
  if (spec?.alias?.toLowerCase() === 'decorators') {
    readOptions('MappingFactory', {}, spec);
    if (mapping === undefined) return undefined;
    throw new ConfigurationError(
      'Mapping names a set of stored mappings, so MappingFactory must be "file" or "table".',
    );
  }
  if (mapping !== undefined && !/^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(mapping))
    throw new ConfigurationError(`Mapping must be a name of letters, digits, "_", "." and "-", not "${mapping}".`);
  const context: MappingFactoryContext = {
    mapping: mapping ?? 'default',
    baseDir,
    schema: properties.getString('Schema'),
    log: parts.log.channel('Schema'),
    connect: () => parts.connect(),
  };
  return parts.plugins.create('MappingFactory', value, { defaultAlias: 'file', requires: ['load', 'store'], context });
}

export function createMappingDefaults({ plugins, unit }: UnitParts): Promise<MappingDefaults> {
  return plugins.create('MappingDefaults', unit.properties.get('MappingDefaults'), {
    defaultAlias: 'default',
    requires: ['tableName', 'columnName', 'identifier'],
  });
}

/** The unit's classes, as decorators, then `mappingFiles`, then the `MappingFactory` map them. */
export async function readModelSource(parts: UnitParts, defaults: MappingDefaults): Promise<XmlModelSource> {
  const factory = await createMappingFactory(parts);
  if (!factory) return parts.unit.mappingFiles.length > 0 ? withStored(parts, defaults, []) : parts.unit;
  const stored = await factory.load();
  // Going on would let a misspelt name choose other tables without a word.
  if (stored.length === 0) {
    throw new ConfigurationError(
      `MappingFactory: ${factory.description} has no mappings named "${parts.unit.properties.getString('Mapping') ?? 'default'}". ` +
        'Check the Mapping property, or store them with "perdure mapping import".',
    );
  }
  return withStored(
    parts,
    defaults,
    stored.map(({ xml, source }) => loadXml().readMappingDocument(xml, source)),
  );
}

export function withStored(
  { unit }: UnitParts,
  defaults: MappingDefaults,
  stored: readonly MappingDocument[],
): Promise<XmlModelSource> {
  const { applyMappings, readMappingDocument, readXmlFile } = loadXml();
  const files = [...new Set(unit.mappingFiles)].map((file) => readMappingDocument(readXmlFile(file), file));
  return applyMappings(unit, [files, stored], {
    baseDir: unit.baseDir,
    subclassStrategy: defaults.options.subclassStrategy,
  });
}

/** The same defaults, with every name taken as if it were in quotes. An instance may serve other factories too. */
export function delimiting(defaults: MappingDefaults): MappingDefaults {
  const exact = ({ name, schema }: DBIdentifier): DBIdentifier =>
    DBIdentifier.exact(name).inSchema(schema && exact(schema));
  return new Proxy(defaults, {
    get(target, key): unknown {
      if (key === 'identifier' || key === 'generatedIdentifier') return (name: string) => exact(target[key](name));
      const member: unknown = Reflect.get(target, key);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}
