import { CONFIG_LIMITS } from '../limits';
import { decodeText, lineAt, type Refuse, withoutMarks } from './decode-text';
import { refuseConfiguration } from './read-text-file';

const { xmlBytes, xmlDepth, xmlElements, xmlAttributes } = CONFIG_LIMITS;

/** What holds no elements, by how it opens and closes. */
const OPAQUE = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const;

/**
 * A document as a parser can safely take it: decoded, within the limits, and without what copying and pasting leaves
 * around it. Its lines keep their numbers.
 */
export function xmlText(content: string | Uint8Array, source: string, refuse: Refuse = refuseConfiguration): string {
  if (content.length > xmlBytes) refuse(`${source}: the XML is larger than the limit of ${xmlBytes} bytes.`);
  const text = (typeof content === 'string' ? withoutMarks(content) : decodeText(content, source, 'xml', refuse))
    .replace(/\r\n?/g, '\n')
    .replace(/^\s*(?:<\?xml\s[^>]*>)?/, (start) => start.replace(/[^\n]+/g, ''));
  checkLimits(text, (at, problem) => refuse(`${source}:${lineAt(text, at)}: ${problem}.`));
  return text;
}

/** Before parsing, since a parser's tree takes many times the memory of the text. Malformed XML is left to the parser. */
function checkLimits(text: string, refuseAt: (at: number, problem: string) => never): void {
  let depth = 0;
  let nodes = 0;
  for (let at = text.indexOf('<'); at >= 0; at = text.indexOf('<', at + 1)) {
    if (text[at + 1] !== '/' && ++nodes > xmlElements)
      refuseAt(at, `There are more elements, comments and instructions than the limit of ${xmlElements}`);
    if (text[at + 1] === '/') {
      depth = Math.max(depth - 1, 0);
    } else if (text[at + 1] === '!' || text[at + 1] === '?') {
      const opaque = OPAQUE.find(([open]) => text.startsWith(open, at));
      if (opaque && (at = text.indexOf(opaque[1], at + opaque[0].length)) < 0) return;
    } else {
      const { end, attributes } = startTag(text, at);
      if (depth > xmlDepth) refuseAt(at, `Elements nest deeper than the limit of ${xmlDepth}`);
      if (attributes > xmlAttributes) refuseAt(at, `An element has more attributes than the limit of ${xmlAttributes}`);
      if (text[end - 1] !== '/') depth++;
      at = end;
    }
  }
}

function startTag(text: string, start: number): { end: number; attributes: number } {
  let attributes = 0;
  let end = start;
  for (let quote = ''; end < text.length && (quote || text[end] !== '>'); end++) {
    const char = text[end];
    if (quote) quote = char === quote ? '' : quote;
    else if (char === '"' || char === "'") quote = char;
    else if (char === '=') attributes++;
  }
  return { end, attributes };
}
