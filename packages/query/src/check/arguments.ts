import { types } from 'node:util';
import { IllegalArgumentError, InvalidValueError } from '@perdure/config';
import {
  builtInType,
  type EntityClass,
  isValueTypeName,
  locateError,
  type Metamodel,
  unfit,
  type ValueType,
} from '@perdure/metadata';
import type { BindContext, Binder, Checked, QueryType, ScalarName, ScalarType } from './checked-query';
import type { Open } from './nodes';
import { isConverted, isNumber, isWhole, nameOf, scalar, STRING, typeKey } from './query-types';

/** The kinds of value that can call for different SQL, each as one letter. */
const NATURAL_TYPES: Readonly<Record<string, ScalarName>> = {
  i: 'long',
  d: 'double',
  s: 'string',
  b: 'boolean',
  g: 'bigint',
  t: 'timestamp',
  x: 'binary',
};
const [NULL, LIST, LIST_WITH_NULL] = ['n', 'a', 'A'];

const isList = (value: unknown): value is Iterable<unknown> => Array.isArray(value) || types.isSet(value);

function kindOf(value: unknown): string {
  switch (typeof value) {
    case 'number':
      return Number.isSafeInteger(value) ? 'i' : 'd';
    case 'string':
      return 's';
    case 'boolean':
      return 'b';
    case 'bigint':
      return 'g';
    default:
      if (value === null) return NULL;
      if (isList(value))
        return (Array.isArray(value) ? value.includes(null) : (value as Set<unknown>).has(null))
          ? LIST_WITH_NULL
          : LIST;
      return types.isDate(value) ? 't' : types.isUint8Array(value) ? 'x' : 'o';
  }
}

/** What a plan may depend on in a query's values. A plan serves all values with the same signature. */
export function signatureOf(values: readonly unknown[]): string {
  let signature = '';
  for (const value of values) signature += kindOf(value);
  return signature;
}

/** Reaches a parameter's value, or a part of it. */
export interface Given {
  readonly label: string;
  /** The letter from the signature; `undefined` where it is not known. */
  readonly kind: string | undefined;
  read(this: void, values: readonly unknown[]): unknown;
}

export interface OpenArgument extends Open {
  readonly given: Given;
}

/** Gives each use of a parameter its type, and makes the binders that check its values. */
export class Arguments {
  readonly binders: Binder[] = [];
  readonly #positions: ReadonlyMap<string, number>;
  readonly #indexes = new Map<string, number>();

  constructor(
    private readonly model: Metamodel,
    names: readonly string[],
    /** Absent when a query is checked without values. */
    private readonly signature: string | undefined,
  ) {
    this.#positions = new Map(names.map((name, position) => [name, position]));
  }

  parameter(name: string, at: number | undefined): OpenArgument {
    const position = this.#positions.get(name)!;
    return this.#open({ label: name, kind: this.signature?.[position], read: (values) => values[position] }, at);
  }

  /** One field of a parameter that stands for an embeddable. */
  property({ given, at }: OpenArgument, name: string): OpenArgument {
    const read = (values: readonly unknown[]): unknown => {
      const whole = given.read(values);
      if (typeof whole !== 'object') unfit('an embeddable', whole);
      return (whole as Record<string, unknown> | null)?.[name] ?? null;
    };
    return this.#open({ label: `${given.label}.${name}`, kind: undefined, read }, at);
  }

  isNull = ({ given }: OpenArgument): boolean => given.kind === NULL;
  isList = ({ given }: OpenArgument): boolean => given.kind === LIST || given.kind === LIST_WITH_NULL;
  holdsNull = ({ given }: OpenArgument): boolean => given.kind === NULL || given.kind === LIST_WITH_NULL;

