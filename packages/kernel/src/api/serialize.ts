import { types } from 'node:util';
import { describeValue, IllegalArgumentError, NotLoadedError } from '@perdure/config';
import { type ClassMetaData, type FieldMetaData, setOwn, type ValueMetaData } from '@perdure/metadata';
import type { PathOf } from '@perdure/query';
import { itemsOf } from '../enhance/containers';
import { readOwn } from '../enhance/field-access';
import { stateOf } from '../enhance/stamp';
import { type FieldFilter, fieldFilterOf } from '../merge/field-filter';
import { openFactories } from '../request/open-factories';
import { checkOptions } from './check-options';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [name: string]: Json;
}

export interface SerializeOptions<Included extends string = string, Excluded extends string = string> {
  /** The relations and lazy fields to show, with dots; they must be loaded. Without it, all that is loaded is shown. */
  include?: readonly Included[];
  exclude?: readonly Excluded[];
}

const NOTHING: FieldFilter = new Map();

/** An object whose fields are still to be copied. */
interface Visit {
  readonly type: ClassMetaData;
  readonly source: object;
  readonly into: JsonObject;
  /** `undefined` shows whatever is loaded. */
  readonly include: FieldFilter;
  readonly exclude: FieldFilter;
  /** How many relations lead here. */
  readonly depth: number;
}

/** Plain JSON data for entities, which `em.merge` takes back. An entity that is not shown in full is shown by its id. */
export function serialize<T extends object, const In extends string = never, const Out extends string = never>(
  entities: readonly T[],
  options?: SerializeOptions<PathOf<T, In>, PathOf<T, Out>>,
): JsonObject[];
export function serialize<T extends object, const In extends string = never, const Out extends string = never>(
  entity: T,
  options?: SerializeOptions<PathOf<T, In>, PathOf<T, Out>>,
): JsonObject;
export function serialize(given: object, options?: SerializeOptions): JsonObject | JsonObject[] {
  checkOptions('serialize', options, ['include', 'exclude']);
  const serializer = new Serializer(options);
  const result = Array.isArray(given) ? given.map((each) => serializer.root(each)) : serializer.root(given);
  serializer.finish();
  return result;
}

/** Goes a level at a time, so that an entity is shown in full where it is nearest, and a long chain needs no stack. */
class Serializer {
  #level: Visit[] = [];
  readonly #shown = new Map<object, Visit>();
  readonly #paths = new Map<ClassMetaData, Pick<Visit, 'include' | 'exclude'>>();

  constructor(private readonly options: SerializeOptions = {}) {}

  root(entity: unknown): JsonObject {
    const type = typeOf(entity);
    if (!this.#paths.has(type)) {
      const [include, exclude] = [this.options.include, this.options.exclude];
      // A path stands for those on its way too, so only the longest count.
      const longest = include?.filter((path, _, all) => !all.some((other) => other.startsWith(`${path}.`)));
      this.#paths.set(type, { include: fieldFilterOf(type.root, longest), exclude: fieldFilterOf(type.root, exclude) });
    }
    return this.#entity({ type, source: entity as object, into: {}, depth: 0, ...this.#paths.get(type)! });
  }

  finish(): void {
    while (this.#level.length > 0) for (const visit of this.#level.splice(0)) this.#copy(visit);
  }

  #entity(visit: Visit): JsonObject {
    const { source, include, exclude, depth, type } = visit;
    if (stateOf(source)?.hollow) {
      if (include || depth === 0) throw notLoaded(type, `${type.name} ${type.identity.describe(stateOf(source)!.key)}`);
      return idOf(type, source);
    }
    const earlier = include ? undefined : this.#shown.get(source);
    if (earlier && earlier.depth < depth) return idOf(type, source);
    if (earlier && earlier.exclude === exclude) return earlier.into;
    this.#shown.set(source, visit);
    this.#level.push(visit);
    return visit.into;
  }

