import { NotLoadedError } from '@perdure/config';
import { type ClassMetaData, type FieldMetaData, GUARD } from '@perdure/metadata';
import { Flag, Status } from '../context/status';
import { loadedEmbeddables, stateOf } from './stamp';

export function defineValue(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true });
}

function guard(get: (this: object) => unknown, set: (this: object, value: unknown) => void): PropertyDescriptor {
  return { get: Object.assign(get, { [GUARD]: true }), set, enumerable: false, configurable: true };
}

/** Throws for an object that came from the store. One that the user has only constructed reads as usual. */
function readUnloaded(holder: object, name: string): undefined {
  const state = stateOf(holder);
  const embedded = loadedEmbeddables.get(holder)?.usage;
  if (!embedded && !state?.row) return undefined;
  const entity = embedded?.entity.name ?? state!.type.name;
  const field = embedded ? `${embedded.path}.${name}` : name;
  const later = state?.status === Status.Detached ? 'before the entity is detached' : 'first';
  throw new NotLoadedError(
    `${entity}.${field} is not loaded. Ask for it with { fetch: ['${field}'] }, ` +
      `or call await em.load(entity, '${field}') ${later}.`,
    { entity, field },
  );
}

/**
 * Makes an absent field throw when it is read. A loaded field is an own property, which hides the guard.
 * The guard knows no factory, so one class can serve several.
 */
export function guardOnPrototype({ declaringType, name }: FieldMetaData): void {
  const prototype = declaringType.describedType.prototype as object;
  if (Object.getOwnPropertyDescriptor(prototype, name)?.get) return;
  const descriptor = guard(
    function () {
      return readUnloaded(this, name);
    },
    function (value) {
      defineValue(this, name, value);
    },
  );
  Object.defineProperty(prototype, name, descriptor);
}

/** Where the prototype has the user's own accessor, the guard stands on the instance until the field is set. */
export function guardOnInstance(holder: object, name: string): void {
  const descriptor = guard(
    () => readUnloaded(holder, name),
    (value) => {
      Reflect.deleteProperty(holder, name);
      Reflect.set(holder, name, value);
    },
  );
  Object.defineProperty(holder, name, descriptor);
}

/** What a reference inherits from until it is loaded: its class, with every field but the id guarded. */
export function referencePrototype(type: ClassMetaData): object {
  const prototype = Object.create(type.describedType.prototype as object) as object;
  for (const { name, id } of type.hierarchy.flatMap((each) => each.fields)) {
    if (id) continue;
    const descriptor = guard(
      function () {
        const key = type.identity.describe(stateOf(this)?.key);
        throw new NotLoadedError(
          `${type.name}.${name} is not loaded, as ${type.name} ${key} is only a reference. ` +
            'Name the relation that leads to it in "fetch", or call await em.load(reference) first.',
          { entity: type.name, field: name },
        );
      },
      function (value) {
        defineValue(this, name, value);
        const state = stateOf(this);
        if (state) state.flags |= Flag.EditedReference;
      },
    );
    Object.defineProperty(prototype, name, descriptor);
  }
  return prototype;
}
