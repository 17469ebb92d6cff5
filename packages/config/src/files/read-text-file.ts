import { closeSync, openSync, readSync } from 'node:fs';
import { ConfigurationError } from '../errors/setup-errors';
import { CONFIG_LIMITS } from '../limits';
import { codeOf, messageOf } from '../text/message-of';
import { decodeText, type Refuse, type TextFormat } from './decode-text';

const CHUNK_BYTES = 64 * 1024;

export const refuseConfiguration: Refuse = (message, cause) => {
  throw new ConfigurationError(message, { cause });
};

/** Reads a file that people edit, in whichever encoding it was saved. */
export function readTextFile(path: string, format: TextFormat, refuse = refuseConfiguration): string {
  const limit = format === 'xml' ? CONFIG_LIMITS.xmlBytes : CONFIG_LIMITS.fileBytes;
  let bytes: Buffer | undefined;
  try {
    bytes = readAtMost(path, limit);
  } catch (cause) {
    refuse(`Cannot read ${path}: ${codeOf(cause) === 'EISDIR' ? 'it is not a file.' : messageOf(cause)}`, cause);
  }
  if (!bytes) return refuse(`Cannot read ${path}: it is larger than the limit of ${limit} bytes.`);
  return decodeText(bytes, path, format, refuse);
}

/** In pieces, because a pipe does not know its size. */
function readAtMost(path: string, limit: number): Buffer | undefined {
  const file = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0; total <= limit;) {
      const length = readSync(file, chunk);
      if (length === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, length)));
      total += length;
    }
    return undefined;
  } finally {
    closeSync(file);
  }
}
