// Most of a large read's time is pg's parser calling into native code for each field. On connections of our own, rows
// are parsed here, into the messages that pg would have made, and every other message goes on to pg.

const DATA_ROW = 0x44;
/** A message's code and length. */
const HEADER = 5;
/** V8 copies a substring shorter than this. A longer one would keep the whole chunk alive. */
const COPIED_BELOW = 13;
/** Above this a chunk is mostly one large value, which is not worth decoding twice. */
const MAX_DECODED_CHUNK = 256 * 1024;

type Listener = (chunk: Buffer) => void;

interface Source {
  on(event: string, listener: Listener): unknown;
}

/** The part of pg's `Connection` that this uses. */
export interface MessageEmitter {
  attachListeners?(stream: Source): void;
  emit(event: string, message: object): unknown;
}

/** Call before connecting. It does nothing to a version of pg that is built otherwise. */
export function parseRowsOf(connection: MessageEmitter): void {
  const attach = connection.attachListeners?.bind(connection);
  if (!attach) return;
  const onRow = (fields: (string | null)[]): unknown =>
    connection.emit('dataRow', { name: 'dataRow', fieldCount: fields.length, fields });
  connection.attachListeners = (stream) => {
    const on = (event: string, listener: Listener): unknown => {
      const parser = new RowParser(onRow, listener);
      return stream.on(event, event === 'data' ? (chunk) => parser.take(chunk) : listener);
    };
    const get = (_: Source, name: PropertyKey): unknown => {
      const member: unknown = name === 'on' ? on : Reflect.get(stream, name);
      return typeof member === 'function' ? member.bind(stream) : member;
    };
    attach(new Proxy(stream, { get }));
  };
}

/** Splits what a server sends into rows and, in their order, runs of whole other messages. */
export class RowParser {
  /** The start of a message that has yet to arrive whole. */
  #pieces: Buffer[] = [];
  #held = 0;
  #needed = 0;

  constructor(
    private readonly onRow: (fields: (string | null)[]) => unknown,
    private readonly onOthers: Listener,
  ) {}

  take(chunk: Buffer): void {
    if (this.#held === 0) return this.#parse(chunk);
    this.#pieces.push(chunk);
    if ((this.#held += chunk.length) < this.#needed) return;
    const bytes = Buffer.concat(this.#pieces.splice(0), this.#held);
    this.#held = 0;
    this.#parse(bytes);
  }

  #parse(bytes: Buffer): void {
    let text: string | undefined;
    let at = 0;
    let passed = 0;
    let end = HEADER;
    for (; end <= bytes.length && (end = at + 1 + int32(bytes, at + 1)) <= bytes.length; at = end, end += HEADER) {
      if (end < at + HEADER) return this.onOthers(bytes.subarray(passed));
      if (bytes[at] !== DATA_ROW) continue;
      if (passed < at) this.onOthers(bytes.subarray(passed, at));
      passed = end;
      text ??= bytes.length <= MAX_DECODED_CHUNK ? bytes.toString('latin1') : '';
      this.onRow(fieldsAt(bytes, text, at + HEADER));
    }
    if (at < bytes.length) {
      this.#pieces.push(bytes.subarray(at));
      this.#held = bytes.length - at;
      this.#needed = end - at;
    }
    if (passed < at) this.onOthers(bytes.subarray(passed, at));
  }
}

/** `text` has a character for each byte, or is empty. */
function fieldsAt(bytes: Buffer, text: string, start: number): (string | null)[] {
  const fields = new Array<string | null>((bytes[start] << 8) | bytes[start + 1]);
  for (let index = 0, at = start + 2; index < fields.length; index++) {
    const length = int32(bytes, at);
    at += 4;
    if (length < 0) {
      fields[index] = null;
      continue;
    }
    const end = at + length;
    const isShortAscii = length < COPIED_BELOW && text !== '' && isAscii(bytes, at, end);
    fields[index] = isShortAscii ? text.substring(at, end) : bytes.toString(undefined, at, end);
    at = end;
  }
  return fields;
}

function isAscii(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (bytes[at] > 0x7f) return false;
  return true;
}

const int32 = (bytes: Buffer, at: number): number =>
  (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
