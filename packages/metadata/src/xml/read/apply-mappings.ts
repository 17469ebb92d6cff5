import { type MappingProblem, MetadataError } from '@perdure/config';
import type { Annotation } from '../../annotations/annotation-options';
import { ClassDeclaration, declarationOf, decoratorsOf, withDeclarations } from '../../annotations/declarations';
import { type EntityClass, lineageOf } from '../../annotations/entity-class';
import type { ModelSource } from '../../resolve/resolve-model';
import { isMarked } from '../../resolve/resolution';
import { kebab } from '../vocabulary/model-shapes';
import { ClassFinder } from './class-finder';
import { isClassKind, overlay } from './overlay';
import type { MappingDocument, UnitMetadata, XmlClass } from './read-document';
import { addDefaultListeners, applySchema, cascadePersist, editAll, inSchema } from './unit-defaults';

export interface XmlModelSource extends ModelSource {
  /** Where the unit asks for every name to be quoted, if it does. */
  readonly delimitedIdentifiers?: string | undefined;
  /** The classes that are in the unit only because XML maps them. */
  readonly unlisted?: ReadonlySet<unknown>;
  /** The `module#Export` by which XML names a value. */
  readonly modules?: ReadonlyMap<unknown, string>;
}

export interface ApplyOptions {
  /** The folder that `./module#Export` starts from. */
  readonly baseDir: string;
  /** How `MappingDefaults` stores subclasses, which decides whether a default schema has a table to apply to. */
  readonly subclassStrategy: string;
}

/** Names that are unique in a unit, so that XML overrides a decorator on any class. */
const UNIT_NAMES: Partial<Record<string, string>> = {
  SequenceGenerator: 'generator',
  TableGenerator: 'generator',
  NamedQuery: 'query',
  NamedNativeQuery: 'query',
  SqlResultSetMapping: 'result',
  NamedEntityGraph: 'graph',
};

function unitName({ name, options }: Annotation): string | undefined {
  const own = (options as { name?: string }).name;
  return UNIT_NAMES[name] && own && `${UNIT_NAMES[name]} ${own}`;
}

/** Lays documents over the classes' decorators, for one factory. Each layer overrides the one before it. */
export async function applyMappings(
  source: ModelSource,
  layers: readonly (readonly MappingDocument[])[],
  options: ApplyOptions,
): Promise<XmlModelSource> {
  const application = new Application(source);
  await application.finder.resolve(
    layers.flat().flatMap(({ references }) => references),
    options.baseDir,
  );
  application.throwIfAny();
  return withDeclarations(application.declarations, () => application.run(layers, options));
}

class Application {
  readonly declarations = new Map<EntityClass, ClassDeclaration>();
  readonly finder: ClassFinder;
  readonly #problems: MappingProblem[] = [];
  /** The classes that XML maps, with the default schema of their file. */
  readonly #mapped = new Map<EntityClass, string | undefined>();
  readonly #excluding = new Set<EntityClass>();
  #globals: Annotation[] = [];

  constructor(private readonly source: ModelSource) {
    this.finder = new ClassFinder([...source.classes, ...source.discovered], (place, message) =>
      this.#problem(place, message),
    );
  }

  run(layers: readonly (readonly MappingDocument[])[], options: ApplyOptions): XmlModelSource {
    for (const target of this.finder.known) {
      const decorators = decoratorsOf(target);
      if (decorators) this.declarations.set(target, decorators.copy());
    }
    const unit = layers.map((documents) => this.#unitOf(documents)).findLast(Boolean);
    for (const documents of layers) this.#applyLayer(documents, unit?.complete ?? false);
    if (unit?.complete) this.#dropDecorators(unit.place);
    for (const { classes } of layers.flat()) for (const xml of classes) this.#checkTransient(xml);

    // Listeners, converters and id classes are listed only so that their names can be found.
    const named = this.finder.found;
    const isMapped = (target: unknown): boolean =>
      declarationOf(target as EntityClass)?.annotations.some(isClassKind) ?? false;
    const classes = this.source.classes.filter((target) => !named.has(target) || isMapped(target));
    const listed = new Set([...this.source.classes, ...this.source.discovered]);
    const unlisted = new Set([...this.#mapped.keys()].filter((target) => !listed.has(target)));
    const discovered = [...this.source.discovered, ...unlisted];
    this.#attachGlobals([...classes, ...discovered] as EntityClass[]);
    this.#applyDefaults(unit, options.subclassStrategy);
    this.throwIfAny();
    const delimitedIdentifiers = unit?.delimitedIdentifiers ? unit.place : undefined;
    return {
      classes,
      discovered,
      declarations: this.declarations,
      delimitedIdentifiers,
      unlisted,
      modules: this.finder.modules,
    };
  }

  throwIfAny(): void {
    if (this.#problems.length > 0) throw new MetadataError(this.#problems);
  }

  #problem(place: string, message: string, entity?: string, field?: string): undefined {
    return void this.#problems.push({
      ...(entity && { entity }),
      ...(field && { field }),
      message: `${place}: ${message}`,
    });
  }

  #unitOf(documents: readonly MappingDocument[]): UnitMetadata | undefined {
    const [first, second] = documents.flatMap(({ unit }) => unit ?? []);
    if (second)
      this.#problem(second.place, `A unit has one <persistence-unit-metadata>, and ${first.place} is another.`);
    return first;
  }

