import { isAscii, isUtf8 } from 'node:buffer';
import { codeOf } from '../text/message-of';

/** Decides what bytes mean that are not Unicode: XML declares it, Java's properties are Latin-1, and JSON has no say. */
export type TextFormat = 'json' | 'xml' | 'properties';

/** Throws the caller's kind of error. */
export type Refuse = (message: string, cause?: unknown) => never;

const DECLARATION = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/i;
const SINGLE_BYTE = /^(?:windows-|iso-8859-|koi8-|ibm866|macintosh)/;
const COMMENT = /<!--[^]*?(?:-->|$)/g;

/** The text of a file, without byte-order marks. A code page is never guessed, as that could change a name or a password. */
export function decodeText(content: Uint8Array, source: string, format: TextFormat, refuse: Refuse): string {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.byteLength);
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0))
    refuse(`${source}:1: the file is UTF-32, or is not text. Save it as UTF-8.`);
  const encoding = encodingOf(bytes, format);
  let text: string;
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // In one piece, some releases of Node.js read windows-1252 as Latin-1, and lose the euro sign and curly quotes.
    text = decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (cause) {
    if (codeOf(cause) === 'ERR_ENCODING_NOT_SUPPORTED')
      refuse(`${source}:1: the encoding "${encoding}" is unknown. Save the file as UTF-8.`, cause);
    const lossy = new TextDecoder(encoding).decode(bytes);
    const declare = ', or name its encoding, as in <?xml version="1.0" encoding="windows-1252"?>';
    return refuse(
      `${source}:${lineAt(lossy, lossy.indexOf('\uFFFD'))}: this line is not valid ${encoding.toUpperCase()}. ` +
        `Save the file as UTF-8${format === 'xml' ? declare : ''}.`,
      cause,
    );
  }
  const doubt = format === 'xml' ? misdeclaredAt(bytes, encoding) : undefined;
  if (doubt !== undefined) {
    refuse(
      `${source}:${lineAt(bytes.toString('latin1'), doubt)}: the file declares ${encoding}, but this line is written in UTF-8. ` +
        'Save the file as UTF-8, and declare encoding="UTF-8".',
    );
  }
  return withoutMarks(text);
}

export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = 0; at < offset; at++) if (text[at] === '\n' || (text[at] === '\r' && text[at + 1] !== '\n')) line++;
  return line;
}

/** Without the byte-order marks before the text, and the padding or DOS end mark after it. */
export function withoutMarks(text: string): string {
  let end = text.length;
  while (text[end - 1] === '\0' || text[end - 1] === '\x1a') end--;
  return text.slice(0, end).replace(/^\uFEFF+/, '');
}

/** The bytes count before a declaration, which editors leave as it is when they save in another encoding. */
function encodingOf(bytes: Buffer, format: TextFormat): string {
  const [first, second] = bytes;
  // Without a mark, zero bytes give UTF-16 away, because these formats start with an ASCII character.
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  if (first === 0xef && second === 0xbb) return 'utf-8';
  if (format === 'properties' && !isUtf8(bytes) && !hasUtf8Letters(bytes)) return 'windows-1252';
  const declared = format === 'xml' ? DECLARATION.exec(bytes.toString('latin1', 0, 1024))?.[1] : undefined;
  return declared === undefined || /^(utf-?(16|32)|unicode$)/i.test(declared) ? 'utf-8' : declared;
}

/** Tells UTF-8 with a stray byte, which is an error, from a code page. */
function hasUtf8Letters(bytes: Buffer): boolean {
  return /[\u0080-\uFFFC]/.test(bytes.toString('utf8'));
}

/** Most bytes are valid in a code page, so UTF-8 under an old declaration would turn `é` into `Ã©` without a word. */
function misdeclaredAt(bytes: Buffer, encoding: string): number | undefined {
  const name = new TextDecoder(encoding).encoding;
  if (name.startsWith('utf-') || isAscii(bytes)) return undefined;
  const content = bytes.toString('latin1').replace(COMMENT, (comment) => ' '.repeat(comment.length));
  // A short name in a double-byte code page can be valid UTF-8 by chance, so there the comments count as evidence.
  if (!isUtf8(SINGLE_BYTE.test(name) ? Buffer.from(content, 'latin1') : bytes)) return undefined;
  const at = content.search(/[\x80-\xff]/);
  return at < 0 ? undefined : at;
}
