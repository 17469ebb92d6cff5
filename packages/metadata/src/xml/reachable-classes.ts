import { isPlainObject } from '@perdure/config';
import { declarationOf } from '../annotations/declarations';
import { type EntityClass, isClass, lineageOf } from '../annotations/entity-class';
import { ListenerMethods } from '../annotations/listener-methods';
import { isBuiltInClass } from './vocabulary/java-types';

/** Options that hold a function or object of the user's that is not a class thunk, and must not be called. */
const NO_CLASS = ['comparator', 'enum'];

/** The classes given, their superclasses, and every class that their annotations name, superclasses first. */
export function reachableClasses(classes: readonly unknown[]): Set<EntityClass> {
  const found = new Set<EntityClass>();
  const add = (target: unknown): void => {
    if (typeof target !== 'function' || isBuiltInClass(target)) return;
    for (const each of lineageOf(target as EntityClass)) found.add(each);
  };
  const visit = (value: unknown): void => {
    if (value instanceof ListenerMethods) visit(value.source);
    else if (typeof value === 'function') add(isClass(value) ? value : attempt(value as () => unknown));
    else if (Array.isArray(value)) value.forEach(visit);
    else if (isOptions(value))
      for (const [key, item] of Object.entries(value)) if (!NO_CLASS.includes(key)) visit(item);
  };
  classes.forEach(add);
  for (const target of found) {
    const { annotations = [], members } = declarationOf(target) ?? {};
    for (const { name, options } of [annotations, ...(members?.values() ?? [])].flat()) {
      if (name !== 'Extension')
        for (const [key, item] of Object.entries(options)) if (!NO_CLASS.includes(key)) visit(item);
    }
  }
  return found;
}

/** The options that can hold a class. Any other function in an object is a method of a converter, listener or plugin. */
const CLASS_OPTIONS = ['target', 'type', 'entityClass', 'targetClass'];

export function isOptions(value: unknown): value is Record<string, unknown> {
  return (
    isPlainObject(value) &&
    Object.entries(value).every(
      ([key, item]) => typeof item !== 'function' || [...CLASS_OPTIONS, ...NO_CLASS].includes(key),
    )
  );
}

/** A thunk that fails is reported when the model is resolved, with its field. */
function attempt(thunk: () => unknown): unknown {
  try {
    return thunk();
  } catch {
    return undefined;
  }
}
