import type { CascadeType, FetchType, GenerationType } from './constants';
import type { ClassThunk, EntityClass } from './entity-class';
import type { TypeOptions } from './schema-options';

export interface EmbeddableOptions {
  /** Loading calls the constructor, without arguments, for `#private` state and transient initialisers. */
  construct?: boolean;
}

export interface EntityOptions extends EmbeddableOptions {
  /** The name in queries and default table names; the class's own unless given. */
  name?: string;
  /** Only subclasses are stored. TypeScript's `abstract` keyword leaves no trace at run time. */
  abstract?: boolean;
}

export interface BasicOptions extends TypeOptions {
  fetch?: FetchType;
  optional?: boolean;
}

export interface EmbeddedOptions {
  optional?: boolean;
  /** Goes before the default names of the embeddable's columns, in place of the field's name. */
  prefix?: string;
}

export interface ManyToOneOptions {
  cascade?: CascadeType | readonly CascadeType[];
  fetch?: FetchType;
  optional?: boolean;
}

export interface OneToOneOptions extends ManyToOneOptions {
  mappedBy?: string;
  orphanRemoval?: boolean;
}

export interface CollectionOptions<T> {
  collection?: 'array' | 'set' | 'map';
  fetch?: FetchType;
  /** Sorts the elements, or a map's keys, whenever the field is loaded. */
  comparator?(this: void, a: T, b: T): number;
}

export interface ManyToManyOptions<T = unknown> extends CollectionOptions<T> {
  mappedBy?: string;
  cascade?: CascadeType | readonly CascadeType[];
}

export interface OneToManyOptions<T = unknown> extends ManyToManyOptions<T> {
  orphanRemoval?: boolean;
}

export interface ElementCollectionOptions<T = unknown> extends CollectionOptions<T>, TypeOptions {}

export interface GeneratedValueOptions {
  strategy?: GenerationType;
  /** A declared generator's name, or a plugin string such as `uuid-v7` or `table(Allocate=100)`. */
  generator?: string;
}

export interface SequenceGeneratorOptions {
  name?: string;
  /** A database sequence, or a plugin string with brackets such as `time()`. */
  sequenceName?: string;
  schema?: string;
  /** The first value. */
  initialValue?: number;
  allocationSize?: number;
}

export interface TableGeneratorOptions {
  name?: string;
  table?: string;
  schema?: string;
  pkColumnName?: string;
  valueColumnName?: string;
  pkColumnValue?: string;
  /** Counts as the last value issued: the first is one more. */
  initialValue?: number;
  allocationSize?: number;
}

/** Converts between a field's value and its column's. `null` is never passed in. */
export interface AttributeConverter<Attribute = unknown, Stored = unknown> {
  convertToDatabaseColumn(attribute: Attribute): Stored | null;
  convertToEntityAttribute(stored: Stored): Attribute;
  /** Makes a value out of its form in parsed JSON, for `merge`. It may be given a value that is one already. */
  fromJSON?(input: unknown): Attribute;
}

export interface ConvertOptions {
  converter?: AttributeConverter | ClassThunk<AttributeConverter> | EntityClass<AttributeConverter>;
  /** `key` for a map's key, or a field of an embeddable or mapped superclass. */
  attributeName?: string;
  disableConversion?: boolean;
}

export interface FetchAttributeOptions {
  name: string;
  /** How often one path may follow this field; 1 unless given, and -1 for no limit. */
  recursionDepth?: number;
}

export interface FetchGroupOptions {
  name: string;
  attributes?: readonly (string | FetchAttributeOptions)[];
  /** Other groups that this one includes. */
  fetchGroups?: readonly string[];
}

export type AttributeNodeOptions = string | { value: string; subgraph?: string };

export interface NamedEntityGraphOptions {
  name?: string;
  attributeNodes?: readonly AttributeNodeOptions[];
  includeAllAttributes?: boolean;
  subgraphs?: readonly { name: string; attributeNodes: readonly AttributeNodeOptions[] }[];
}

/** A plugin string, a plugin class behind a thunk, or an instance. */
export type PluginSource = string | ClassThunk | object;
