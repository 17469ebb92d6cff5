import { Readable } from 'node:stream';
import { InvalidValueError } from '@perdure/config';
import { unfit } from '@perdure/metadata';
import type { Tracker } from '../enhance/trackers';
import { PendingStream } from '../store/entity-change';

/** The state that each stream handed out by Perdure reads from. */
const storedStates = new WeakMap<object, unknown>();

/** Touches the database only once it is read, and holds one chunk at a time. */
export function storedStream(state: unknown, chunks: () => AsyncIterable<Buffer>): Readable {
  const lazily = { [Symbol.asyncIterator]: (): AsyncIterator<Buffer> => chunks()[Symbol.asyncIterator]() };
  const stream = Readable.from(lazily, { objectMode: false });
  storedStates.set(stream, state);
  return Object.defineProperty(stream, 'toJSON', { value: () => undefined });
}

export function isStoredStream(value: unknown): boolean {
  return storedStates.has(value as object);
}

export const streamTracker: Tracker = {
  toState(value) {
    if (typeof value === 'string' || ArrayBuffer.isView(value)) return new PendingStream([value]);
    if (typeof value !== 'object' || !(Symbol.asyncIterator in value!)) return unfit('a readable stream', value);
    return new PendingStream(value as AsyncIterable<unknown>);
  },
  fromState: () => null,
  same: (value, state) => storedStates.get(value as object) === state,
};

/** A stream cannot be read twice, and storing what is left of one would lose data without a word. */
export function assertUnread({ source }: PendingStream): void {
  if (!(source instanceof Readable) || !(source.readableDidRead || source.destroyed)) return;
  throw new InvalidValueError('The stream has been read from or destroyed already. Assign a fresh one.', {
    cause: source.errored ?? undefined,
  });
}
