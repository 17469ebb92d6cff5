import { isModuleReference, isPlainObject, loadExport, messageOf, suggest } from '@perdure/config';
import type { Annotation } from '../../annotations/annotation-options';
import type { EntityClass } from '../../annotations/entity-class';
import { ListenerMethods } from '../../annotations/listener-methods';
import { reachableClasses } from '../reachable-classes';
import { type Reader, Reference } from '../vocabulary/codecs';
import { BUILT_IN_CLASSES, JAVA_TYPES } from '../vocabulary/java-types';

/** Finds what the names in mapping files stand for. */
export class ClassFinder {
  /** The unit's classes, their superclasses, and the classes that their decorators name. */
  readonly known: Set<EntityClass>;
  readonly #byName = new Map<string, EntityClass[]>();
  readonly #found = new Map<Reference, unknown>();

  constructor(
    classes: readonly unknown[],
    private readonly problem: Reader['problem'],
  ) {
    this.known = reachableClasses(classes);
    for (const each of this.known) this.#byName.set(each.name, [...(this.#byName.get(each.name) ?? []), each]);
  }

  /** Everything that the documents name. */
  get found(): Set<unknown> {
    return new Set(this.#found.values());
  }

  /** What the documents name as `module#Export`, with that name. */
  get modules(): Map<unknown, string> {
    return new Map(
      [...this.#found].filter(([{ name }]) => isModuleReference(name)).map(([{ name }, value]) => [value, name]),
    );
  }

  async resolve(references: readonly Reference[], baseDir: string): Promise<void> {
    const missing = new Set<string>();
    for (const reference of references) {
      const { name, place } = reference;
      if (missing.has(name)) continue;
      const value = isModuleReference(name) ? await this.#load(name, baseDir, place) : this.#lookUp(name, place);
      if (value === undefined) missing.add(name);
      else this.#found.set(reference, value);
    }
  }

  valueOf(reference: Reference): unknown {
    return this.#found.get(reference);
  }

  /** The annotations, with what each reference stands for in its place. */
  bindAll(annotations: readonly Annotation[]): Annotation[] {
    return annotations.map((annotation) => ({ ...annotation, options: this.bind(annotation.options) }));
  }

  bind<T>(value: T): T {
    return this.#bind(value) as T;
  }

  #bind(value: unknown): unknown {
    if (value instanceof Reference) {
      const found = this.#found.get(value);
      return value.thunk && typeof found === 'function' ? () => found : found;
    }
    if (value instanceof ListenerMethods) return new ListenerMethods(this.bind(value.source), value.methods);
    if (Array.isArray(value)) return value.map((item) => this.#bind(item));
    if (!isPlainObject(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.#bind(item)]));
  }

  async #load(name: string, baseDir: string, place: string): Promise<unknown> {
    try {
      const value = await loadExport(name, baseDir, `"${name}"`);
      if (typeof value === 'function') for (const each of reachableClasses([value])) this.known.add(each);
      return value ?? this.problem(place, `"${name}" has no value.`);
    } catch (error) {
      return this.problem(place, messageOf(error));
    }
  }

  #lookUp(name: string, place: string): unknown {
    // These have become types by now, where a type can stand.
    if (JAVA_TYPES.has(name)) return JAVA_TYPES.get(name);
    const inPackage = name.slice(name.lastIndexOf('.') + 1);
    const simple = this.#byName.has(inPackage) ? inPackage : inPackage.slice(inPackage.lastIndexOf('$') + 1);
    const [first, second] = this.#byName.get(simple) ?? [];
    const byModule = `as "./module.js#${simple}"`;
    if (second) return this.problem(place, `The unit has several classes named ${simple}. Name this one ${byModule}.`);
    return (
      first ??
      BUILT_IN_CLASSES.get(name) ??
      this.problem(
        place,
        `The unit has no class named ${simple}. List it, or a module that exports it, in "entities"; ` +
          `or name it ${byModule}.${suggest(simple, this.#byName.keys())}`,
      )
    );
  }
}
