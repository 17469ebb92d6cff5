import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, EntityClass, MetaDataRepository } from '@perdure/metadata';
import { EnhancedClass } from '../enhance/enhanced-class';
import { stateOf } from '../enhance/stamp';
import { StateManager } from './state-manager';
import { Status } from './status';

const hasValidators = ({ validators, fields }: ClassMetaData): boolean =>
  validators.length > 0 ||
  fields.some(
    ({ validators, value }) => validators.length > 0 || (value.kind === 'embedded' && hasValidators(value.target!)),
  );

/** A factory's metadata together with its enhanced classes. */
export class Model {
  /** What a flush need not look for in a model that has none. */
  readonly hasCallbacks: boolean;
  readonly hasKeyedMaps: boolean;
  readonly hasSoftDelete: boolean;
  readonly hasValidators: boolean;
  /** An empty entity of each class, for the reason that `specimensOf` gives. */
  readonly #specimens: StateManager[] = [];
  readonly #enhanced: (EnhancedClass | undefined)[];

  constructor(readonly repository: MetaDataRepository) {
    this.hasCallbacks = repository.entities.some(({ callbacks }) => Object.keys(callbacks).length > 0);
    this.hasKeyedMaps = repository.entities.some(({ slots }) => slots.some((field) => field.mapKey));
    this.hasSoftDelete = repository.entities.some(({ softDeleteField }) => softDeleteField);
    this.hasValidators = repository.entities.some(hasValidators);
    this.#enhanced = repository.entities.map(() => undefined);
    for (const { identity } of repository.entities) {
      if (identity.single?.surrogate) identity.surrogateOf = (entity) => stateOf(entity)?.key;
    }
  }

  /** Code is generated when a class is first used, so start-up does not grow with the model. */
  enhance(type: ClassMetaData): EnhancedClass {
    return this.#enhanced[type.index] ?? this.#enhanceFirst(type);
  }

  #enhanceFirst(type: ClassMetaData): EnhancedClass {
    const enhanced = (this.#enhanced[type.index] = new EnhancedClass(type));
    // No code of the user's may run for an entity that they never see.
    if (type.construct || type.fields.some((field) => field.accessor)) return enhanced;
    const row = new Array<unknown>(type.rowLength).fill(null);
    for (const { slot } of enhanced.unloadable) row[slot] = undefined;
    this.#specimens.push(
      new StateManager(enhanced.shape.create(row), enhanced, undefined, Status.Transient, undefined, row),
    );
    return enhanced;
  }

  owns(type: ClassMetaData): boolean {
    return this.repository.entities[type.index] === type;
  }

  findTypeOf(entity: unknown): ClassMetaData | undefined {
    if (typeof entity !== 'object' || entity === null) return undefined;
    const known = stateOf(entity)?.type;
    if (known) return this.owns(known) ? known : this.repository.findEntity(known.describedType);
    return this.repository.findEntity((Object.getPrototypeOf(entity) as object | null)?.constructor as EntityClass);
  }

  /** `operation` names the caller in the error for anything that is not an entity of this unit. */
  typeOf(entity: unknown, operation: string): ClassMetaData {
    const type = this.findTypeOf(entity);
    if (type) return type;
    const made = typeof entity === 'object' && entity !== null && entity.constructor;
    if (typeof made === 'function' && !['Object', 'Array', 'Promise'].includes(made.name)) {
      this.repository.entity(made as EntityClass);
    }
    throw new IllegalArgumentError(
      `${operation} takes an instance of an entity class, not ${describeValue(entity)}. ` +
        'To save plain data, use em.merge(Class, data).',
    );
  }
}
