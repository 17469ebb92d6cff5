import { readFileSync } from 'node:fs';
import { messageOf, MetadataError } from '@perdure/config';
import { failAt } from './xml-element';

/** Reads an XML file in the encoding that its first bytes or its declaration give. */
export function readXmlFile(path: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new MetadataError([{ message: `Cannot read ${path}: ${messageOf(error)}` }]);
  }
  const encoding = encodingOf(path, bytes);
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // In one piece, some releases of Node.js read windows-1252 as Latin-1, and lose the euro sign and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch (error) {
    if (Reflect.get(Object(error) as object, 'code') === 'ERR_ENCODING_NOT_SUPPORTED')
      failAt(`${path}:1`, `The encoding "${encoding}" is unknown. Save the file as UTF-8.`);
    // Guessing a code page could silently change the name of a table.
    const [before] = new TextDecoder(encoding).decode(bytes).split('\uFFFD');
    return failAt(
      `${path}:${before.split(/\r\n?|\n/).length}`,
      `This line is not valid ${encoding.toUpperCase()}. Save the file as UTF-8, or name its encoding, ` +
        'as in <?xml version="1.0" encoding="windows-1252"?>.',
    );
  }
}

/** The bytes count before the declaration, which editors leave as it is when they save in another encoding. */
function encodingOf(path: string, bytes: Buffer): string {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0))
    failAt(`${path}:1`, 'The file is UTF-32, or is not text. Save it as UTF-8.');
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  const declared = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/i.exec(bytes.toString('latin1', 0, 1024))?.[1];
  return declared === undefined || /^(utf-?(16|32)|unicode$)/i.test(declared) ? 'utf-8' : declared;
}