  #applyLayer(documents: readonly MappingDocument[], complete: boolean): void {
    this.#dropOverriddenNames(documents);
    const places = new Map<unknown, string>();
    for (const { classes, globals, schema } of documents) {
      this.#globals.push(...this.finder.bindAll(globals).map((annotation) => inSchema(annotation, schema)));
      for (const xml of classes) {
        const { name, place } = xml.reference;
        const target = this.finder.valueOf(xml.reference) as EntityClass;
        if (typeof target !== 'function' || !target.prototype) this.#problem(place, `"${name}" is not a class.`);
        else if (places.has(target))
          this.#problem(place, `It is mapped already at ${places.get(target)}.`, target.name);
        else {
          const declaration = overlay(target, this.declarations.get(target), xml, {
            finder: this.finder,
            complete: complete && !this.#mapped.has(target),
            problem: (member, message) => this.#problem(member.place, message, target.name, member.name),
          });
          this.declarations.set(target, declaration);
          this.#mapped.set(target, schema ?? this.#mapped.get(target));
          if (xml.excludesDefaultListeners) this.#excluding.add(target);
          places.set(target, place);
        }
      }
    }
  }

  #dropOverriddenNames(documents: readonly MappingDocument[]): void {
    const given = documents.flatMap(({ globals, classes }) => [
      ...globals,
      ...classes.flatMap((xml) => [xml, ...xml.fields]).flatMap(({ annotations }) => annotations),
    ]);
    const names = new Set(given.map(unitName).filter(Boolean));
    const others = (annotations: Annotation[]): Annotation[] =>
      annotations.filter((each) => !names.has(unitName(each)));
    for (const declaration of this.declarations.values()) editAll(declaration, others);
    this.#globals = others(this.#globals);
  }

  #dropDecorators(place: string): void {
    for (const [target, { annotations }] of this.declarations) {
      // A listener's decorators mark its methods, and are no mapping.
      if (this.#mapped.has(target) || !annotations.some(isClassKind)) continue;
      this.declarations.set(target, new ClassDeclaration());
      if (this.source.classes.includes(target))
        this.#problem(
          place,
          'With <xml-mapping-metadata-complete/> its decorators do not count. Map it in XML.',
          target.name,
        );
    }
  }

  #checkTransient({ reference, fields }: XmlClass): void {
    const target = this.finder.valueOf(reference) as EntityClass;
    for (const { name, place } of fields.filter(({ annotations }) => annotations.length === 0)) {
      const mapper = lineageOf(target).find(
        (each) => each !== target && declarationOf(each)?.members.get(name)?.length,
      );
      if (mapper) this.#problem(place, `<transient> belongs in ${mapper.name}, which maps it.`, target.name, name);
    }
  }

  /** Queries and generators are known unit-wide whichever entity declares them, so any can hold those of none. */
  #attachGlobals(candidates: readonly EntityClass[]): void {
    const holder = candidates.find((target) => typeof target === 'function' && isMarked(target, 'Entity'));
    const [first] = this.#globals;
    if (holder) this.declarations.get(holder)!.annotations.push(...this.#globals);
    else if (first) this.#problem(first.place!, `<${kebab(first.name)}> needs a unit with an entity.`);
  }

  #applyDefaults(unit: UnitMetadata | undefined, subclassStrategy: string): void {
    const globals = new Set(this.#globals);
    const targets = [...this.finder.known].filter((target) => this.declarations.has(target));
    // Subclasses first, so that each sees the table that a mapped superclass lends it as that was written.
    for (const target of targets.toReversed()) {
      const own = this.declarations.get(target)!;
      const schema = this.#mapped.get(target) ?? unit?.schema;
      const held = own.annotations.filter((annotation) => globals.has(annotation));
      own.annotations = own.annotations.filter((annotation) => !globals.has(annotation));
      if (schema !== undefined) applySchema(target, own, schema, subclassStrategy);
      own.annotations.push(...held.map((annotation) => inSchema(annotation, unit?.schema)));
      if (unit?.cascadePersist) cascadePersist(own);
    }
    if (!unit?.listeners.length) return;
    const entities = targets.filter((target) => isMarked(target, 'Entity'));
    addDefaultListeners(entities, { listeners: this.finder.bind(unit.listeners), place: unit.place }, this.#excluding);
  }
}
