import type * as Dom from '@xmldom/xmldom';
import { messageOf, MetadataError, readTextFile, xmlText } from '@perdure/config';
import { failAt, OPENJPA_NAMESPACE, PERDURE_NAMESPACE, XmlElement } from './xml-element';

const STANDARD = /^(?:https?:\/\/(?:java\.sun\.com|xmlns\.jcp\.org|jakarta\.ee)\/xml\/ns\/persistence(?:\/orm)?\/?)?$/;
/** Namespace declarations, `xsi:schemaLocation` and `xml:lang`, which say nothing about a mapping. */
const INCIDENTAL = /^http:\/\/www\.w3\.org\/(?:2000\/xmlns\/|2001\/XMLSchema-instance|XML\/1998\/namespace)$/;

function refuse(message: string): never {
  throw new MetadataError([{ message }]);
}

export function readXmlFile(path: string): string {
  return readTextFile(path, 'xml', refuse);
}

/** Gives the root element. Nothing outside the text is ever read: no DTD, entity, schema or inclusion. */
export function parseXml(content: string, source: string): XmlElement {
  const text = xmlText(content, source, refuse);
  if (text.trim() === '') failAt(`${source}:1`, 'The file is empty.');
  refuseDeclarations(text, source);
  const { DOMParser } = require('@xmldom/xmldom') as typeof Dom;
  let fault: [line: number | undefined, message: string] | undefined;
  const parser = new DOMParser({
    normalizeLineEndings: (same) => same,
    // Warnings too, as they stand for guesses at what malformed text means.
    onError(_level, message, { locator }: { locator?: { lineNumber?: number } }) {
      fault ??= [locator?.lineNumber, message];
      throw new Error(message);
    },
  });
  let root: Dom.Element;
  try {
    root = parser.parseFromString(text, 'text/xml').documentElement!;
  } catch (error) {
    const [line, message] = fault ?? [1, messageOf(error)];
    return failAt(`${source}:${line || 1}`, `This is not well-formed XML: ${message.split('\n')[0].slice(0, 200)}`);
  }
  return convert(root, source);
}

function refuseDeclarations(text: string, source: string): void {
  for (const { 0: found, index } of text.matchAll(/<!--[^]*?(?:-->|$)|<!\[CDATA\[[^]*?(?:]]>|$)|<!ENTITY|<!ATTLIST/g)) {
    if (found !== '<!ENTITY' && found !== '<!ATTLIST') continue;
    const line = text.slice(0, index).split('\n').length;
    failAt(`${source}:${line}`, `${found}> declarations are not read. Write what it stands for in its place.`);
  }
}

function convert(node: Dom.Element, source: string): XmlElement {
  const place = `${source}:${node.lineNumber}`;
  const element = new XmlElement(tagOf(node, place), place);
  for (const attribute of node.attributes) {
    if (INCIDENTAL.test(attribute.namespaceURI ?? '')) continue;
    const at = `${source}:${attribute.lineNumber ?? node.lineNumber}`;
    const name = attribute.localName!;
    if (element.attributes.has(name)) failAt(at, `<${element.tag}> has "${name}" twice. Keep one.`);
    element.attributes.set(name, { tag: tagOf(attribute, at), value: attribute.value, place: at });
  }
  for (const child of node.childNodes) {
    if (child.nodeType === child.ELEMENT_NODE) element.children.push(convert(child as Dom.Element, source));
    else if (child.nodeType === child.TEXT_NODE || child.nodeType === child.CDATA_SECTION_NODE)
      element.text += child.nodeValue;
  }
  if (element.children.length > 0 || node.getAttribute('xml:space') !== 'preserve') element.text = element.text.trim();
  return element;
}

function tagOf({ namespaceURI, localName, nodeName }: Dom.Element | Dom.Attr, place: string): string {
  const namespace = namespaceURI ?? '';
  if (STANDARD.test(namespace) || namespace === `${OPENJPA_NAMESPACE}/extendable`) return localName!;
  if (namespace === PERDURE_NAMESPACE) return `perdure:${localName}`;
  if (namespace === OPENJPA_NAMESPACE) return `openjpa:${localName}`;
  return failAt(
    place,
    `"${nodeName}" is in the namespace ${namespace}, which is not that of Jakarta Persistence, ` +
      `OpenJPA or Perdure (${PERDURE_NAMESPACE}).`,
  );
}
