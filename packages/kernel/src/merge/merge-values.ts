import { IllegalArgumentError, isPlainObject } from '@perdure/config';
import { type ClassMetaData, type FieldMetaData, locateError, unfit, type ValueMetaData } from '@perdure/metadata';
import { containerOf, isContainerFor, itemsOf, refill } from '../enhance/containers';
import { type Fields, readField, readOwn, writeField } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { editsOf } from '../large/large-edits';
import type { FieldFilter } from './field-filter';

/** A value that has been checked, but can be made only once every entity of the merge has its managed copy. */
export type Later = () => unknown;

export interface FieldWrite {
  readonly field: FieldMetaData;
  value(target: object): unknown;
}

/** Most writes are of this kind, and a closure for each would be most of a merge's garbage. */
class BasicWrite implements FieldWrite {
  readonly #state: unknown;

  constructor(
    readonly field: FieldMetaData,
    given: unknown,
  ) {
    const { type } = field.value;
    this.#state = given === null ? null : type.toState(type.coerce(given));
  }

  value(): unknown {
    return this.#state === null ? null : this.field.value.type.fromState(this.#state);
  }
}

/** Notes a related entity, and says how to get its managed copy. */
export type RelatedReader = (source: unknown, via: ValueMetaData, filter: FieldFilter) => Later;

/** What an entity, embeddable or plain object has for a field; `undefined` if it is absent. */
export function givenValue(source: object, field: FieldMetaData): unknown {
  if (source instanceof field.declaringType.describedType && !stateOf(source)?.hollow) return readOwn(source, field);
  return Object.hasOwn(source, field.name) || (field.id && stateOf(source))
    ? (source as Fields)[field.name]
    : undefined;
}

/** A new instance. A constructor that needs no arguments runs, so that absent fields get their initial values. */
export function instantiate({ describedType, construct }: ClassMetaData): object {
  const callable = construct || describedType.length === 0;
  return callable
    ? new (describedType as new () => object)()
    : (Object.create(describedType.prototype as object) as object);
}

/** Converts and checks what a merge is given, without touching any entity. */
export class MergeReader {
  constructor(private readonly related: RelatedReader) {}

  /** The writes that copy `source`'s present fields. Embeddables are merged field by field. */
  fields(
    type: ClassMetaData,
    source: object,
    filter: FieldFilter,
    wanted: (field: FieldMetaData) => boolean,
  ): FieldWrite[] {
    if (!filter && !(source instanceof type.describedType)) {
      const unknown = Object.keys(source).find(
        (name) => !type.fields.some((field) => field.name === name && !field.surrogate),
      );
      if (unknown !== undefined) {
        throw new IllegalArgumentError(
          `${type.describeMissing(unknown)} To take only some keys, list them in "fields".`,
          {
            entity: type.name,
            field: unknown,
          },
        );
      }
    }
    const writes: FieldWrite[] = [];
    for (const field of type.fields) {
      const allowed = !field.surrogate && (field.id || !filter || filter.has(field.name)) && wanted(field);
      const given = allowed ? givenValue(source, field) : undefined;
      try {
        if (given === undefined) continue;
        if (field.value.kind === 'basic' && !field.container && !field.stream)
          writes.push(new BasicWrite(field, given));
        else for (const write of this.#field(field, given, filter?.get(field.name), wanted)) writes.push(write);
      } catch (error) {
        throw locateError(error, field.entity.name, field.path);
      }
    }
    return writes;
  }

  #field(
    field: FieldMetaData,
    given: unknown,
    filter: FieldFilter,
    wanted: (field: FieldMetaData) => boolean,
  ): FieldWrite[] {
    if (field.stream) return [{ field, value: () => given }];
    if (field.large && editsOf(given)?.source) return [];
    if (field.container) return [{ field, value: this.#container(field, given, filter) }];
    const { embedded } = field;
    if (!embedded || given === null) return [{ field, value: this.#value(field.value, given, filter) }];
    const present: FieldWrite = { field, value: (target) => readField(target, field) ?? instantiate(embedded) };
    return [present, ...this.fields(embedded, objectFor(embedded, given), filter, wanted)];
  }

  #value(meta: ValueMetaData, given: unknown, filter: FieldFilter): Later {
    if (given === null && (meta.role === 'value' || (meta.role === 'element' && meta.kind === 'basic')))
      return () => null;
    if (given === undefined || given === null) return unfit('a value', given);
    if (meta.kind === 'entity') return this.related(given, meta, filter);
    if (meta.kind === 'basic') {
      const state = meta.type.toState(meta.type.coerce(given));
      return () => (state === null ? null : meta.type.fromState(state));
    }
    const writes = this.fields(meta.target!, objectFor(meta.target!, given), filter, () => true);
    return () => applyWrites(instantiate(meta.target!), writes);
  }

  #container(field: FieldMetaData, given: unknown, filter: FieldFilter): FieldWrite['value'] {
    const { key, mapKey } = field;
    const items = givenItems(field, given).map((item): Later => {
      if (field.container !== 'map') return this.#value(field.value, item, filter);
      const [givenKey, givenElement] = item as unknown[];
      const element = this.#value(field.value, givenElement, filter);
      const storedKey = key && this.#value(key, givenKey, undefined);
      return () => {
        const value = element() as object;
        // An element whose id is yet to be generated is its own key until the flush.
        return [storedKey ? storedKey() : (readField(value, mapKey!) ?? value), value];
      };
    });
    return () => {
      const merged = items.map((item) => item());
      return containerOf(field, mapKey ? keptApart(merged as Pair[]) : merged);
    };
  }
}

type Pair = readonly [key: unknown, element: unknown];

/** An element whose key another has is its own key too, as a `Map` would drop one of them and leave it an orphan. */
function keptApart(pairs: readonly Pair[]): Pair[] {
  const first = new Map(pairs.toReversed());
  return pairs.map(([key, element]) => [first.get(key) === element ? key : element, element]);
}

export function applyWrites(target: object, writes: readonly FieldWrite[], only?: 'containers' | 'others'): object {
  for (const write of writes) {
    const { field } = write;
    if (only && Boolean(field.container) !== (only === 'containers')) continue;
    const merged = write.value(target);
    const held = field.container && !field.large && !field.accessor && merged ? readField(target, field) : undefined;
    // The user may hold the container, and go on to add to it.
    if (held && isContainerFor(field, held) && !Object.isFrozen(held)) refill(field, held, itemsOf(field, merged));
    else writeField(target, field, merged);
  }
  return target;
}

function objectFor(type: ClassMetaData, given: unknown): object {
  return typeof given === 'object' && given !== null && !Array.isArray(given)
    ? given
    : unfit(`an object like ${type.name}`, given);
}

/** JSON has no sets or maps: a set comes as an array, and a map as an object or an array of pairs. */
function givenItems(field: FieldMetaData, given: unknown): readonly unknown[] {
  if (field.container !== 'map') return Array.isArray(given) ? given : itemsOf(field, given);
  if (isPlainObject(given)) return Object.entries(given);
  if (!Array.isArray(given)) return itemsOf(field, given);
  return given.map((item: unknown) => {
    if (Array.isArray(item) && item.length === 2) return item as unknown[];
    return field.mapKey ? [undefined, item] : unfit('[key, value] pairs', item);
  });
}
