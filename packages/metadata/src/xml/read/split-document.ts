import { parseXml } from '../document/parse';
import { printMappings } from '../document/print';
import type { XmlElement } from '../document/xml-element';
import { CLASS_ELEMENTS } from './read-document';

/** What stands for the whole of a file, and so goes with each of its parts. */
const SHARED = ['package', 'schema'];
const WITHOUT_EFFECT = ['description', 'access', 'catalog', 'openjpa-version'];

export interface MappingPart {
  /** A class's own name; or as in `named-query.Book.all`, the element's name and its own. Stored, so never changed. */
  readonly name: string;
  readonly isClass: boolean;
  readonly place: string;
  readonly xml: string;
}

/** Cuts a valid orm.xml into one for each class, query and generator, which mean together what it meant. */
export function splitMappingDocument(xml: string, source: string): MappingPart[] {
  const { children } = parseXml(xml, source);
  const shared = children.filter(({ name }) => SHARED.includes(name));
  return children
    .filter(({ name }) => !SHARED.includes(name) && !WITHOUT_EFFECT.includes(name))
    .map((element) => ({
      name: nameOf(element),
      isClass: CLASS_ELEMENTS.has(element.name),
      place: element.place,
      xml: printMappings([...shared, element]),
    }));
}

function nameOf({ name, attributes }: XmlElement): string {
  const className = /[^.#]*$/.exec(attributes.get('class')?.value.trim() ?? '')![0];
  if (CLASS_ELEMENTS.has(name)) return className;
  return [name, className || attributes.get('name')?.value].filter(Boolean).join('.');
}
