import { types } from 'node:util';
import { describeValue, InvalidValueError, type KeySchema, messageOf } from '@perdure/config';
import { type EntityClass, refuse, setOwn, unfit, type ValueMetaData } from '@perdure/metadata';
import type * as Dom from '@xmldom/xmldom';
import type { HandlerColumn, ValueHandler } from './value-handler';

/** Holds the attributes that say what plain XML cannot: that a text is a number, or one element a list. */
const NAMESPACE = 'urn:perdure:xml';
/** Letters, less the few that XML 1.0 leaves out of names. */
const NAME = /^(?![^]*[\xAA\xB5\xBA])[\p{L}_][\p{L}\p{Nd}_.-]*$/u;
const ENTITIES: Record<string, string> = { '<': '&lt;', '>': '&gt;', '&': '&amp;', '"': '&quot;' };
const NOT_XML = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u;
const MAX_DEPTH = 200;
const FROM_TEXT: Record<string, (text: string) => unknown> = {
  number: Number,
  bigint: BigInt,
  boolean: (text) => text === 'true',
  date: (text) => new Date(text),
  null: () => null,
  object: () => ({}),
};

/**
 * `xml`: an object as an XML document. Properties are child elements, arrays repeat their element, `@name` is an
 * attribute, and `#text` is the text beside attributes.
 */
export class XmlHandler implements ValueHandler<object, string> {
  static readonly keys = { Root: { type: 'string' } } as const satisfies KeySchema;
  /** The name of the document element; the field's unless given. */
  root: string | undefined;
  #class: EntityClass | undefined;

  columns({ field, declaredType }: ValueMetaData): HandlerColumn[] {
    this.root ??= NAME.test(field.name) ? field.name : 'value';
    if (!NAME.test(this.root)) refuse(`"${this.root}" cannot be the name of an XML element.`);
    this.#class = typeof declaredType === 'function' ? declaredType : undefined;
    return [{ type: 'xml' }];
  }

  toDataStoreValue(value: object): string {
    if (Object.prototype.toString.call(value) !== '[object Object]') unfit('an object to store as XML', value);
    const xml = element(this.root!, value, '', 0);
    return xml.includes(' p:') ? xml.replace(/^<[^ />]+/, `$& xmlns:p="${NAMESPACE}"`) : xml;
  }

  toObjectValue(stored: string): object {
    const { DOMParser, onErrorStopParsing } = require('@xmldom/xmldom') as typeof Dom;
    let value: unknown;
    try {
      // The default would also turn U+0085 and U+2028 into line feeds, as only XML 1.1 does.
      const normalizeLineEndings = (text: string): string => text.replace(/\r\n?/g, '\n');
      const parser = new DOMParser({ onError: onErrorStopParsing, normalizeLineEndings });
      value = valueOf(parser.parseFromString(stored, 'text/xml').documentElement!);
    } catch (cause) {
      throw new InvalidValueError(`The stored text is not XML: ${messageOf(cause)}`, { cause });
    }
    const object = typeof value === 'object' && value !== null ? value : value === '' ? {} : { '#text': value };
    return this.#class ? (Object.setPrototypeOf(object, this.#class.prototype as object) as object) : object;
  }
}

function escape(text: string): string {
  if (NOT_XML.test(text)) throw new InvalidValueError(`XML cannot hold a character in ${describeValue(text)}.`);
  return text.replace(/[<>&"\t\n\r]/g, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}

function checkName(name: string): string {
  if (NAME.test(name) && name !== 'xmlns') return name;
  throw new InvalidValueError(`${describeValue(name)} cannot be the name of an XML element or attribute.`);
}

function element(name: string, value: unknown, marks: string, depth: number): string {
  if (depth > MAX_DEPTH) throw new InvalidValueError(`The XML value has a cycle, or over ${MAX_DEPTH} levels.`);
  const tag = (attributes: string, content: string): string =>
    `<${checkName(name)}${marks}${attributes}>${content}</${name}>`;
  if (typeof value === 'string') return tag('', escape(value));
  if (value === null) return tag(' p:type="null"', '');
  if (types.isDate(value)) return tag(' p:type="date"', value.toISOString());
  if (['number', 'bigint', 'boolean'].includes(typeof value)) return tag(` p:type="${typeof value}"`, String(value));
  if (Object.prototype.toString.call(value) !== '[object Object]')
    throw new InvalidValueError(`XML cannot hold ${describeValue(value)} there.`);

  let attributes = '';
  let content = '';
  for (const [key, item] of Object.entries(value as object)) {
    if (item === undefined) continue;
    if ((key.startsWith('@') || key === '#text') && typeof item !== 'string') unfit(`text for "${key}"`, item);
    if (key.startsWith('@')) attributes += ` ${checkName(key.slice(1))}="${escape(item as string)}"`;
    else if (key === '#text') content += escape(item as string);
    else if (!Array.isArray(item)) content += element(key, item, '', depth + 1);
    else if (item.length === 0) content += `<${checkName(key)} p:list="empty"/>`;
    else
      content += item.map((each) => element(key, each, item.length === 1 ? ' p:list="one"' : '', depth + 1)).join('');
  }
  return tag(attributes === '' && !content.includes('<') ? ' p:type="object"' : attributes, content);
}

function valueOf(node: Dom.Element): unknown {
  const type = node.getAttributeNS(NAMESPACE, 'type');
  const nodes = [...node.childNodes];
  const text = nodes
    .flatMap((each) =>
      each.nodeType === each.TEXT_NODE || each.nodeType === each.CDATA_SECTION_NODE ? each.nodeValue : [],
    )
    .join('');
  if (type && Object.hasOwn(FROM_TEXT, type) && !(type === 'object' && text !== '')) return FROM_TEXT[type](text);
  const children = nodes.filter((each): each is Dom.Element => each.nodeType === each.ELEMENT_NODE);
  const attributes = [...node.attributes].filter(
    ({ namespaceURI, name }) => namespaceURI !== NAMESPACE && !/^xmlns(:|$)/.test(name),
  );
  if (children.length === 0 && attributes.length === 0 && !type) return text;

  const object: Record<string, unknown> = {};
  for (const { localName, value } of attributes) setOwn(object, `@${localName}`, value);
  if (children.length === 0 ? text !== '' : text.trim() !== '') object['#text'] = text;
  for (const child of children) {
    const name = child.localName!;
    const list = child.getAttributeNS(NAMESPACE, 'list');
    const earlier = Object.hasOwn(object, name) ? object[name] : undefined;
    if (list === 'empty') setOwn(object, name, []);
    else if (Array.isArray(earlier)) earlier.push(valueOf(child));
    else
      setOwn(
        object,
        name,
        earlier !== undefined ? [earlier, valueOf(child)] : list ? [valueOf(child)] : valueOf(child),
      );
  }
  return object;
}
