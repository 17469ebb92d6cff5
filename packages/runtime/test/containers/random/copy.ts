import type { EntityId } from 'perdure';
import type { Dice } from './dice';
import { type EntitySpec, type FieldSpec, fieldsOf, isA, type ValueSpec } from './model';

/** The in-memory twin of one entity. */
export class Twin {
  id: EntityId | undefined;
  values: Values = {};

  constructor(
    readonly spec: EntitySpec,
    readonly label: string,
    /** The number that its assigned id is made from. */
    readonly serial: number,
  ) {}
}

/** The number of a basic sample, an embeddable's values, an entity, or a container's entries. Never edited. */
export type Value = number | Values | Twin | readonly Entry[] | null;
export type Values = { readonly [name: string]: Value };
export type Entry = { readonly key: Value; readonly value: Value };

export const entriesIn = (field: FieldSpec, value: Value): readonly Entry[] =>
  field.container ? (value as Entry[]) : value === null ? [] : [{ key: null, value }];

export function spell(value: unknown): string {
  return JSON.stringify(value, (_, each) => (each instanceof Twin ? each.label : each));
}

/** What the database should hold. */
export class Copy {
  twins: Twin[] = [];

  constructor(private readonly dice: Dice) {}

  /** Gives the function that returns to this state. */
  save(): () => void {
    const saved = this.twins.map((twin) => [twin, twin.values] as const);
    return () => void (this.twins = saved.map(([twin, values]) => Object.assign(twin, { values })));
  }

  of(spec: EntitySpec): Twin[] {
    return this.twins.filter((twin) => isA(twin.spec, spec));
  }

  get(twin: Twin, field: FieldSpec): Value {
    if (!field.mirrors) return twin.values[field.name];
    const holders = this.holders(field.mirrors, twin);
    return field.container ? holders.map((value) => ({ key: null, value })) : (holders[0] ?? null);
  }

  holders(field: FieldSpec, element: Twin): Twin[] {
    return this.twins.filter(
      ({ values }) =>
        field.name in values && entriesIn(field, values[field.name]).some(({ value }) => value === element),
    );
  }

  /** A twin and those that it owns, to any depth. */
  withOwned(twin: Twin): Set<Twin> {
    const reached = new Set([twin]);
    for (const { spec, values } of reached) {
      for (const field of fieldsOf(spec).filter(({ owns }) => owns))
        for (const { value } of entriesIn(field, values[field.name])) reached.add(value as Twin);
    }
    return reached;
  }

  /** For any field but a two-way or exclusive relation, whose value depends on other entities'. */
  drawField(field: FieldSpec): Value {
    if (!field.container) return this.#drawValue(field.value, field.nullable);
    let entries: readonly Entry[] = [];
    this.dice.times(0, 4, () => (entries = this.withEntry(field, entries)));
    return entries;
  }

  /** The entries with one more, or with another value under an existing key. The same if none can be drawn. */
  withEntry(field: FieldSpec, entries: readonly Entry[], element?: Twin, atEnd = false): readonly Entry[] {
    const value = element ?? this.#drawValue(field.value, field.nullable);
    const key = field.key ? this.#drawValue(field.key) : null;
    if ((field.key && key === null) || (value === null && !field.nullable)) return entries;
    const mayRepeat =
      field.value.kind === 'entity'
        ? (field.key || field.order === 'indexed') && !field.exclusive && !field.mirror
        : field.key || (field.container === 'array' && !field.large);
    if (!mayRepeat && entries.some((entry) => spell(entry.value) === spell(value))) return entries;
    const at = field.key ? entries.findIndex((entry) => spell(entry.key) === spell(key)) : -1;
    if (at >= 0) return field.owns ? entries : entries.with(at, { key, value });
    return entries.toSpliced(atEnd ? entries.length : this.dice.below(entries.length + 1), 0, { key, value });
  }

  #drawValue(spec: ValueSpec, nullable = false): Value {
    const { dice } = this;
    if (nullable && dice.chance(0.25)) return null;
    if (spec.kind === 'basic') return dice.below(spec.samples().length);
    if (spec.kind === 'entity') return dice.pick(this.of(spec)) ?? null;
    return Object.fromEntries(spec.fields.map((field) => [field.name, this.drawField(field)]));
  }
}

/** A field's value with no trace of these entities: references to them are null, and entries that need them go. */
export function without(field: FieldSpec, value: Value, gone: ReadonlySet<Twin>): Value {
  const clean = (spec: ValueSpec, each: Value): Value => {
    if (each === null || spec.kind === 'basic') return each;
    if (spec.kind === 'entity') return gone.has(each as Twin) ? null : each;
    return Object.fromEntries(
      spec.fields.map((inner) => [inner.name, without(inner, (each as Values)[inner.name], gone)]),
    );
  };
  if (!field.container) return clean(field.value, value);
  const isIntact = (spec: ValueSpec | undefined, each: Value) => !spec || spell(clean(spec, each)) === spell(each);
  return (value as Entry[]).filter((entry) => isIntact(field.key, entry.key) && isIntact(field.value, entry.value));
}