  /** The values to look for in an operand of this type. Those that it cannot hold, nulls among them, are left out. */
  list(argument: OpenArgument, type: QueryType): Checked {
    const { given } = argument;
    const [loosely, exactly] = [false, true].map((exact) => this.#converter(type, exact));
    const many = this.isList(argument);
    const index = this.#add(`${given.label}[]`, type, (values, context) => {
      const states: unknown[] = [];
      for (const value of many ? (given.read(values) as Iterable<unknown>) : [given.read(values)]) {
        if (
          value === null ||
          (isWhole(type) && !isConverted(type) && Number.isFinite(value) && !Number.isInteger(value))
        )
          continue;
        const state = loosely(value, context);
        if (state === undefined) return undefined;
        if (type.kind !== 'scalar' || !type.value?.type.operand) states.push(state);
        else states.push(...attempt(() => exactly(state, context)));
      }
      return states;
    });
    return { op: 'argument', index, list: true, type, args: [] };
  }

  /** A value that is to be stored, and so must fit its field. */
  exact({ given }: OpenArgument, type: QueryType): Checked {
    const convert = this.#converter(type, true);
    return {
      op: 'argument',
      index: this.#add(`${given.label}!`, type, (values, context) => convert(given.read(values), context)),
      type,
      args: [],
    };
  }

  #open(given: Given, at: number | undefined): OpenArgument {
    const name = given.kind === undefined ? undefined : NATURAL_TYPES[given.kind];
    const natural = name && scalar(name);
    const settle = (expected: QueryType | undefined): Checked => {
      const type = chooseType(expected, natural);
      const convert = this.#converter(type, false);
      return {
        op: 'argument',
        index: this.#add(given.label, type, (values, context) => convert(given.read(values), context)),
        type,
        args: [],
        at,
      };
    };
    return { op: 'open', natural, at, given, settle };
  }

  /** Uses with one type share an argument, so that an expression repeated in `GROUP BY` is the same SQL. */
  #add(label: string, type: QueryType, bind: Binder): number {
    const key = `${label} ${typeKey(type)} ${label.endsWith('!') || label.endsWith(']') ? (type as ScalarType).value?.field.fullName : ''}`;
    const place = type.kind === 'scalar' ? type.value?.field : undefined;
    const located: Binder = (values, context) => {
      try {
        return bind(values, context);
      } catch (error) {
        if (place || !(error instanceof InvalidValueError) || error.entity)
          throw place ? locateError(error, place.entity.name, place.path) : error;
        throw new InvalidValueError(`Parameter ${label.replace(/!$|\[\]$/, '')}: ${error.message}`);
      }
    };
    if (!this.#indexes.has(key)) this.#indexes.set(key, this.binders.push(located) - 1);
    return this.#indexes.get(key)!;
  }

  #converter(type: QueryType, exact: boolean): (value: unknown, context: BindContext) => unknown {
    const convert = this.#nonNullConverter(type, exact);
    return (value, context) => {
      if (value === undefined)
        throw new IllegalArgumentError('A query was given undefined as a value. Pass null for null.');
      return value === null ? null : convert(value, context);
    };
  }

  #nonNullConverter(type: QueryType, exact: boolean): (value: unknown, context: BindContext) => unknown {
    if (type.kind === 'entity' || type.kind === 'id') return (value, context) => context.keyOf(type.type, value);
    if (type.kind === 'class') return (value) => this.model.entity(value as EntityClass).index;
    if (type.kind !== 'scalar')
      return (value) =>
        unfit(`a single value, not one for ${type.kind === 'embedded' ? type.type.name : 'a collection'}`, value);
    const valueType = valueTypeOf(type, exact);
    // A number that is only compared with a decimal may have more digits than one could store.
    const spells = !exact && type.name === 'decimal' && !isConverted(type);
    return (value) => valueType.toState(spells && Number.isFinite(value) ? String(value) : valueType.coerce(value));
  }
}

export function valueTypeOf({ name, value }: ScalarType, exact: boolean): ValueType {
  const type = value?.type ?? builtInType(isValueTypeName(name) ? name : 'string');
  return exact ? type : (type.operand ?? type);
}

/** What stands beside a parameter decides its type, unless its value says that would lose something. */
function chooseType(expected: QueryType | undefined, natural: ScalarType | undefined): QueryType {
  if (!expected || nameOf(expected) === 'opaque') return natural ?? STRING;
  if (isConverted(expected) || !natural) return expected;
  if (isWhole(expected) && natural.name === 'double')
    return { ...(expected as ScalarType), name: 'double', value: undefined };
  if (isNumber(expected) && natural.name === 'bigint' && nameOf(expected) !== 'decimal') return natural;
  return nameOf(expected) === 'date' && natural.name === 'timestamp' ? natural : expected;
}

function attempt(convert: () => unknown): unknown[] {
  try {
    return [convert()];
  } catch (error) {
    if (error instanceof InvalidValueError) return [];
    throw error;
  }
}

export const isArgument = (node: { op: string }): node is OpenArgument => node.op === 'open' && 'given' in node;
