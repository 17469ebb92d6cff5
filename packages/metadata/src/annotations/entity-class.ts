/** Any class, abstract ones and ones with constructor arguments too. */
export type EntityClass<T extends object = object> = abstract new (...args: never[]) => T;

/** A class behind a function, so that classes can refer to each other across files. */
export type ClassThunk<T extends object = object> = () => EntityClass<T>;

export function isClass(value: unknown): value is EntityClass {
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** The classes that `target` extends, from the topmost down, then `target`. */
export function lineageOf(target: EntityClass): EntityClass[] {
  const lineage: EntityClass[] = [];
  for (let each: unknown = target; each !== Function.prototype; each = Object.getPrototypeOf(each)) {
    if (typeof each !== 'function') break;
    lineage.unshift(each as EntityClass);
  }
  return lineage;
}
