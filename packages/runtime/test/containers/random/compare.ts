import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import type { EntityManager } from 'perdure';
import { type BasicKind, STREAM } from './basic-kinds';
import { type Copy, type Entry, spell, Twin, type Value, type Values } from './copy';
import { type EntitySpec, type FieldSpec, fieldsOf, type ValueSpec } from './model';

const textOf = (value: unknown): string =>
  Buffer.isBuffer(value) ? `bytes ${value.toString('hex')}` : inspect(value, { depth: 9, sorted: true });
const samples = new Map<BasicKind, string[]>();

/** Reads one manager's entities back into the form that the copy has. */
export class Reader {
  constructor(
    private readonly em: EntityManager,
    private readonly copy: Copy,
  ) {}

  twinOf(spec: EntitySpec, entity: any): Twin {
    const label = entity[spec.hierarchy.label];
    const twin = this.copy.twins.find((each) => each.label === label);
    if (twin && entity.constructor === twin.spec.type) return twin;
    throw new Error(`The copy has no ${entity.constructor.name} ${label}.`);
  }

  async entity({ spec }: Twin, entity: object): Promise<Values> {
    const values: Record<string, Value> = {};
    for (const field of fieldsOf(spec)) values[field.name] = await this.#own(entity, field, field.name);
    return values;
  }

  async #own(entity: any, field: FieldSpec, path: string): Promise<Value> {
    if (field.value === STREAM) {
      const stream = await this.em.openStream(entity, path);
      return this.#value(STREAM, stream && (await buffer(stream)));
    }
    const value: any = await this.em.load(entity, path);
    if (field.container) return this.#entries(field, value);
    if (field.value.kind !== 'embeddable' || value === null) return this.#value(field.value, value);
    expect(value).toBeInstanceOf(field.value.type);
    const values: Record<string, Value> = {};
    for (const inner of field.value.fields)
      values[inner.name] = await this.#own(entity, inner, `${path}.${inner.name}`);
    return values;
  }

  async #entries(field: FieldSpec, container: any): Promise<Entry[]> {
    const entries: Entry[] = [];
    for await (const item of container) {
      const [key, element] = field.container === 'map' ? item : [item, item];
      const value = await this.#value(field.value, element);
      entries.push({ key: field.key ? await this.#value(field.key, key) : null, value });
      if (field.container === 'map' && !field.key) expect(key).toBe((value as Twin).label);
      if (field.large) expect(await container.has(key)).toBe(true);
    }
    if (field.large) expect(await container.size()).toBe(entries.length);
    else expect(container.constructor.name.toLowerCase()).toBe(field.container);
    return entries;
  }

  async #value(spec: ValueSpec, value: any): Promise<Value> {
    if (value === null) return null;
    if (spec.kind === 'entity') return this.twinOf(spec, await this.em.load(value));
    if (spec.kind === 'embeddable') {
      const values: Record<string, Value> = {};
      for (const field of spec.fields) values[field.name] = await this.#value(field.value, value[field.name]);
      return values;
    }
    if (!samples.has(spec)) samples.set(spec, spec.samples().map(textOf));
    const sample = samples.get(spec)!.indexOf(textOf(value));
    if (sample < 0) throw new Error(`${textOf(value).slice(0, 200)} was never stored as a ${spec.name}.`);
    return sample;
  }
}

/** Values as text, with the entries of a container sorted unless their positions are stored. */
export function normalized(fields: readonly FieldSpec[], valueOf: (field: FieldSpec) => Value): object {
  const normal = (field: FieldSpec, value: Value): unknown => {
    if (field.container) {
      const texts = (value as Entry[]).map(spell);
      return field.order === 'indexed' ? texts : texts.sort();
    }
    if (field.value.kind !== 'embeddable' || value === null) return spell(value);
    return normalized(field.value.fields, ({ name }) => (value as Values)[name]);
  };
  return Object.fromEntries(fields.map((field) => [field.name, normal(field, valueOf(field))]));
}

/** For freshly loaded values: `@OrderBy` and comparators apply only as a field loads. */
export function expectSorted(fields: readonly FieldSpec[], values: Values): void {
  for (const { name, order, container, value: spec } of fields) {
    if (spec.kind === 'embeddable' && !container && values[name]) expectSorted(spec.fields, values[name] as Values);
    if (order !== 'ascending' && order !== 'descending') continue;
    const ranks = (values[name] as Entry[]).map(({ value }) => {
      if (value instanceof Twin) return Number(value.label.slice(1));
      return (spec.kind === 'embeddable' ? (value as Values)[spec.fields[0].name] : value) as number;
    });
    expect({ [name]: ranks }).toEqual({ [name]: ranks.toSorted((a, b) => (order === 'ascending' ? a - b : b - a)) });
  }
}
