import fc from 'fast-check';
import { RowParser } from '../src/postgres/row-parser';

const int = (value: number, bytes: number) => {
  const buffer = Buffer.alloc(bytes);
  buffer.writeIntBE(value, 0, bytes);
  return buffer;
};
const message = (code: string, ...parts: Buffer[]) => {
  const body = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(code), int(body.length + 4, 4), body]);
};
const field = (text: string | null) =>
  text === null ? int(-1, 4) : Buffer.concat([int(Buffer.byteLength(text), 4), Buffer.from(text)]);

const texts = fc.oneof(
  { weight: 60, arbitrary: fc.string({ maxLength: 20 }) },
  { weight: 60, arbitrary: fc.string({ unit: 'grapheme', maxLength: 6 }) },
  { weight: 1, arbitrary: fc.constant('é'.repeat(150_000)) },
);
/** A row's fields, or the body of another message. */
const messages = fc.array(fc.oneof(fc.array(fc.option(texts), { maxLength: 5 }), fc.string()), { maxLength: 12 });
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 40 }), fc.constant(400_000)), {
  minLength: 1,
  maxLength: 60,
});

test('rows and other messages arrive whole and in order, wherever the stream is cut', () => {
  const agrees = fc.property(messages, sizes, (sent, cuts) => {
    const received: unknown[] = [];
    const parser = new RowParser(
      (fields) => received.push(fields),
      (others) => {
        for (let at = 0; at < others.length; at += 1 + others.readInt32BE(at + 1))
          received.push(others.toString('utf8', at + 5, at + 1 + others.readInt32BE(at + 1)));
      },
    );
    const bytes = Buffer.concat(
      sent.map((each) =>
        Array.isArray(each) ? message('D', int(each.length, 2), ...each.map(field)) : message('C', Buffer.from(each)),
      ),
    );
    let at = 0;
    for (const size of [...cuts, bytes.length]) if (at < bytes.length) parser.take(bytes.subarray(at, (at += size)));
    expect(received).toEqual(sent);
  });
  fc.assert(agrees, { seed: 1, numRuns: 300 });
});
