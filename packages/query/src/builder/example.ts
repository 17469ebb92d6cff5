import { describeValue, IllegalArgumentError, isPlainObject } from '@perdure/config';
import type { ClassMetaData, FieldMetaData, ValueMetaData } from '@perdure/metadata';
import { checkChoice, checkKeys } from '../execution/option-checks';
import { QUERY_LIMITS, TOO_DEEP } from '../syntax/limits';
import { noValue } from './equalities';
import { call, classOperation, compare, junction, likeTerm, test } from './terms/operation-term';
import { PathTerm, Variable } from './terms/path-term';
import { someElement } from './terms/subquery-term';
import type { Term } from './terms/term';
import { ClassTerm, ParameterTerm } from './terms/value-terms';

export interface ExampleOptions {
  /** Strings are `LIKE` patterns, in which `%` and `_` are wildcards. */
  like?: boolean;
  ignoreCase?: boolean;
}

/** The conditions that an example object stands for. */
export function exampleConditions(type: ClassMetaData, root: Term, example: unknown, options: ExampleOptions): Term[] {
  checkKeys('example()', options, ['like', 'ignoreCase']);
  for (const name of ['like', 'ignoreCase'] as const) checkChoice(name, options[name] ?? false, [true, false]);
  return new ExampleReader(options).object(type, root, example);
}

export function isText({ kind, type, enumSource }: ValueMetaData): boolean {
  return kind === 'basic' && !enumSource && (type.name === 'string' || type.name === 'text');
}

/**
 * A plain object says exactly what it holds, as in `where`. An instance has every field whether or not it was set,
 * so in one of those `null` and `undefined` mean "any".
 */
class ExampleReader {
  /** The objects being read. The other side of a two-way relation leads back to one, and adds nothing. */
  readonly #open = new Set<unknown>();

  constructor(readonly options: ExampleOptions) {}

  object(declared: ClassMetaData, path: Term, example: unknown): Term[] {
    const plain = isPlainObject(example);
    if (!plain && !(example instanceof declared.describedType)) {
      throw new IllegalArgumentError(
        `An example of ${declared.name} is an instance or an object of field values, not ${describeValue(example)}.`,
        { entity: declared.name },
      );
    }
    const type = declared.hierarchy.findLast((each) => example instanceof each.describedType) ?? declared;
    const subclass = type === declared ? undefined : new ClassTerm(type.describedType);
    const conditions = subclass ? [classOperation('instance-of', path, subclass)] : [];
    const fields = plain ? Object.keys(example).map((name) => ownField(type, name)) : setFields(type, example);
    this.#enter(example);
    for (const field of fields) {
      const owner = subclass && !declared.fields.includes(field) ? classOperation('treat', path, subclass) : path;
      for (const each of this.#field(field, new PathTerm(owner, field.name), read(example, field)))
        conditions.push(each);
    }
    this.#open.delete(example);
    return conditions;
  }

  #enter(example: unknown): void {
    if (this.#open.add(example).size > QUERY_LIMITS.depth) throw new IllegalArgumentError(`${TOO_DEEP}.`);
  }

  #field(field: FieldMetaData, path: Term, given: unknown): Term[] {
    if (given === undefined || given === null || !field.container) return this.#value(field.value, path, given);
    const isMap = field.container === 'map';
    if (isMap ? !(given instanceof Map) : !Array.isArray(given) && !(given instanceof Set)) {
      throw new IllegalArgumentError(
        `The example of ${field.fullName} must be ${isMap ? 'a Map' : 'an array or a Set'}, not ${describeValue(given)}.`,
        { entity: field.entity.name, field: field.path },
      );
    }
    return [...(given as Iterable<unknown>)].flatMap((entry) => {
      const [key, element] = isMap ? (entry as unknown[]) : [undefined, entry];
      if (this.#open.has(element)) return [];
      const variable = new Variable();
      const conditions = this.#value(field.value, variable, element);
      if (isMap) conditions.push(...this.#value(field.key ?? field.mapKey!.value, call('key', variable), key));
      return someElement(path, variable, junction('and', conditions));
    });
  }

  #value(value: ValueMetaData, path: Term, given: unknown): Term[] {
    if (given === undefined) throw noValue('example', value.field, given);
    if (given === null) return [test('is-null', path)];
    if (this.#open.has(given)) return [];
    const { target } = value;
    if (target && (value.kind === 'embedded' || (typeof given === 'object' && !hasId(target, given)))) {
      return this.object(target, path, given);
    }
    if (value.type.storage === 'json') return this.#document(value, path, given);
    return [this.#equal(path, given, isText(value))];
  }

  #document(value: ValueMetaData, path: Term, given: unknown): Term[] {
    if (given === undefined) throw noValue('example', value.field, given);
    if (given === null) return [test('is-null', path)];
    if (!isPlainObject(given)) return [this.#equal(path, given, true)];
    if (this.#open.has(given)) return [];
    this.#enter(given);
    const conditions = Object.keys(given).flatMap((name) =>
      this.#document(value, new PathTerm(path, name), given[name]),
    );
    this.#open.delete(given);
    return conditions;
  }

  #equal(path: Term, given: unknown, text: boolean): Term {
    const parameter = new ParameterTerm(given);
    if (!text || typeof given !== 'string') return compare('=', path, parameter);
    const [subject, other] = this.options.ignoreCase
      ? [call('lower', path), call('lower', parameter)]
      : [path, parameter];
    return this.options.like ? likeTerm(subject, other) : compare('=', subject, other);
  }
}

function read(example: object, { name }: FieldMetaData): unknown {
  return (example as Record<string, unknown>)[name];
}

function ownField(type: ClassMetaData, name: string): FieldMetaData {
  const field = type.getField(name);
  if (field.name === name) return field;
  throw new IllegalArgumentError(`An example of ${type.name} takes nested objects, not the path "${name}".`, {
    entity: type.name,
    field: name,
  });
}

/** A field that is not loaded is not enumerable, and is not read. */
function setFields(type: ClassMetaData, example: object): FieldMetaData[] {
  return type.fields.filter((field) => {
    if (field.surrogate || field.large || field.stream) return false;
    if (!field.accessor && !Object.prototype.propertyIsEnumerable.call(example, field.name)) return false;
    const value = read(example, field);
    return value !== undefined && value !== null && !(Array.isArray(value) && value.length === 0);
  });
}

/** A related instance that has its id stands for that one entity, whatever else it holds. */
function hasId(type: ClassMetaData, given: object): boolean {
  const { idFields } = type;
  return (
    given instanceof type.describedType && idFields.length > 0 && idFields.every((field) => read(given, field) != null)
  );
}
