import { describeValue, isPlainObject, suggest } from '@perdure/config';
import type { Annotation, AnnotationName, AnnotationOptions } from './annotation-options';
import { checkOption } from './option-checks';

/** Options whose values belong to the user and are passed on untouched. */
const OPAQUE = new Set(['enum', 'default', 'converter', 'value', 'listeners']);

/** One options object, and the keys that anything has asked it for. */
interface Watch {
  readonly given: Record<string, unknown>;
  readonly asked: Set<string>;
  readonly nested: [key: string, watch: Watch][];
}

interface Entry {
  readonly annotation: Annotation;
  readonly options: object;
  readonly watch: Watch;
  used: boolean;
}

/**
 * The annotations on one class or field. It notes which annotations and options are read, so that whatever
 * nothing has read by the end of start-up (a typo, or an option that does not apply) is refused, not ignored.
 */
export class AnnotationSet {
  readonly #entries: Entry[];
  readonly #invalid: string[] = [];

  constructor(annotations: readonly Annotation[]) {
    this.#entries = annotations.map((annotation) => {
      const [options, watch] = this.#watch(annotation, annotation.options);
      return { annotation, options, watch, used: false };
    });
  }

  /** The first annotation of this name. A second one stays unread, and is reported. */
  get<Name extends AnnotationName>(name: Name): AnnotationOptions[Name] | undefined {
    const entry = this.#entries.find(({ annotation }) => annotation.name === name);
    if (entry) entry.used = true;
    return entry?.options as AnnotationOptions[Name] | undefined;
  }

  all<Name extends AnnotationName>(name: Name): AnnotationOptions[Name][] {
    const entries = this.#entries.filter(({ annotation }) => annotation.name === name);
    for (const entry of entries) entry.used = true;
    return entries.map(({ options }) => options as AnnotationOptions[Name]);
  }

  /** Whether the annotation is there, without counting as a use of it. */
  has(name: AnnotationName): boolean {
    return this.#entries.some(({ annotation }) => annotation.name === name);
  }

  /** Options with a value of the wrong kind. They read as absent. */
  get invalid(): readonly string[] {
    return this.#invalid;
  }

  unused(): string[] {
    return this.#entries.flatMap(({ annotation, watch, used }) =>
      used ? unaskedOptions(watch, annotation.label, '') : [`@${annotation.label} does not apply here. Remove it.`],
    );
  }

  /** Those that a mapping file gave. */
  get placed(): Annotation[] {
    return this.#entries.map(({ annotation }) => annotation).filter(({ place }) => place !== undefined);
  }

  #watch(annotation: Annotation, source: unknown): [object, Watch] {
    const watch: Watch = { given: {}, asked: new Set(), nested: [] };
    if (!isPlainObject(source)) {
      this.#invalid.push(`@${annotation.label} takes an options object, not ${describeValue(source)}.`);
    }
    for (const [key, value] of isPlainObject(source) ? Object.entries(source) : []) {
      if (value === undefined) continue;
      const fault = checkOption(annotation.name, key, value);
      if (fault) this.#invalid.push(`"${key}" of @${annotation.label} ${fault}`);
      else watch.given[key] = OPAQUE.has(key) ? value : this.#watchNested(annotation, watch, key, value);
    }
    const get = (given: Watch['given'], key: string | symbol): unknown => {
      if (typeof key === 'string') watch.asked.add(key);
      return Reflect.get(given, key);
    };
    return [new Proxy(watch.given, { get }), watch];
  }

  #watchNested(annotation: Annotation, parent: Watch, key: string, value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.#watchNested(annotation, parent, key, item));
    if (!isPlainObject(value)) return value;
    const [options, watch] = this.#watch(annotation, value);
    parent.nested.push([key, watch]);
    return options;
  }
}

function unaskedOptions({ given, asked, nested }: Watch, label: string, prefix: string): string[] {
  const own = Object.keys(given)
    .filter((key) => !asked.has(key))
    .map((key) => `Option "${prefix}${key}" of @${label} is unknown or does not apply here.${suggest(key, asked)}`);
  const deeper = nested.flatMap(([key, watch]) =>
    asked.has(key) ? unaskedOptions(watch, label, `${prefix}${key}.`) : [],
  );
  return [...own, ...deeper];
}
