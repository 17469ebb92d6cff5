import { readFileSync, statSync } from 'node:fs';
import { ConfigurationError } from '../errors/setup-errors';
import { CONFIG_LIMITS } from '../limits';
import { messageOf } from '../text/message-of';

/** Reads a configuration file saved as UTF-8 or UTF-16, with or without a byte-order mark. */
export function readTextFile(path: string): string {
  const bytes = readBytes(path);
  const encoding = detectEncoding(path, bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    // Guessing a code page could silently change a password or a path.
    const line = new TextDecoder(encoding)
      .decode(bytes)
      .split('\uFFFD')[0]
      .split(/\r\n?|\n/).length;
    throw new ConfigurationError(
      `${path}:${line}: this line is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`,
      { cause },
    );
  }
}

function readBytes(path: string): Buffer {
  let problem: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= CONFIG_LIMITS.fileBytes) return readFileSync(path);
    problem = stats.isFile() ? `it is larger than the limit of ${CONFIG_LIMITS.fileBytes} bytes` : 'it is not a file';
  } catch (cause) {
    throw new ConfigurationError(`Cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
  throw new ConfigurationError(`Cannot read ${path}: ${problem}.`);
}

/** Without a mark, zero bytes give UTF-16 away, because JSON starts with an ASCII character. */
function detectEncoding(path: string, [first, second, third, fourth]: Buffer): string {
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) {
    throw new ConfigurationError(`${path} is UTF-32, or is not text. Save it as UTF-8.`);
  }
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
