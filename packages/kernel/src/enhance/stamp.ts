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

export const stateOf: (entity: object) => StateManager | undefined = Stamp.read;
export const stamp: (entity: object, state: StateManager) => void = Stamp.write;

/** Loaded embeddables that have fields which can be unloaded, with the field that holds each. */
export const loadedEmbeddables = new WeakMap<object, FieldMetaData>();
