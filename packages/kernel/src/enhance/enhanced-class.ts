import type { ClassMetaData, FieldMetaData, StateRow } from '@perdure/metadata';
import type { Fields } from './field-access';
import { referencePrototype } from './guards';
import { leadsToEntities } from './related';
import { holdsHandle, type Shape, shapeOf } from './shape';
import { fromState, trackerOf } from './trackers';

/** What the kernel works out once about an entity class, so that it need not for each entity. */
export class EnhancedClass {
  readonly shape: Shape;
  /** The fields that can lead to other entities. */
  readonly relations: readonly FieldMetaData[];
  /** The to-one relations that store their keys. */
  readonly references: readonly FieldMetaData[];
  /** The other fields whose state, as a store gives it, needs work before it can be a snapshot. */
  readonly adopted: readonly FieldMetaData[];
  readonly unloadable: readonly FieldMetaData[];
  readonly handles: readonly FieldMetaData[];
  /** The fields that a generator fills. */
  readonly generated: readonly FieldMetaData[];
  readonly timestamps: readonly FieldMetaData[];
  /** The fields that an insert may leave empty, as a generator, a relation or the store fills them. */
  readonly filledOnInsert: readonly FieldMetaData[];
  /** The fields that an update may set by itself. */
  readonly filledOnUpdate: readonly FieldMetaData[];
  readonly hasDefaults: boolean;
  #referencePrototype: object | undefined;

  constructor(readonly type: ClassMetaData) {
    const { slots } = type;
    const derived = slots.flatMap((field) => field.mapsId);
    this.shape = shapeOf(type);
    this.relations = slots.filter(leadsToEntities);
    this.references = slots.filter((field) => field.reference);
    this.adopted = slots.filter((field) => !field.reference && (leadsToEntities(field) || field.container));
    this.unloadable = slots.filter((field) => field.unloadable);
    this.handles = slots.filter(holdsHandle);
    this.generated = slots.filter((field) => field.generation);
    this.timestamps = slots.filter((field) => field.timestamp);
    this.filledOnUpdate = slots.filter((field) => field.version || field.defaulted || field.timestamp === 'update');
    this.hasDefaults = slots.some((field) => field.defaulted);
    this.filledOnInsert = [...new Set([...this.generated, ...derived, ...this.timestamps, ...this.filledOnUpdate])];
  }

  get referencePrototype(): object {
    return (this.#referencePrototype ??= referencePrototype(this.type));
  }

  /** An instance with only its id, which `row` holds. */
  createReference(row: StateRow): object {
    const { type, referencePrototype: prototype } = this;
    let reference: object;
    if (type.construct) {
      reference = new (type.describedType as new () => object)();
      for (const field of type.fields) if (!field.id) Reflect.deleteProperty(reference, field.name);
      Object.setPrototypeOf(reference, prototype);
    } else {
      reference = Object.create(prototype) as object;
    }
    for (const field of type.identity.fields) {
      if (!field.surrogate) (reference as Fields)[field.name] = fromState(trackerOf(field), row[field.slot], row);
    }
    return reference;
  }
}
