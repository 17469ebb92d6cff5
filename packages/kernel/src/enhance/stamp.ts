import type { FieldMetaData } from '@perdure/metadata';
import type { StateManager } from '../context/state-manager';

/** A base constructor that returns its argument makes a subclass add its `#private` fields to that object. */
class Passthrough {
  constructor(target: object) {
    return target;
  }
}

/** Ties an entity to its state manager, unseen by reflection and several times faster than a `WeakMap`. */
class Stamp extends Passthrough {
  #state: StateManager;

  constructor(entity: object, state: StateManager) {
    super(entity);
    this.#state = state;
  }

  static read(this: void, entity: object): StateManager | undefined {
    return #state in entity ? entity.#state : undefined;
  }

  static write(this: void, entity: object, state: StateManager): void {
    if (#state in entity) entity.#state = state;
    else new Stamp(entity, state);
  }
}

// V8 ties optimised code to the layouts that it has met, and drops it when the last object with one is collected. Past
// four layouts it stops tracking them, as it would in any larger model, and a flush keeps its code between requests.
for (let layout = 0; layout < 32; layout++) {
  const object = { [`layout${layout % 8}`]: null };
  for (let pass = 0; pass < 2; pass++) Stamp.write(object, Stamp.read(object)!);
}

export const stateOf: (entity: object) => StateManager | undefined = Stamp.read;
export const stamp: (entity: object, state: StateManager) => void = Stamp.write;

/** Loaded embeddables that have fields which can be unloaded, with the field that holds each. */
export const loadedEmbeddables = new WeakMap<object, { readonly usage: FieldMetaData; readonly ownerKey: unknown }>();

/** Whether an embeddable came from the store for another field or another owner than these. */
export function isLoadedElsewhere(embeddable: object, usage: FieldMetaData, ownerKey: unknown): boolean {
  const origin = loadedEmbeddables.get(embeddable);
  return origin !== undefined && (origin.ownerKey !== ownerKey || origin.usage.fullName !== usage.fullName);
}
