import { constants } from 'node:buffer';
import type { Duplex } from 'node:stream';
import { InvalidValueError } from '@perdure/config';

/** Every value arrives as one string, and Node decodes no more bytes than this into one. */
const MAX_TEXT_BYTES = constants.MAX_STRING_LENGTH;
/** A byte travels as two hex digits. The rest of the string is left for the other rows of a batch. */
const MAX_BINARY_BYTES = 250_000_000;
const REMEDY = "Keep it in a stream field: @Column({ type: 'stream' }).";

export function limitBinary(value: unknown): unknown {
  if (Buffer.isBuffer(value) && value.length > MAX_BINARY_BYTES)
    throw tooLarge('binary', value.length, MAX_BINARY_BYTES);
  return value;
}

export function limitText(value: unknown): unknown {
  // A character takes three bytes at most, so ordinary text is not measured.
  if (typeof value !== 'string' || value.length * 3 <= MAX_TEXT_BYTES) return value;
  const bytes = Buffer.byteLength(value);
  if (bytes > MAX_TEXT_BYTES) throw tooLarge('text', bytes, MAX_TEXT_BYTES);
  return value;
}

function tooLarge(kind: string, bytes: number, limit: number): Error {
  return new InvalidValueError(
    `A ${kind} value of ${bytes} bytes is past the limit of ${limit} for one that is read back whole from PostgreSQL. ${REMEDY}`,
  );
}

export function isOversizedRead(error: unknown): boolean {
  return (error as { code?: unknown } | undefined)?.code === 'ERR_STRING_TOO_LONG';
}

export function oversizedReadError(cause: unknown): Error {
  return new InvalidValueError(
    `A value in the result is past the limit of ${MAX_TEXT_BYTES} bytes as text, in which binary data takes two for ` +
      `each byte, so its connection was closed. ${REMEDY}`,
    { cause },
  );
}

/**
 * The protocol is parsed in the socket's handler, where a value that is too long for a string would crash the process.
 * The parser has lost its place by then, so the socket ends with the error, which pg hands to the running statement.
 */
export function catchOversizedReads(socket: Duplex): void {
  for (const parse of socket.listeners('data') as ((chunk: Buffer) => void)[]) {
    socket.off('data', parse).on('data', (chunk: Buffer) => {
      try {
        parse.call(socket, chunk);
      } catch (error) {
        if (!isOversizedRead(error)) throw error;
        socket.removeAllListeners('data').destroy(error as Error);
      }
    });
  }
}