  #copy(visit: Visit): void {
    const { type, source, into, include, exclude } = visit;
    for (const field of type.fields) {
      const { name } = field;
      if (field.surrogate || (exclude?.has(name) && !exclude.get(name))) continue;
      const isNamed = include?.has(name) ?? false;
      const isOptional = field.unloadable && (field.relation !== undefined || !field.eager);
      if (include && isOptional && !isNamed) continue;
      const value = field.large || field.stream ? undefined : readOwn(source, field);
      if (value === undefined && isNamed && (field.unloadable || field.large || field.stream))
        throw notLoaded(type, field.fullName, field);
      if (value !== undefined) setOwn(into, name, value === null ? null : this.#field(visit, field, value));
    }
  }

  #field(owner: Visit, field: FieldMetaData, value: unknown): Json {
    const element = (item: unknown): Json => this.#value(owner, field.value, item);
    if (!field.container) return element(value);
    const items = itemsOf(field, value);
    if (field.container !== 'map') return items.map(element);
    const pairs = (items as unknown[][]).map(([key, item]): [Json, Json] => [
      field.key ? this.#value({ ...owner, include: NOTHING }, field.key, key) : plain(key),
      element(item),
    ]);
    const keyType = (field.key ?? field.mapKey!.value).type?.name;
    return ['string', 'text', 'uuid'].includes(keyType) ? Object.fromEntries(pairs as [string, Json][]) : pairs;
  }

  #value(owner: Visit, { kind, target, field }: ValueMetaData, value: unknown): Json {
    if (kind === 'basic' || typeof value !== 'object' || value === null) return plain(value);
    const include = owner.include && (owner.include.get(field.name) ?? NOTHING);
    const below = { source: value, into: {}, include, exclude: owner.exclude?.get(field.name) };
    if (kind === 'embedded') {
      this.#copy({ ...below, type: target!, depth: owner.depth });
      return below.into;
    }
    const type =
      stateOf(value)?.type ?? target!.hierarchy.findLast((each) => value instanceof each.describedType) ?? target!;
    if (owner.include && !owner.include.has(field.name)) return idOf(type, value);
    return this.#entity({ ...below, type, depth: owner.depth + 1 });
  }
}

function idOf(type: ClassMetaData, source: object): JsonObject {
  const id: JsonObject = {};
  for (const field of type.identity.fields) {
    const value = field.surrogate ? stateOf(source)?.key : readOwn(source, field);
    const isRelated = field.relation && typeof value === 'object' && value !== null;
    if (value !== undefined) setOwn(id, field.name, isRelated ? idOf(field.value.target!, value) : plain(value));
  }
  return id;
}

function plain(value: unknown): Json {
  if (typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value))) return String(value);
  if (typeof value !== 'object' || value === null) return (value ?? null) as Json;
  if (types.isUint8Array(value)) return Buffer.from(value).toString('base64');
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === 'function') return plain(toJSON.call(value));
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, plain);
  const entries = Object.entries(value).filter(([, each]) => each !== undefined);
  return Object.fromEntries(entries.map(([name, each]) => [name, plain(each)]));
}

function typeOf(entity: unknown): ClassMetaData {
  const own = typeof entity === 'object' && entity !== null ? stateOf(entity)?.type : undefined;
  const type = own ?? [...openFactories.keys()].map(({ model }) => model.findTypeOf(entity)).find(Boolean);
  if (type) return type;
  throw new IllegalArgumentError(`serialize takes an entity or an array of them, not ${describeValue(entity)}.`);
}

function notLoaded(type: ClassMetaData, subject: string, field?: FieldMetaData): NotLoadedError {
  const remedy = field?.large || field?.stream ? 'It is too large to load whole' : 'Name it in "fetch" too';
  return new NotLoadedError(`${subject} is not loaded, so it cannot be serialized. ${remedy}.`, {
    entity: type.name,
    field: field?.path,
  });
}
