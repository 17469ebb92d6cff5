import { InvalidValueError } from '@perdure/config';
import pg from 'pg';
import { begun, failureOf, Fixture, TARGETS } from './support';

(TARGETS.includes('postgres') ? describe : describe.skip)('large values on PostgreSQL', () => {
  const t = new Fixture('postgres');
  const POINTS_TO_STREAMS = /past the limit.*stream field/;
  afterEach(() => jest.restoreAllMocks());

  /** Stands in for Node's own limit, which is half a gigabyte. */
  function limitStringsTo(bytes: number): void {
    const prototype = Buffer.prototype as Buffer;
    const decode = prototype.toString;
    jest.spyOn(prototype, 'toString').mockImplementation(function (
      this: Buffer,
      encoding,
      start = 0,
      end = this.length,
    ) {
      if (end - start > bytes) throw Object.assign(new Error('Too long'), { code: 'ERR_STRING_TOO_LONG' });
      return decode.call(this, encoding, start, end);
    });
  }

  test.each(['our', 'a shared'])('a value too long to read fails its statement alone, on %s pool', async (whose) => {
    const pool = new pg.Pool({ connectionString: t.url, max: 1 }).on('error', () => undefined);
    t.after(() => pool.end());
    const db = await t.open(whose === 'our' ? { pool: 'Max=1' } : { connectionFactory: pool });
    limitStringsTo(500_000);
    for (const session of [db.session(), begun(db)]) {
      const failure = await failureOf(session.query("SELECT repeat('x', 600000) FROM generate_series(1, 3)", []));
      expect(failure).toBeInstanceOf(InvalidValueError);
      expect(String(failure)).toMatch(POINTS_TO_STREAMS);
      await session.rollback();
      expect(await db.session().query('SELECT 1', [])).toEqual([['1']]);
    }
  });

  test.each([1, 2])('a value that could not be read back is not written, in a flush of %i', async (count) => {
    const table = await t.create('item', { id: { type: 'int' }, bytes: { type: 'binary' }, body: { type: 'text' } });
    const insert = (...values: unknown[]) =>
      t.insert(
        table,
        Array.from({ length: count }, (_, id) => [id, ...values]),
      );
    // Neither takes the memory that its length suggests: the text is a rope that is never flattened.
    const bytes = Object.defineProperty(Buffer.alloc(1), 'length', { value: 250_000_001 });
    const text = '€'.repeat(180_000_000);
    const measure = Buffer.byteLength;
    jest
      .spyOn(Buffer, 'byteLength')
      .mockImplementation((value, encoding) =>
        typeof value === 'string' && value.length === text.length ? text.length * 3 : measure(value, encoding),
      );
    await expect(insert(bytes, null)).rejects.toThrow(POINTS_TO_STREAMS);
    await expect(insert(null, text)).rejects.toThrow(POINTS_TO_STREAMS);
    expect(await t.read(table)).toEqual([]);
  });
});
