import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, EntityClass, MetaDataRepository } from '@perdure/metadata';
import { EnhancedClass } from '../enhance/enhanced-class';
import { stateOf } from '../enhance/stamp';

/** A factory's metadata together with its enhanced classes. */
export class Model {
  readonly #enhanced: (EnhancedClass | undefined)[];

  constructor(readonly repository: MetaDataRepository) {
    this.#enhanced = repository.entities.map(() => undefined);
  }

  /** Code is generated when a class is first used, so start-up does not grow with the model. */
  enhance(type: ClassMetaData): EnhancedClass {
    return (this.#enhanced[type.index] ??= new EnhancedClass(type));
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
