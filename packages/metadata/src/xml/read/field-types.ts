import type { Annotation, AnnotationName } from '../../annotations/annotation-options';
import type { TypeOptions } from '../../annotations/schema-options';
import { inferFrom } from '../../resolve/basic-values';
import { isMap } from '../../resolve/field-kinds';

export type Role = 'value' | 'key';
type Options = Readonly<Record<string, unknown>>;

/** Where a type can be stated. */
const HOLDERS: Record<Role, readonly AnnotationName[]> = {
  value: ['Id', 'Version', 'ElementCollection', 'Column', 'ElementColumn', 'Basic'],
  key: ['KeyColumn'],
};
const TARGETING: readonly AnnotationName[] = [
  'ManyToOne',
  'OneToOne',
  'OneToMany',
  'ManyToMany',
  'ElementCollection',
  'Embedded',
  'EmbeddedId',
];
const CONTAINERS: readonly AnnotationName[] = ['OneToMany', 'ManyToMany', 'ElementCollection'];
const HANDLERS: readonly AnnotationName[] = ['Convert', 'Strategy', 'ElementStrategy', 'KeyStrategy'];

/** The SQL types that leave no doubt. */
const SQL_TYPES: readonly [RegExp, string][] = [
  [/^(?:n?varchar2?|n?char|character)\b/i, 'string'],
  [/^(?:text|clob)\b/i, 'text'],
  [/^(?:int|integer|smallint)\b/i, 'int'],
  [/^bigint\b/i, 'long'],
  [/^(?:double|float|real)\b/i, 'double'],
  [/^(?:decimal|numeric)\b/i, 'decimal'],
  [/^bool(?:ean)?\b/i, 'boolean'],
  [/^uuid\b/i, 'uuid'],
  [/^(?:blob|bytea)\b/i, 'binary'],
  [/^jsonb?\b/i, 'json'],
  [/^(?:timestamp(?:tz)?|datetime)\b/i, 'timestamp'],
  [/^date\b/i, 'date'],
];

/** The annotations of one field, with what they say of its JavaScript type. Edits never touch the originals. */
export class FieldTypes {
  readonly annotations: Annotation[];

  constructor(
    annotations: readonly Annotation[],
    private readonly place?: string,
  ) {
    this.annotations = [...annotations];
  }

  has(...names: readonly AnnotationName[]): boolean {
    return this.annotations.some(({ name }) => names.includes(name));
  }

  options(...names: readonly AnnotationName[]): Options {
    return (this.annotations.find(({ name }) => names.includes(name))?.options ?? {}) as Options;
  }

  /** Sets options of the first of these annotations that the field has, or else adds the last. */
  amend(names: readonly AnnotationName[], changes: object): void {
    const [index] = names
      .map((each) => this.annotations.findIndex(({ name }) => name === each))
      .filter((at) => at >= 0);
    const name = names.at(-1)!;
    const before = this.annotations[index] ?? { name, label: name, options: {}, place: this.place };
    const options = Object.entries({ ...before.options, ...changes }).filter(([, value]) => value !== undefined);
    this.annotations[index ?? this.annotations.length] = { ...before, options: Object.fromEntries(options) };
  }

  get target(): unknown {
    return this.options(...TARGETING).target;
  }

  get needsTarget(): boolean {
    return this.has(...TARGETING) && !this.has('ElementCollection') && this.target === undefined;
  }

  stated(role: Role): TypeOptions {
    const sources = this.annotations.filter(({ name }) => HOLDERS[role].includes(name));
    const pick = <Key extends keyof TypeOptions>(key: Key): TypeOptions[Key] =>
      sources.map(({ options }) => (options as TypeOptions)[key]).find((value) => value !== undefined);
    return { type: pick('type'), enum: pick('enum'), array: pick('array') };
  }

  state(role: Role, type: TypeOptions): void {
    const given = Object.entries(type).filter(([, value]) => value !== undefined);
    // The type of a value with several columns is that of none of them.
    const holders = HOLDERS[role].filter((each) => this.annotations.filter(({ name }) => name === each).length < 2);
    if (given.length > 0 && holders.length > 0) this.amend(holders, Object.fromEntries(given));
  }

