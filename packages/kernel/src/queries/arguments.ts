import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, Key } from '@perdure/metadata';
import type { BindContext } from '@perdure/query';
import type { Model } from '../context/model';
import { keyOfEntity } from '../context/entity-keys';

/** The key of an entity that is given as itself or by its id. `undefined` for one whose id a flush has yet to give. */
export function keyOfArgument(model: Model, type: ClassMetaData, argument: unknown): Key | undefined {
  const actual = model.findTypeOf(argument);
  if (!actual) return type.identity.keyOfId(argument);
  if (actual.root === type.root) return keyOfEntity(actual, argument as object);
  throw new IllegalArgumentError(`Expected a ${type.name} or its id, but got ${describeValue(argument)}.`, {
    entity: type.name,
  });
}

/** Gives keys to a query's binders, and notes the entity that has none yet. */
export class EntityArguments implements BindContext {
  unkeyed: ClassMetaData | undefined = undefined;

  constructor(private readonly model: Model) {}

  keyOf(type: ClassMetaData, given: unknown): Key | undefined {
    const key = keyOfArgument(this.model, type, given);
    if (key === undefined) this.unkeyed = type;
    return key;
  }

  assertKeyed(): void {
    const entity = this.unkeyed?.name;
    if (entity === undefined) return;
    throw new IllegalArgumentError(
      `This ${entity} has no id yet, so nothing can be compared with it. Persist and flush it first.`,
      { entity },
    );
  }
}
