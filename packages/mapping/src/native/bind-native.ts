import { types } from 'node:util';
import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { NativeExecution } from '@perdure/kernel';
import type { QuerySql } from '@perdure/query';
import { type DBDictionary, type NativeScalar, Param, param } from '@perdure/sql';
import type { ParsedNative, PlaceRole } from './parse-native';

/** Writes a statement's text and driver values for one execution. */
export function bindNative(dictionary: DBDictionary, { request, idOf }: NativeExecution): QuerySql {
  const { values, limit, offset } = request;
  const { pieces, places, roles, needsWrapping } = request.statement as ParsedNative;
  const binder = new Binder(dictionary, idOf);
  let text = pieces[0];
  places.forEach((name, index) => {
    const bound = binder.bind(name, roles[index], values.get(name));
    text += `${/[\w$]$/.test(pieces[index].slice(-1) || (index > 0 ? '$' : '')) ? ' ' : ''}${bound}${pieces[index + 1]}`;
  });
  if (limit !== undefined || offset !== undefined) {
    const [first, second] = [limit, offset].map((count) => (count === undefined ? undefined : param(() => count)));
    const range = dictionary
      .rangeClause(first, second)
      .parts.map((part) => (part instanceof Param ? binder.add(part.bind([])) : part));
    text = `${needsWrapping ? `SELECT * FROM (${text}) perdure_page` : text} ${range.join('')}`;
  }
  const { params } = binder;
  const { maxParameters } = dictionary.native;
  if (params.length <= maxParameters) return { sql: text, params };
  throw new IllegalArgumentError(
    `The query binds ${params.length} values, and the database takes ${maxParameters}. Split it up.`,
  );
}

class Binder {
  readonly params: unknown[] = [];
  /** The parameter at hand, for messages. */
  #name = '';

  constructor(
    private readonly dictionary: DBDictionary,
    private readonly idOf: NativeExecution['idOf'],
  ) {}

  readonly add = (value: unknown): string => this.dictionary.native.placeholder(this.params.push(value));

  bind(name: string, role: PlaceRole, value: unknown): string {
    this.#name = name;
    const { native } = this.dictionary;
    const items = listOf(value);
    if (role === 'in' || role === 'not in') return this.#membership(items ?? [value], role === 'not in');
    if (role === 'null test') {
      for (const item of items ?? [value]) this.#tuple(item);
      // PostgreSQL cannot infer a type here, and only whether the value is null matters.
      return `CAST(${this.add(value === null ? null : 1)} AS INTEGER)`;
    }
    if (!items) return this.#row(this.#tuple(value));
    if (role === 'array')
      return native.array(
        items.map((item) => this.#single(item)),
        this.add,
      );
    throw this.#refusal(
      `is a list, where one value belongs. A list can follow IN, or be the argument of ANY, json_each or a cast.`,
    );
  }

  #membership(items: readonly unknown[], negated: boolean): string {
    const tuples = items.map((item) => this.#tuple(item));
    if (tuples.every(({ length }) => length === 1))
      return this.dictionary.native.membership(tuples.flat(), negated, this.add);
    if (tuples.some(({ length }) => length === 0 || length !== tuples[0].length))
      throw this.#refusal('is a list whose rows differ in length, or are empty.');
    return `${negated ? 'NOT IN' : 'IN'} (${tuples.map((tuple) => this.#row(tuple)).join(', ')})`;
  }

  #row(tuple: readonly NativeScalar[]): string {
    const bound = tuple.map((value) => this.dictionary.native.scalar(value, this.add));
    return bound.length === 1 ? bound[0] : `(${bound.join(', ')})`;
  }

  #single(value: unknown): NativeScalar {
    const tuple = this.#tuple(value);
    if (tuple.length === 1 && !Array.isArray(value)) return tuple[0];
    throw this.#refusal('is an array whose elements are not single values.');
  }

  /** An entity with a composite id, and an array within a list, are rows of several values. */
  #tuple(value: unknown): NativeScalar[] {
    const parts = (part: unknown): readonly unknown[] =>
      (typeof part === 'object' && part !== null && this.idOf(part)) || [part];
    return (Array.isArray(value) ? Array.from(value).flatMap(parts) : parts(value)).map((part) => this.#scalar(part));
  }

  #scalar(value: unknown): NativeScalar {
    if (value === null || typeof value === 'bigint' || typeof value === 'boolean') return value;
    if (typeof value === 'string' && value.isWellFormed()) return value;
    if (typeof value === 'number' && !Number.isNaN(value)) return value;
    if (types.isDate(value) && !Number.isNaN(value.getTime())) return value;
    if (types.isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
    const isData = typeof value === 'object' && !types.isDate(value);
    const remedy = isData
      ? ' For JSON, pass JSON.stringify(value).'
      : value === undefined
        ? ' Pass null for null.'
        : '';
    throw this.#refusal(`holds ${describeValue(value)}, which cannot be bound.${remedy}`);
  }

  #refusal(problem: string): IllegalArgumentError {
    const name = this.#name;
    const subject = name.startsWith('$')
      ? `Value ${name.slice(1)} of the sql template`
      : `The parameter ${/^\d/.test(name) ? '?' : ':'}${name}`;
    return new IllegalArgumentError(`${subject} ${problem}`);
  }
}

function listOf(value: unknown): unknown[] | undefined {
  return Array.isArray(value) || types.isSet(value) ? Array.from(value as Iterable<unknown>) : undefined;
}
