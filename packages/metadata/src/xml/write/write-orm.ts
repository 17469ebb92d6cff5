import { describeValue } from '@perdure/config';
import type { Annotation } from '../../annotations/annotation-options';
import { type EntityClass, isClass, lineageOf } from '../../annotations/entity-class';
import { refuse } from '../../resolve/problems';
import { printMappings } from '../document/print';
import { XmlElement } from '../document/xml-element';
import type { XmlModelSource } from '../read/apply-mappings';
import type { Writer } from '../vocabulary/codecs';
import { CLASS_FORMS, FIELD_FORMS, type Forms } from '../vocabulary/forms';
import { isBuiltInClass } from '../vocabulary/java-types';
import { CLASS_KINDS, FIELD_KINDS, kebab } from '../vocabulary/model-shapes';
import { type Locate, type WrittenClass, type WrittenMember, WrittenModel } from './written-classes';

const KINDS = Object.keys(FIELD_KINDS) as (keyof typeof FIELD_KINDS)[];

/** Writes a model as one orm.xml that holds all of it, so that it reads back the same with or without decorators. */
export function writeMappings(source: XmlModelSource, locate: Locate = () => undefined): string {
  const model = new WrittenModel(source);
  const writer = new OrmWriter(model, source, locate);
  const elements = model.classes.map((written) => writer.classElement(written));
  model.throwIfAny();
  if (source.delimitedIdentifiers) {
    elements.unshift(new XmlElement('persistence-unit-metadata'));
    elements[0].add('persistence-unit-defaults').add('delimited-identifiers');
  }
  return printMappings(elements);
}

class OrmWriter implements Writer {
  /** The classes that a reader will find by name, even where no decorator leads to them. */
  readonly #listed: Set<unknown>;
  readonly #owners = new Map<string, Set<unknown>>();

  constructor(
    private readonly model: WrittenModel,
    source: XmlModelSource,
    private readonly locate: Locate,
  ) {
    const listed = [...source.classes, ...source.discovered].filter(
      (each) => typeof each === 'function' && !source.unlisted?.has(each),
    );
    this.#listed = new Set((listed as EntityClass[]).flatMap(lineageOf));
    for (const each of [...this.#listed, ...model.classes.map(({ target }) => target)])
      this.#claim(each as EntityClass);
  }

  nameOf(value: unknown): string {
    if (isBuiltInClass(value)) return (value as EntityClass).name;
    const named = (isClass(value) || this.#listed.has(value)) && this.#claim(value as EntityClass);
    const location = named && this.#listed.has(value) ? undefined : this.locate(value);
    if (location) return `${location.module}#${location.name}`;
    if (named) return (value as EntityClass).name;
    return refuse(
      `XML has no name for ${describeValue(value)}. Export it from a CommonJS module, or make it a class with a name of its own.`,
    );
  }

  classElement({ target, kind, annotations, fields, callbacks }: WrittenClass): XmlElement {
    const element = new XmlElement(kebab(kind.name));
    this.model.guard(target, undefined, kind, () => {
      element.set('class', this.nameOf(target));
      CLASS_KINDS[kind.name as keyof typeof CLASS_KINDS].write(element, kind.options, this);
    });
    element.set('metadata-complete', 'true');
    this.#writeForms(CLASS_FORMS, element, annotations, target);
    for (const { name, annotations: events } of callbacks) {
      for (const event of events) element.add(kebab(event.name)).set('method-name', name);
    }
    if (fields.length > 0)
      element.add('attributes').children = fields.map((field) => this.#fieldElement(target, field));
    return element;
  }

  #fieldElement(target: EntityClass, { name, annotations }: WrittenMember): XmlElement {
    const kindName = KINDS.find((each) => annotations.some((annotation) => annotation.name === each)) ?? 'Basic';
    const kind = annotations.find((annotation) => annotation.name === kindName);
    const element = new XmlElement(kebab(kindName)).set('name', name);
    if (kind) this.model.guard(target, name, kind, () => FIELD_KINDS[kindName].write(element, kind.options, this));
    this.#writeForms(
      FIELD_FORMS,
      element,
      annotations.filter((annotation) => annotation !== kind),
      target,
      name,
    );
    return element;
  }

  /** In the order of the forms, so that equal models give equal text. */
  #writeForms(
    forms: Forms,
    host: XmlElement,
    annotations: readonly Annotation[],
    target: EntityClass,
    field?: string,
  ): void {
    const order = Object.keys(forms);
    for (const annotation of annotations.toSorted((a, b) => order.indexOf(a.name) - order.indexOf(b.name))) {
      this.model.guard(target, field, annotation, () =>
        (forms[annotation.name] ?? refuse('It does not apply here. Remove it.')).write(host, annotation.options, this),
      );
    }
  }

  /** Whether the class's name is one that XML can hold, and no other class's. */
  #claim(target: EntityClass): boolean {
    const owners = this.#owners.get(target.name) ?? new Set();
    this.#owners.set(target.name, owners.add(target));
    return owners.size === 1 && /^[^\s.#/\\]+$/.test(target.name);
  }
}
