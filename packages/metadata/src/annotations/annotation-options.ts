import type { EnumType, FetchMode, InheritanceType, LifecycleEvent, NonpolymorphicType } from './constants';
import type { ClassThunk } from './entity-class';
import type * as Model from './model-options';
import type { FilterOptions, StandardSchema } from './policy-options';
import type * as Schema from './schema-options';

type Targeting<Options> = Options & { target: ClassThunk };
type Marker = Record<never, never>;

/** Annotations that describe a field's own value, and have `Element…` and `Key…` forms for containers. */
export interface ValueAnnotationOptions {
  Column: Schema.ColumnOptions;
  JoinColumn: Schema.JoinColumnOptions;
  Strategy: { value: Model.PluginSource };
  Index: Schema.IndexOptions;
  ForeignKey: Schema.ForeignKeyOptions;
  Enumerated: { value?: EnumType };
  EmbeddedMapping: Schema.EmbeddedMappingOptions;
  Nonpolymorphic: { value?: NonpolymorphicType };
  ClassCriteria: { value?: boolean };
}

type Prefixed<Prefix extends string> = {
  [Name in keyof ValueAnnotationOptions as `${Prefix}${Name}`]: ValueAnnotationOptions[Name];
};

/** Each annotation's attributes. Decorators and `defineEntity` both produce these. */
export interface AnnotationOptions
  extends ValueAnnotationOptions, Prefixed<'Element'>, Prefixed<'Key'>, Record<LifecycleEvent, Marker> {
  Entity: Model.EntityOptions;
  MappedSuperclass: Model.EmbeddableOptions;
  Embeddable: Model.EmbeddableOptions;
  Table: Schema.TableOptions;
  SecondaryTable: Schema.SecondaryTableOptions;
  IdClass: Targeting<Marker>;
  Inheritance: { strategy?: InheritanceType };
  PrimaryKeyJoinColumn: Schema.JoinColumnOptions;
  DiscriminatorColumn: Schema.DiscriminatorColumnOptions;
  DiscriminatorValue: { value: string | number };
  DiscriminatorStrategy: { value: Model.PluginSource };
  VersionStrategy: { value: Model.PluginSource };
  VersionColumn: Schema.VersionColumnOptions;
  DataStoreId: Model.GeneratedValueOptions;
  DataStoreIdColumn: Schema.ColumnOptions;
  SubclassFetchMode: { value: FetchMode };
  EntityListeners: { listeners: readonly object[] };
  ExcludeSuperclassListeners: Marker;
  FetchGroup: Model.FetchGroupOptions;
  NamedEntityGraph: Model.NamedEntityGraphOptions;
  SequenceGenerator: Model.SequenceGeneratorOptions;
  TableGenerator: Model.TableGeneratorOptions;
  AttributeOverride: Schema.AttributeOverrideOptions;
  AssociationOverride: Schema.AssociationOverrideOptions;
  MappingOverride: Schema.MappingOverrideOptions;
  Extension: { key: string; value: unknown };
  Id: Schema.TypeOptions;
  EmbeddedId: Targeting<Marker>;
  MapsId: { value?: string };
  GeneratedValue: Model.GeneratedValueOptions;
  Version: { type?: 'int' | 'long' | 'bigint' | 'timestamp' };
  Basic: Model.BasicOptions;
  Lob: Marker;
  Convert: Model.ConvertOptions;
  Embedded: Targeting<Model.EmbeddedOptions>;
  ManyToOne: Targeting<Model.ManyToOneOptions>;
  OneToOne: Targeting<Model.OneToOneOptions>;
  OneToMany: Targeting<Model.OneToManyOptions>;
  ManyToMany: Targeting<Model.ManyToManyOptions>;
  ElementCollection: Partial<Targeting<Model.ElementCollectionOptions>>;
  JoinTable: Schema.JoinTableOptions;
  OrderBy: { value?: string };
  OrderColumn: Schema.OrderColumnOptions;
  MapKey: { name?: string };
  MapKeyClass: Targeting<Marker>;
  LRS: Marker;
  InverseLogical: { value: string };
  Unique: Schema.UniqueOptions;
  EagerFetchMode: { value: FetchMode };
  LoadFetchGroup: { value: string };
  Filter: FilterOptions;
  TenantId: Marker;
  SoftDelete: Marker;
  CreationTimestamp: Marker;
  UpdateTimestamp: Marker;
  Validate: { value: StandardSchema };
}

export type AnnotationName = keyof AnnotationOptions;

export interface Annotation {
  readonly name: AnnotationName;
  /** The name as the user wrote it; several decorators can mean one annotation. */
  readonly label: string;
  readonly options: object;
  /** `file:line`, for one that a mapping file gave. */
  readonly place?: string | undefined;
}
