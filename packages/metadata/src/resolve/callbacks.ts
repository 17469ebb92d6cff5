import { LIFECYCLE_EVENTS, type LifecycleEvent } from '../annotations/constants';
import { declarationOf } from '../annotations/declarations';
import { type EntityClass, lineageOf } from '../annotations/entity-class';
import { ListenerMethods } from '../annotations/listener-methods';
import type { ClassMetaData, LifecycleCallback } from '../model/class-meta-data';
import { refuse } from './problems';
import { classOf, isMarked } from './resolution';

type Methods = Record<string, (entity?: object) => unknown>;

/** As in JPA: listeners before the entity's own methods, and within each, superclasses' first. */
export function resolveCallbacks(type: ClassMetaData, instances: Map<unknown, object>): void {
  const listeners = listenersOf(type.describedType).map((source) => instantiate(source, instances));
  for (const event of LIFECYCLE_EVENTS) {
    const callbacks: LifecycleCallback[] = [
      ...listeners.flatMap(({ source: listener, methods }) =>
        listenerMethods(listener, event, methods).map(
          (name) => (entity: object) => (listener as Methods)[name](entity),
        ),
      ),
      ...markedMethods(type.describedType, event).map((name) => (entity: object) => (entity as Methods)[name]()),
    ];
    if (callbacks.length > 0) type.callbacks[event] = callbacks;
  }
}

export function listenersOf(target: EntityClass): object[] {
  const lineage = lineageOf(target);
  const from = lineage.findLastIndex((each) => isMarked(each, 'ExcludeSuperclassListeners'));
  return lineage
    .slice(Math.max(from, 0))
    .flatMap((each) => declarationOf(each)?.annotations ?? [])
    .flatMap(({ name, options }) => (name === 'EntityListeners' ? (options as { listeners: object[] }).listeners : []));
}

/** One instance of each listener class serves a whole factory. */
function instantiate(given: object, instances: Map<unknown, object>): ListenerMethods {
  const { source, methods } = given instanceof ListenerMethods ? given : new ListenerMethods(given, {});
  let listener = source;
  if (typeof source !== 'object') {
    const listenerClass = classOf(source, '@EntityListeners') as new () => object;
    listener = instances.get(listenerClass) ?? new listenerClass();
    instances.set(listenerClass, listener);
  }
  if (LIFECYCLE_EVENTS.every((event) => listenerMethods(listener, event, methods).length === 0)) {
    refuse(`Its listener ${listener.constructor.name} has no callback. Mark a method with @PrePersist() or the like.`);
  }
  return new ListenerMethods(listener, methods);
}

/** A listener may also name its methods after the events: `prePersist(entity)`. */
export function listenerMethods(listener: object, event: LifecycleEvent, given: ListenerMethods['methods']): string[] {
  const named = given[event];
  if (named !== undefined) {
    if (typeof Reflect.get(listener, named) === 'function') return [named];
    refuse(`@EntityListeners names the method "${named}", which ${listener.constructor.name} does not have.`);
  }
  const marked = markedMethods(listener.constructor as EntityClass, event);
  const conventional = event[0].toLowerCase() + event.slice(1);
  return marked.length === 0 && typeof Reflect.get(listener, conventional) === 'function' ? [conventional] : marked;
}

function markedMethods(target: EntityClass, event: LifecycleEvent): string[] {
  const names = new Set<string>();
  for (const each of lineageOf(target)) {
    for (const [member, annotations] of declarationOf(each)?.members ?? []) {
      if (!annotations.some(({ name }) => name === event)) continue;
      if (typeof Object.getOwnPropertyDescriptor(each.prototype, member)?.value !== 'function') {
        refuse(`@${event} belongs on a method, which ${each.name}.${member} is not.`);
      }
      names.add(member);
    }
  }
  return [...names];
}
