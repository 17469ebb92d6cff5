import type { AnnotationSet } from '../annotations/annotation-set';
import type { FetchMode, GenerationType } from '../annotations/constants';
import type { StandardSchema } from '../annotations/policy-options';
import type { ClassMetaData } from './class-meta-data';
import type { ValueMetaData } from './value-meta-data';

export type RelationKind = 'many-to-one' | 'one-to-one' | 'one-to-many' | 'many-to-many';
export type ContainerKind = 'array' | 'set' | 'map';

export interface OrderItem {
  /** A field of the element; `undefined` for the element itself. */
  readonly field: FieldMetaData | undefined;
  readonly descending: boolean;
}

export interface Generation {
  readonly strategy: GenerationType;
  readonly generator: string | undefined;
}

/** One persistent field. A subclass shares the objects of the fields that it inherits from an entity. */
export class FieldMetaData {
  /** The embedded field that this one lies in, when they share a row. */
  readonly parent: FieldMetaData | undefined;
  /** The entity that the field belongs to, through any embeddables. */
  readonly entity: ClassMetaData;
  /** The position of this field's state in its root's `StateRow`. */
  slot = -1;
  /** The value, or for a container, its elements. */
  value!: ValueMetaData;
  /** The keys of a map that stores them. */
  key: ValueMetaData | undefined;
  /** The field of the element that keys a map which does not. */
  mapKey: FieldMetaData | undefined;
  container: ContainerKind | undefined;
  relation: RelationKind | undefined;
  /** On the inverse side of a two-way relation: the side that owns the storage. */
  mappedBy: FieldMetaData | undefined;
  /** Every field of the target that mirrors this one. */
  readonly inverses: FieldMetaData[] = [];
  orphanRemoval = false;
  orderBy: readonly OrderItem[] | undefined;
  /** Positions are stored, so reordering is a change. */
  indexed = false;
  comparator: ((a: unknown, b: unknown) => number) | undefined;
  /** A container that never loads whole. */
  large = false;
  /** Bytes that are moved in chunks. */
  stream = false;

  /** The field is the id, or part of it. */
  id = false;
  /** The id fields whose values this relation supplies. */
  mapsId: readonly FieldMetaData[] = [];
  version = false;
  /** A datastore id: it has a slot and a column, but no property on the entity. */
  surrogate = false;
  generation: Generation | undefined;
  /** Perdure sets the field to the time at which it inserts, or also updates, the entity. */
  timestamp: 'creation' | 'update' | undefined;
  validators: readonly StandardSchema[] = [];
  nullable = false;
  /** The store may set the field as it writes, and an insert may leave it `undefined`. */
  defaulted = false;
  /** Whether the mapping writes the field when its entity is inserted, and when it is updated. */
  insertable = true;
  updatable = true;

  /** Loaded along with its entity. */
  eager = true;
  /** The store cannot read it with its entity's row, so even when eager it arrives afterwards. */
  separate = false;
  eagerFetchMode: FetchMode | undefined;
  loadFetchGroup: string | undefined;
  /** The property is a getter and setter of the user's. */
  accessor = false;
  readonly extensions = new Map<string, unknown>();

  constructor(
    /** The entity, or this use of an embeddable, that has the property. */
    readonly declaringType: ClassMetaData,
    readonly name: string,
    readonly annotations: AnnotationSet,
  ) {
    const usage = declaringType.embeddedIn;
    this.parent = usage?.role === 'value' ? usage.field : undefined;
    this.entity = usage?.field.entity ?? declaringType;
  }

  /** The name from the entity down, as in `address.city`. */
  get path(): string {
    const outer = this.declaringType.embeddedIn?.field;
    return outer ? `${outer.path}.${this.name}` : this.name;
  }

  get fullName(): string {
    return `${this.entity.name}.${this.path}`;
  }

  /** A single embeddable, whose own fields have slots beside this one. */
  get embedded(): ClassMetaData | undefined {
    return this.value.kind === 'embedded' && !this.container ? this.value.target : undefined;
  }

  /** A to-one relation that stores its key, so that the target is known without loading it. */
  get reference(): boolean {
    return this.relation !== undefined && !this.container && !this.mappedBy;
  }

  /** The field can be absent from a loaded entity. */
  get unloadable(): boolean {
    if (this.large || this.stream || this.reference) return false;
    return this.container !== undefined || this.relation !== undefined || !this.eager || this.separate;
  }
}
