import { NameScope } from '../code/names';
import type { Diagram } from './diagram-model';

/** Words that Mermaid's grammar takes for itself where a class name may stand. */
const KEYWORDS = [
  'class',
  'classDef',
  'classDiagram',
  'cssClass',
  'namespace',
  'note',
  'style',
  'link',
  'click',
].concat(['call', 'callback', 'href', 'direction', 'o']);

/** Mermaid reads `#code;` as a character. */
const escaped = (text: string): string =>
  text.replace(/[^\p{L}\p{M}\d_ .,?/[\]]/gu, (each) => `#${each.codePointAt(0)};`);

/** A Mermaid class diagram. */
export function printMermaid({ boxes, relations, subclasses }: Diagram): string {
  const scope = new NameScope(KEYWORDS);
  const ids = new Map(boxes.map(({ name }) => [name, scope.claim(/^[A-Za-z]\w*$/.test(name) ? name : 'Entity')]));
  const lines = boxes.flatMap(({ name, abstract, rows }) => [
    `class ${ids.get(name)}${ids.get(name) === name ? '' : `["${escaped(name)}"]`} {`,
    ...(abstract ? ['  <<abstract>>'] : []),
    ...rows.map((row) => `  ${escaped(row.name)}: ${escaped(row.type)}${row.id ? ' PK' : ''}`),
    '}',
  ]);
  for (const { from, to } of subclasses) lines.push(`${ids.get(to)} <|-- ${ids.get(from)}`);
  for (const { from, to, name, inverseName, fromEnd, toEnd } of relations) {
    // A semicolon would end the label, so it takes no escapes.
    const label = [name, inverseName]
      .filter(Boolean)
      .join(' / ')
      .replace(/[^\p{L}\p{M}\d_ ./$]/gu, '_');
    lines.push(`${ids.get(from)} "${fromEnd}" --> "${toEnd}" ${ids.get(to)} : ${label}`);
  }
  return `classDiagram\n${lines.map((line) => `  ${line}\n`).join('')}`;
}
