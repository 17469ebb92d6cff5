import { MetadataError } from '@perdure/config';

export const ORM_NAMESPACE = 'https://jakarta.ee/xml/ns/persistence/orm';
export const PERDURE_NAMESPACE = 'urn:perdure:orm';
export const OPENJPA_NAMESPACE = 'http://openjpa.apache.org/ns/orm';

export interface XmlAttribute {
  readonly tag: string;
  readonly value: string;
  /** `file:line`. */
  readonly place: string;
}

export const localName = (tag: string): string => tag.slice(tag.indexOf(':') + 1);

export function failAt(place: string, message: string): never {
  throw new MetadataError([{ message: `${place}: ${message}` }]);
}

/**
 * An element, as read or to be written. Whatever prefixes a file chose, a tag here has `perdure:`, `openjpa:` or
 * none. It notes what is read from it, so that the rest can be refused.
 */
export class XmlElement {
  readonly name: string;
  /** By local name. */
  readonly attributes = new Map<string, XmlAttribute>();
  children: XmlElement[] = [];
  /** Whether the element is among those that its parent was asked for. */
  taken = false;
  textTaken = false;
  readonly askedAttributes = new Set<string>();
  readonly askedChildren = new Set<string>();

  constructor(
    readonly tag: string,
    readonly place = '',
    public text = '',
  ) {
    this.name = localName(tag);
  }

  attribute(name: string): XmlAttribute | undefined {
    this.askedAttributes.add(name);
    return this.attributes.get(name);
  }

  take(...names: string[]): XmlElement[] {
    for (const name of names) this.askedChildren.add(name);
    const found = this.children.filter(({ name }) => names.includes(name));
    for (const child of found) child.taken = true;
    return found;
  }

  takeText(): string {
    this.textTaken = true;
    return this.text;
  }

  /** The attributes of Perdure's own elements need no prefix. */
  set(tag: string, value: string): this {
    const name = localName(tag);
    this.attributes.set(name, { tag: this.tag.startsWith('perdure:') ? name : tag, value, place: this.place });
    return this;
  }

  add(tag: string, text = ''): XmlElement {
    const child = new XmlElement(tag, this.place, text);
    this.children.push(child);
    return child;
  }
}
