import type { PluginClass, PluginRegistry } from '@perdure/config';
import { type FetchMode, type MetaDataRepository, type Problems } from '@perdure/metadata';
import { type Database, SchemaGroup } from '@perdure/sql';
import { JpaMappingDefaults } from '../defaults/jpa-mapping-defaults';
import { MappingDefaults } from '../defaults/mapping-defaults';
import { XmlHandler } from '../handlers/xml-handler';
import { ClassMapping } from '../model/class-mapping';
import { MappingRepository } from '../model/mapping-repository';
import { SEQUENCE_PLUGINS, Sequences } from '../sequences/sequences';
import {
  FlatClassStrategy,
  FullClassStrategy,
  NoneClassStrategy,
  VerticalClassStrategy,
} from '../strategies/class-strategies';
import * as discriminators from '../strategies/discriminator-strategies';
import * as versions from '../strategies/version-strategies';
import { mapDiscriminator, mapTables, mapVersion } from './map-classes';
import { checkConstraintNames, deferRequiredCycles } from './map-constraints';
import { FieldMapper, findReadBack } from './map-fields';
import { KeyMapper } from './map-keys';
import { Mapper } from './mapper';

/** The built-in plugins of this package, by kind and alias. */
export const MAPPING_PLUGINS: Readonly<Record<string, Readonly<Record<string, PluginClass>>>> = {
  MappingDefaults: { default: MappingDefaults, jpa: JpaMappingDefaults },
  ClassStrategy: {
    full: FullClassStrategy,
    flat: FlatClassStrategy,
    vertical: VerticalClassStrategy,
    none: NoneClassStrategy,
  },
  DiscriminatorStrategy: {
    'value-map': discriminators.ValueMapDiscriminatorStrategy,
    'class-name': discriminators.ClassNameDiscriminatorStrategy,
    'subclass-join': discriminators.SubclassJoinDiscriminatorStrategy,
    none: discriminators.SubclassJoinDiscriminatorStrategy,
    final: discriminators.SubclassJoinDiscriminatorStrategy,
  },
  VersionStrategy: {
    'version-number': versions.NumberVersionStrategy,
    'version-numbers': versions.NumberVersionStrategy,
    timestamp: versions.TimestampVersionStrategy,
    'state-comparison': versions.StateComparisonVersionStrategy,
    none: versions.NoneVersionStrategy,
  },
  ValueHandler: { xml: XmlHandler },
  Sequence: SEQUENCE_PLUGINS,
};

export interface MappingSettings {
  readonly database: Database;
  readonly defaults: MappingDefaults;
  readonly plugins: PluginRegistry;
  /** The `Schema` and `Sequence` properties. */
  readonly schema: string | undefined;
  readonly sequence: unknown;
  readonly subclassFetchMode: FetchMode;
}

export interface ResolvedMappings {
  readonly repository: MappingRepository;
  readonly sequences: Sequences;
}

/** Lays a model out in tables. Mistakes go to `problems`, and the rest is mapped as far as it can be. */
export async function resolveMappings(
  model: MetaDataRepository,
  settings: MappingSettings,
  problems: Problems,
): Promise<ResolvedMappings> {
  const { database, defaults, plugins, schema } = settings;
  const repository = new MappingRepository(new SchemaGroup(database.dictionary));
  const { mappings } = repository;
  const mapper = new Mapper(
    repository,
    defaults,
    plugins,
    problems,
    schema === undefined ? undefined : defaults.identifier(schema),
  );
  for (const type of model.entities)
    mappings.push(new ClassMapping(type, type.superclass && repository.of(type.superclass)));
  const forEach = async (
    chosen: readonly ClassMapping[],
    step: (mapping: ClassMapping) => void | Promise<void>,
  ): Promise<void> => {
    for (const mapping of chosen) await mapper.guard(mapping.type, () => step(mapping));
  };

  const fields = new FieldMapper(mapper);
  const keys = new KeyMapper(mapper);
  await forEach(mappings, (mapping) => fields.chooseStrategies(mapping));
  await forEach(mappings, (mapping) => mapTables(mapper, mapping, settings.subclassFetchMode));
  await forEach(mappings, (mapping) => keys.map(mapping));
  await forEach(
    mappings.filter(({ layout }) => layout === 'own'),
    (base) => mapDiscriminator(mapper, base),
  );
  await fields.mapAll(mappings);
  await forEach(
    mappings.filter(({ superclass }) => !superclass),
    (root) => mapVersion(mapper, root),
  );
  await forEach(mappings, (mapping) => mapping.stored && mapping.strategy.mapColumns?.(mapping, mapper));

  const sequences = new Sequences(mapper, database, model);
  await sequences.resolve(settings.sequence);
  for (const [subject, step] of mapper.finishing) await mapper.guard(subject, step);
  checkConstraintNames(mapper);
  deferRequiredCycles(mapper);
  await forEach(mappings, findReadBack);
  return { repository, sequences };
}