  /** Whether the value, or the key, is a basic one of no stated type. */
  lacksType(role: Role): boolean {
    const { type, enum: members } = this.stated(role);
    if (type !== undefined || members !== undefined) return false;
    if (role === 'key') return isMap((name) => this.has(name)) && !this.has('MapKey', 'MapKeyClass', 'KeyJoinColumn');
    return this.target === undefined && !this.needsTarget;
  }

  /** Takes from the decorators that XML replaces what in Java the field's declaration would say. */
  inherit(decorated: FieldTypes): void {
    // With a converter, a stated type is that of the column, and goes when the converter does.
    const comparable = decorated.has(...HANDLERS) === this.has(...HANDLERS);
    if (this.has(...TARGETING) && this.target === undefined && (this.needsTarget || this.lacksType('value')))
      this.#amendKind({ target: decorated.target });
    if (comparable && this.lacksType('value')) this.state('value', decorated.stated('value'));
    if (!this.has(...CONTAINERS)) return;

    const { collection, comparator } = decorated.options(...CONTAINERS);
    const sorted = this.has('OrderBy', 'OrderColumn') ? undefined : comparator;
    this.#amendKind({ collection, comparator: sorted, ...this.options(...CONTAINERS) });
    this.#keep(decorated, 'LRS');
    if (!isMap((name) => decorated.has(name)) || this.has('MapKey', 'MapKeyClass')) return;
    if (!isMap((name) => this.has(name))) this.#keep(decorated, 'MapKey');
    if (this.stated('key').type !== undefined || this.stated('key').enum !== undefined) return;
    this.#keep(decorated, 'MapKeyClass');
    if (comparable) this.state('key', decorated.stated('key'));
    if (!isMap((name) => this.has(name))) this.#amendKind({ collection: 'map' });
  }

  /** Where nothing else gives a type, reads it from what XML says of the column. */
  infer(designType: unknown): void {
    if (this.has(...HANDLERS)) return;
    const evident = !this.has(...CONTAINERS) && inferFrom(designType) !== undefined;
    if (this.lacksType('value') && !evident && !this.has('Version')) {
      const generated = this.options('GeneratedValue');
      const hex = /^uuid-.*(?:hex|string)/i.test((generated.generator as string | undefined) ?? '');
      const type = hex ? 'string' : typeOfColumn(this.options('Column', 'ElementColumn'));
      if (!(type === 'string' && (this.has('Lob') || generated.strategy === 'UUID'))) this.state('value', { type });
    }
    if (this.lacksType('key')) this.state('key', { type: typeOfColumn(this.options('KeyColumn')) });
  }

  /** States what only the compiler's metadata says, so that the mapping holds for a class without it. */
  spellOut(designType: unknown): void {
    const designName = typeof designType === 'function' ? designType.name : '';
    if (this.has(...CONTAINERS)) {
      const evident = { Set: 'set', Map: 'map', LargeMap: 'map' }[designName];
      if (!this.options(...CONTAINERS).collection && !isMap((name) => this.has(name)))
        this.#amendKind({ collection: evident });
      return;
    }
    if (!this.lacksType('value') || this.has('Convert')) return;
    const inferred = inferFrom(designType);
    const { strategy, generator = '' } = this.options('GeneratedValue');
    const isUuid = strategy === 'UUID' || /^uuid(?!-hex)/i.test(generator as string);
    if (inferred === 'double' && this.has('Version', 'GeneratedValue')) return;
    if (inferred === 'string' && (isUuid || this.has('Lob'))) return;
    this.state('value', { type: typeof inferred === 'function' ? () => inferred : inferred });
  }

  #amendKind(changes: object): void {
    this.amend(TARGETING, changes);
  }

  #keep(decorated: FieldTypes, kept: AnnotationName): void {
    if (!this.has(kept)) this.annotations.push(...decorated.annotations.filter(({ name }) => name === kept));
  }
}

function typeOfColumn({ length, precision, columnDefinition }: Options): string | undefined {
  if (precision !== undefined) return 'decimal';
  if (typeof columnDefinition === 'string' && !columnDefinition.includes('['))
    return SQL_TYPES.find(([pattern]) => pattern.test(columnDefinition.trim()))?.[1];
  return length === undefined ? undefined : 'string';
}
