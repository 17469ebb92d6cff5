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

/** With `state`, only a stream over that very content counts. */
export function isStoredStream(value: unknown, state?: unknown): boolean {
  return state === undefined ? storedStates.has(value as object) : storedStates.get(value as object) === state;
}

/** The sources that give their content only once, and have been started on. */
const spent = new WeakSet<object>();

/** Content that a flush is to store. */
class Upload implements AsyncIterable<unknown> {
  constructor(private readonly source: AsyncIterable<unknown>) {}

  /** A stream cannot be read twice, and storing what is left of one would lose data without a word. */
  assertUnread(): void {
    const { source } = this;
    const { errored, destroyed } = source as Partial<Readable>;
    if (!spent.has(source) && !destroyed && !Readable.isDisturbed(source as Readable)) return;
    throw new InvalidValueError('The stream has been read from or destroyed already. Assign a fresh one.', {
      cause: errored ?? undefined,
    });
  }

  [Symbol.asyncIterator](): AsyncIterator<unknown> {
    const { source } = this;
    this.assertUnread();
    if ('next' in source || 'pipe' in source || 'pipeTo' in source) spent.add(source);
    return source[Symbol.asyncIterator]();
  }
}

export const streamTracker: Tracker = {
  toState(value) {
    if (typeof value === 'string' || ArrayBuffer.isView(value)) return new PendingStream([value]);
    if (typeof value !== 'object' || !(Symbol.asyncIterator in value!)) return unfit('a readable stream', value);
    return new PendingStream(new Upload(value as AsyncIterable<unknown>));
  },
  fromState: () => null,
  same: (value, state) => storedStates.get(value as object) === state,
};

export function assertUnread({ source }: PendingStream): void {
  if (source instanceof Upload) source.assertUnread();
}
