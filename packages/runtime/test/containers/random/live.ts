import { Readable } from 'node:stream';
import { type EntityManager, type FetchOptions, LargeCollection, LargeMap } from 'perdure';
import { STREAM } from './basic-kinds';
import { type Entry, spell, type Twin, type Value, type Values } from './copy';
import type { Dice } from './dice';
import { FETCH_MODES } from './draw-fields';
import { type EntitySpec, type FieldSpec, fieldsOf, type Model, type ValueSpec } from './model';

export function drawFetchOptions(dice: Dice, model: Model, spec: EntitySpec): FetchOptions {
  const paths = (fields: readonly FieldSpec[], depth: number): string[] =>
    fields.flatMap(({ name, value, large }) => {
      if (large || dice.chance(0.5)) return [];
      const inner = value.kind === 'basic' || depth > 1 ? [] : value.kind === 'entity' ? fieldsOf(value) : value.fields;
      return [name, ...paths(inner, depth + 1).map((path) => `${name}.${path}`)];
    });
  return {
    fetch: dice.chance(0.6) ? paths(fieldsOf(spec), 0) : undefined,
    fetchGroups: dice.chance(0.3) ? model.fetchGroups : undefined,
    eagerFetchMode: dice.pick([undefined, ...FETCH_MODES]),
    maxFetchDepth: dice.pick([undefined, undefined, 0, 1]),
  };
}

/** One entity manager, and the objects that stand for twins in it. */
export class Live {
  readonly objects = new Map<Twin, any>();

  constructor(
    readonly em: EntityManager,
    private readonly dice: Dice,
    private readonly model: Model,
  ) {}

  /** The twin's object, which may be a mere reference. */
  async reference(twin: Twin): Promise<any> {
    const { em, dice, objects } = this;
    if (!objects.has(twin)) {
      const spec = dice.chance(0.5) ? twin.spec : twin.spec.hierarchy.classes[0];
      const found = dice.chance(0.3)
        ? em.getReference(twin.spec.type, twin.id!)
        : await em.find(spec.type, twin.id!, drawFetchOptions(dice, this.model, spec));
      expect(found).toBeInstanceOf(twin.spec.type);
      objects.set(twin, found);
    }
    return objects.get(twin);
  }

  async loaded(twin: Twin): Promise<any> {
    return this.em.load(await this.reference(twin));
  }

  /** Gives the field at the end of `path` a new value. What it replaces may or may not have been loaded. */
  async assign(twin: Twin, path: readonly FieldSpec[], before: Value, after: Value): Promise<void> {
    const field = path.at(-1)!;
    const entity = await this.loaded(twin);
    if (field.large) return this.#editLarge(entity[field.name], field, before as Entry[], after as Entry[]);
    if (this.dice.chance(0.6)) await this.em.load(entity, path.map(({ name }) => name).join('.'));
    const value = await this.make(field, after);
    path.slice(0, -1).reduce((holder, { name }) => holder[name], entity)[field.name] = value;
  }

  async make(field: FieldSpec, value: Value): Promise<unknown> {
    if (!field.container) return this.#makeValue(field.value, value);
    const pairs: [unknown, unknown][] = [];
    for (const entry of value as Entry[]) pairs.push(await this.#makeEntry(field, entry));
    if (field.container === 'map') return field.large ? new LargeMap(pairs) : new Map(pairs);
    const elements = pairs.map(([, element]) => element);
    return field.large ? new LargeCollection(elements) : field.container === 'set' ? new Set(elements) : elements;
  }

  async #editLarge(large: any, field: FieldSpec, before: readonly Entry[], after: readonly Entry[]): Promise<void> {
    const lackingIn = (entries: readonly Entry[]) => (entry: Entry) => !entries.map(spell).includes(spell(entry));
    for (const entry of before.filter(lackingIn(after))) large.delete((await this.#makeEntry(field, entry))[0]);
    // Adding what is there already changes nothing.
    for (const entry of after.filter((each) => lackingIn(before)(each) || this.dice.chance(0.2))) {
      const [key, element] = await this.#makeEntry(field, entry);
      if (field.container === 'map') large.set(key, element);
      else large.add(element);
    }
  }

  async #makeEntry(field: FieldSpec, { key, value }: Entry): Promise<[unknown, unknown]> {
    const element = await this.#makeValue(field.value, value);
    if (field.key) return [await this.#makeValue(field.key, key), element];
    return [field.container === 'map' ? (value as Twin).label : element, element];
  }

  async #makeValue(spec: ValueSpec, value: Value): Promise<unknown> {
    if (value === null) return null;
    if (spec === STREAM) return Readable.from([spec.samples()[value as number]]);
    if (spec.kind === 'basic') return spec.samples()[value as number];
    if (spec.kind === 'entity') return this.reference(value as Twin);
    const embeddable = new spec.type();
    for (const field of spec.fields) embeddable[field.name] = await this.make(field, (value as Values)[field.name]);
    return embeddable;
  }
}
