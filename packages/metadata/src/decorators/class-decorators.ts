import type { FetchMode, InheritanceType } from '../annotations/constants';
import type { ClassThunk } from '../annotations/entity-class';
import type * as Model from '../annotations/model-options';
import type * as Schema from '../annotations/schema-options';
import { annotate, type MappingDecorator, type Requires, type Takes, withList, withOptions } from './decorator';

export const Entity: Takes<Model.EntityOptions> = withOptions('Entity');
/** Lends its fields, callbacks and listeners to entities that extend it; it has no table of its own. */
export const MappedSuperclass: Takes<Model.EmbeddableOptions> = withOptions('MappedSuperclass');
export const Embeddable: Takes<Model.EmbeddableOptions> = withOptions('Embeddable');
export const Table: Takes<Schema.TableOptions> = withOptions('Table');
export const SecondaryTable: Requires<Schema.SecondaryTableOptions> = withOptions('SecondaryTable');
export const SecondaryTables: Requires<readonly Schema.SecondaryTableOptions[]> = withList('SecondaryTable');

export const IdClass = (target: ClassThunk): MappingDecorator => annotate('IdClass', { target });
/** The entity has no id field; `em.getObjectId` gives the generated key. */
export const DataStoreId: Takes<Model.GeneratedValueOptions> = withOptions('DataStoreId');
export const DataStoreIdColumn: Takes<Schema.ColumnOptions> = withOptions('DataStoreIdColumn');
export const SequenceGenerator: Takes<Model.SequenceGeneratorOptions> = withOptions('SequenceGenerator');
export const SequenceGenerators: Requires<readonly Model.SequenceGeneratorOptions[]> = withList('SequenceGenerator');
export const TableGenerator: Takes<Model.TableGeneratorOptions> = withOptions('TableGenerator');
export const TableGenerators: Requires<readonly Model.TableGeneratorOptions[]> = withList('TableGenerator');

/** On a root class, how its subclasses are stored; on a subclass, how it and its own subclasses are. */
export const Inheritance: Takes<{ strategy?: InheritanceType }> = withOptions('Inheritance');
export const PrimaryKeyJoinColumn: Takes<Schema.JoinColumnOptions> = withOptions('PrimaryKeyJoinColumn');
export const PrimaryKeyJoinColumns: Requires<readonly Schema.JoinColumnOptions[]> = withList('PrimaryKeyJoinColumn');
export const DiscriminatorColumn: Takes<Schema.DiscriminatorColumnOptions> = withOptions('DiscriminatorColumn');
export const DiscriminatorValue = (value: string | number): MappingDecorator =>
  annotate('DiscriminatorValue', { value });
export const DiscriminatorStrategy = (value: Model.PluginSource): MappingDecorator =>
  annotate('DiscriminatorStrategy', { value });
export const SubclassFetchMode = (value: FetchMode): MappingDecorator => annotate('SubclassFetchMode', { value });

export const VersionStrategy = (value: Model.PluginSource): MappingDecorator => annotate('VersionStrategy', { value });
export const VersionColumn: Takes<Schema.VersionColumnOptions> = withOptions('VersionColumn');
export const VersionColumns: Requires<readonly Schema.VersionColumnOptions[]> = withList('VersionColumn');

export const FetchGroup: Requires<Model.FetchGroupOptions> = withOptions('FetchGroup');
export const FetchGroups: Requires<readonly Model.FetchGroupOptions[]> = withList('FetchGroup');
export const NamedEntityGraph: Takes<Model.NamedEntityGraphOptions> = withOptions('NamedEntityGraph');
export const NamedEntityGraphs: Requires<readonly Model.NamedEntityGraphOptions[]> = withList('NamedEntityGraph');

export const AttributeOverride: Requires<Schema.AttributeOverrideOptions> = withOptions('AttributeOverride');
export const AttributeOverrides: Requires<readonly Schema.AttributeOverrideOptions[]> = withList('AttributeOverride');
export const AssociationOverride: Requires<Schema.AssociationOverrideOptions> = withOptions('AssociationOverride');
export const AssociationOverrides: Requires<readonly Schema.AssociationOverrideOptions[]> =
  withList('AssociationOverride');
export const MappingOverride: Requires<Schema.MappingOverrideOptions> = withOptions('MappingOverride');
export const MappingOverrides: Requires<readonly Schema.MappingOverrideOptions[]> = withList('MappingOverride');

/** Attaches a value of your own to a class or field, to be read through `getMetamodel()`. */
export const Extension = (key: string, value: unknown = true): MappingDecorator =>
  annotate('Extension', { key, value });
