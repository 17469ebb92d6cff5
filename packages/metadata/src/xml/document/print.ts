import { MetadataError } from '@perdure/config';
import { OPENJPA_NAMESPACE, ORM_NAMESPACE, PERDURE_NAMESPACE, type XmlElement } from './xml-element';

const NAMED: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** An orm.xml that holds these elements. */
export function printMappings(children: readonly XmlElement[]): string {
  const namespaces = [`xmlns="${ORM_NAMESPACE}"`, `xmlns:perdure="${PERDURE_NAMESPACE}"`];
  if (children.some(usesOpenJpa)) namespaces.push(`xmlns:openjpa="${OPENJPA_NAMESPACE}"`);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<entity-mappings ${namespaces.join(' ')} version="3.2">`,
    ...children.flatMap((child) => linesOf(child, '  ')),
    '</entity-mappings>\n',
  ].join('\n');
}

function usesOpenJpa(element: XmlElement): boolean {
  const tags = [element, ...element.attributes.values()].map(({ tag }) => tag);
  return tags.some((tag) => tag.startsWith('openjpa:')) || element.children.some(usesOpenJpa);
}

function linesOf({ tag, attributes, children, text }: XmlElement, indent: string): string[] {
  const pairs = [...attributes.values()].map((each) => ` ${each.tag}="${escape(each.value, /[&<"\t\n\r\uFFFD]/g)}"`);
  const start = `${indent}<${tag}${pairs.join('')}${text === text.trim() ? '' : ' xml:space="preserve"'}`;
  if (children.length > 0)
    return [`${start}>`, ...children.flatMap((child) => linesOf(child, `${indent}  `)), `${indent}</${tag}>`];
  return [text === '' ? `${start}/>` : `${start}>${escape(text, /[&<>\r\uFFFD]/g)}</${tag}>`];
}

function escape(text: string, special: RegExp): string {
  if (/[^\t\n\r -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/u.test(text))
    throw new MetadataError([{ message: `${JSON.stringify(text)} has a character that XML cannot hold.` }]);
  return text.replace(special, (character) => NAMED[character] ?? `&#${character.charCodeAt(0)};`);
}
