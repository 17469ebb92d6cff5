import { type ClassMetaData, type FieldMetaData, locateError, ROW_KEY, type StateRow } from '@perdure/metadata';
import { type Fields, readOwn, unloadOwn } from './field-access';
import { generateShape } from './generated-shape';
import { guardOnPrototype } from './guards';
import { loadedEmbeddables } from './stamp';
import { fromState, same, toState, trackerOf } from './trackers';

/** The three things done to every entity or embeddable, each over all of its fields. */
export interface Shape {
  create(this: void, row: StateRow): object;
  /** Sets the fields that `row` has, and leaves the others. */
  assign(this: void, target: object, row: StateRow): void;
  /** Fills `row` with the fields' states; `undefined` for what is absent. */
  capture(this: void, source: object, row: StateRow): void;
  /** May say `false` for an object that has not really changed. Allocates nothing. */
  unchanged(this: void, source: object, row: StateRow): boolean;
}

const shapes = new WeakMap<ClassMetaData, Shape>();

export function shapeOf(type: ClassMetaData): Shape {
  let shape = shapes.get(type);
  if (!shape) shapes.set(type, (shape = buildShape(type)));
  return shape;
}

/** Large and stream fields hold handles, which need their entity's state manager and are set after it exists. */
export const holdsHandle = (field: FieldMetaData): boolean => field.large || field.stream;

export function fieldUnchanged(holder: object, field: FieldMetaData, row: StateRow): boolean {
  const value = readOwn(holder, field);
  return (value === undefined && field.unloadable) || same(trackerOf(field), value, row[field.slot], row);
}

function buildShape(type: ClassMetaData): Shape {
  const fields = type.fields.filter((field) => !field.surrogate);
  const unloadable = fields.filter((field) => field.unloadable);
  for (const field of unloadable) if (!field.accessor) guardOnPrototype(field);
  const shape = generateShape(type, fields) ?? interpretShape(type, fields);

  const usage = unloadable.length > 0 ? type.embeddedIn?.field : undefined;
  if (!type.construct && !usage && !unloadable.some((field) => field.accessor)) return shape;
  const create = (row: StateRow): object => {
    const object = type.construct ? new (type.describedType as new () => object)() : shape.create(row);
    if (type.construct) shape.assign(object, row);
    // What a constructor put in a field that is not loaded must not pass for the stored value.
    for (const field of unloadable) if (row[field.slot] === undefined) unloadOwn(object, field);
    if (usage) loadedEmbeddables.set(object, { usage, ownerKey: row[ROW_KEY] });
    return object;
  };
  return { ...shape, create };
}

/** The slower twin of `generateShape`, for where code generation is disallowed. */
function interpretShape(type: ClassMetaData, fields: readonly FieldMetaData[]): Shape {
  const assign = (target: object, row: StateRow): void => {
    for (const field of fields) {
      if (holdsHandle(field)) (target as Fields)[field.name] = null;
      else if (row[field.slot] !== undefined)
        (target as Fields)[field.name] = fromState(trackerOf(field), row[field.slot], row);
    }
  };
  return {
    assign,
    create(row) {
      const target = Object.create(type.describedType.prototype as object) as object;
      assign(target, row);
      return target;
    },
    capture(source, row) {
      for (const field of fields) {
        try {
          row[field.slot] = toState(trackerOf(field), readOwn(source, field), row);
        } catch (error) {
          throw locateError(error, field.entity.name, field.path);
        }
      }
    },
    unchanged: (source, row) => fields.every((field) => fieldUnchanged(source, field, row)),
  };
}
