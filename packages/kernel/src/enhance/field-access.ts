import type { FieldMetaData } from '@perdure/metadata';
import { guardOnInstance } from './guards';

export type Fields = Record<string, unknown>;

/** A property's value, or `undefined` when it is not loaded. Never trips a guard of a loaded object. */
export function readOwn(holder: object, field: FieldMetaData): unknown {
  // An unloaded data property is absent; an unloaded accessor is hidden by an own guard.
  if (field.unloadable && Object.hasOwn(holder, field.name) === field.accessor) {
    return field.accessor ? Object.getOwnPropertyDescriptor(holder, field.name)?.value : undefined;
  }
  return (holder as Fields)[field.name];
}

export function unloadOwn(holder: object, field: FieldMetaData): void {
  if (field.accessor) guardOnInstance(holder, field.name);
  else Reflect.deleteProperty(holder, field.name);
}

/** The object that has the field's property: `root` itself, or an embeddable inside it. */
export function holderOf(root: object, field: FieldMetaData): object | undefined {
  const { parent } = field;
  if (!parent) return root;
  const holder = readField(root, parent);
  return typeof holder === 'object' && holder !== null ? holder : undefined;
}

/** Like `readOwn`, through embeddables. A field of a null embeddable is null. */
export function readField(root: object, field: FieldMetaData): unknown {
  const holder = holderOf(root, field);
  return holder ? readOwn(holder, field) : null;
}

/** Creates the embeddables on the way that are missing. */
export function writeField(root: object, field: FieldMetaData, value: unknown): void {
  let holder = holderOf(root, field);
  if (!holder) {
    if (value === null) return;
    const { describedType, construct } = field.declaringType;
    holder = construct
      ? new (describedType as new () => object)()
      : (Object.create(describedType.prototype as object) as object);
    writeField(root, field.parent!, holder);
  }
  (holder as Fields)[field.name] = value;
}

export function unloadField(root: object, field: FieldMetaData): void {
  const holder = holderOf(root, field);
  if (holder) unloadOwn(holder, field);
}
