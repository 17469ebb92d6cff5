import { type MappingProblem, MetadataError } from '@perdure/config';
import type { Annotation } from '../../annotations/annotation-options';
import { LIFECYCLE_EVENTS } from '../../annotations/constants';
import { parseXml } from '../document/parse';
import { failAt, type XmlElement } from '../document/xml-element';
import { choice, flag, int, name, type Reader, Reference } from '../vocabulary/codecs';
import { CLASS_FORMS, GLOBAL_FORMS, readForms } from '../vocabulary/forms';
import { CLASS_KINDS, className, kebab, listeners, methodName } from '../vocabulary/model-shapes';
import { attribute, child, content, options, takeOne } from '../vocabulary/properties';
import { mustBeNamed, named } from '../vocabulary/schema-shapes';
import { refuseLeftovers } from './leftovers';
import { liftOpenJpa } from './openjpa';
import { FIELD_ELEMENTS, readField } from './read-field';

export interface XmlMember {
  readonly name: string;
  readonly place: string;
  readonly annotations: readonly Annotation[];
}

export interface XmlClass {
  readonly reference: Reference;
  /** The class's decorators count for nothing but its fields' types. */
  readonly complete: boolean;
  readonly excludesDefaultListeners: boolean;
  readonly annotations: readonly Annotation[];
  readonly fields: readonly XmlMember[];
  readonly callbacks: readonly XmlMember[];
}

/** `<persistence-unit-metadata>`, which speaks for the classes of other files too. */
export interface UnitMetadata {
  readonly place: string;
  readonly complete: boolean;
  readonly schema: string | undefined;
  readonly delimitedIdentifiers: boolean;
  readonly cascadePersist: boolean;
  readonly listeners: readonly object[];
}

/** An orm.xml as annotations, with a `Reference` wherever it names a class. */
export interface MappingDocument {
  readonly schema: string | undefined;
  readonly unit: UnitMetadata | undefined;
  readonly classes: readonly XmlClass[];
  /** Queries and generators that belong to no class. */
  readonly globals: readonly Annotation[];
  readonly references: readonly Reference[];
}

const VERSION = attribute('version', choice(['1.0', '2.0', '2.1', '2.2', '3.0', '3.1', '3.2']));
const SCHEMA = child('schema', content(name));
const CACHING = options({
  cacheable: attribute('cacheable', flag),
  'data-cache': child(
    'data-cache',
    options({ name: named, timeout: attribute('timeout', int), enabled: attribute('enabled', flag) }),
  ),
});
export const CLASS_ELEMENTS = new Map(
  (Object.keys(CLASS_KINDS) as (keyof typeof CLASS_KINDS)[]).map((kind) => [kebab(kind), kind]),
);

/** Reads an orm.xml without looking at any class. `source` names it in errors. */
export function readMappingDocument(xml: string, source: string): MappingDocument {
  const root = parseXml(xml, source);
  if (root.name !== 'entity-mappings')
    failAt(root.place, `A mapping file starts with <entity-mappings>, not <${root.tag}>.`);
  const problems: MappingProblem[] = [];
  const references: Reference[] = [];
  const reader: Reader = {
    problem: (place, message) => void problems.push({ message: `${place}: ${message}` }),
    reference: (...args) => references[references.push(new Reference(...args)) - 1],
  };
  liftOpenJpa(root, reader);
  VERSION.read(root, reader);
  // Classes are found by their own names, so the package only has to be well placed.
  child('package', content(name)).read(root, reader);
  for (const converter of root.take('converter')) className.read(converter, reader);
  const unit = takeOne(root, 'persistence-unit-metadata', reader);
  const document = {
    schema: SCHEMA.read(root, reader) as string | undefined,
    unit: unit && readUnit(unit, reader),
    globals: readForms(GLOBAL_FORMS, root, reader),
    classes: root.take(...CLASS_ELEMENTS.keys()).map((each) => readClass(each, reader)),
    references,
  };
  for (const { name, options: given, place } of document.globals) {
    if (name.endsWith('Generator') && !('name' in given))
      reader.problem(place!, `<${kebab(name)}> needs a "name", as it is in no entity.`);
  }
  refuseLeftovers(root, reader);
  if (problems.length > 0) throw new MetadataError(problems);
  return document;
}

function readUnit(element: XmlElement, reader: Reader): UnitMetadata {
  const defaults = takeOne(element, 'persistence-unit-defaults', reader) ?? element;
  return {
    place: element.place,
    complete: takeOne(element, 'xml-mapping-metadata-complete', reader) !== undefined,
    schema: SCHEMA.read(defaults, reader) as string | undefined,
    delimitedIdentifiers: takeOne(defaults, 'delimited-identifiers', reader) !== undefined,
    cascadePersist: takeOne(defaults, 'cascade-persist', reader) !== undefined,
    listeners: (child('entity-listeners', listeners).read(defaults, reader) ?? []) as object[],
  };
}

function readClass(element: XmlElement, reader: Reader): XmlClass {
  const kind = CLASS_ELEMENTS.get(element.name)!;
  const { place } = element;
  return {
    reference: className.read(element, reader) as Reference,
    complete: attribute('metadata-complete', flag).read(element, reader) === true,
    excludesDefaultListeners: takeOne(element, 'exclude-default-listeners', reader) !== undefined,
    annotations: [
      { name: kind, label: kind, options: CLASS_KINDS[kind].read(element, reader) as object, place },
      ...readForms(CLASS_FORMS, element, reader),
      ...readCaching(element, reader),
    ],
    fields: readFields(takeOne(element, 'attributes', reader)?.take(...FIELD_ELEMENTS) ?? [], reader),
    callbacks: LIFECYCLE_EVENTS.flatMap((event) =>
      element.take(kebab(event)).map((each) => ({
        name: methodName.read(each, reader) as string,
        place: each.place,
        annotations: [{ name: event, label: event, options: {}, place: each.place }],
      })),
    ),
  };
}

/** `@Cacheable` and `@DataCache` are extensions. */
function readCaching(element: XmlElement, reader: Reader): Annotation[] {
  return Object.entries(CACHING.read(element, reader) as object).map(([key, value]: [string, unknown]) => ({
    name: 'Extension',
    label: key === 'cacheable' ? 'Cacheable' : 'DataCache',
    options: { key, value },
    place: element.place,
  }));
}

function readFields(elements: readonly XmlElement[], reader: Reader): XmlMember[] {
  const fields = new Map<string, XmlMember & { tag: string }>();
  for (const element of elements) {
    const { place, tag } = element;
    const name = mustBeNamed.read(element, reader) as string | undefined;
    const annotations = readField(element, reader);
    const earlier = name === undefined ? undefined : fields.get(name);
    // Files that OpenJPA wrote list an id among the basic fields as well.
    if (earlier?.tag === 'id' && tag === 'basic') {
      const more = annotations.filter((each) => each.name !== 'Basic' || Object.keys(each.options).length > 0);
      fields.set(earlier.name, { ...earlier, annotations: [...earlier.annotations, ...more] });
    } else if (earlier) reader.problem(place, `<${tag}> maps "${name}" again, after ${earlier.place}. Keep one.`);
    else if (name !== undefined) fields.set(name, { name, place, annotations, tag });
  }
  return [...fields.values()];
}
