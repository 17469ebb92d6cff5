import { Column, defineEntity, Entity, GeneratedValue, Id, InvalidValueError, type ColumnOptions } from 'perdure';
import { make, onEachDatabase, statementsOf, writesOf } from '../support/databases';
import { failureOf } from '../support/tasks';

enum Colour {
  Red = 'red',
  Green = 'green',
}
enum Level {
  Low = 10,
  High = 20,
}

const UUID = '0b9f4c1e-8a2d-4c3b-9e5f-1a2b3c4d5e6f';
const dates = ['2024-02-29T23:59:59.999Z', '1969-12-31T23:59:59.001Z', '0001-01-01T00:00:00Z', '9999-12-31T23:59:59Z'];

/** For each type: its column, values that fit, and values that do not. */
const TYPES: Record<string, [ColumnOptions, unknown[], unknown[]]> = {
  string: [{ type: 'string', length: 4 }, ['', `'"\\%`, '😀😀😀😀', '007', 'NULL'], [1, 'abcde', 'a\0', '\ud83d', {}]],
  text: [{ type: 'text' }, ['x'.repeat(100_000), '{a,b}', ' \n'], [true]],
  uuid: [{ type: 'uuid' }, [UUID], ['0b9f', 1]],
  time: [{ type: 'time' }, ['00:00:00', '23:59:59.999999'], ['24:00:01', '1:2', new Date(0)]],
  int: [{ type: 'int' }, [0, 2 ** 31 - 1, -(2 ** 31)], [2 ** 31, 1.5, NaN, 'one']],
  long: [{ type: 'long' }, [2 ** 53 - 1, 1 - 2 ** 53], [2 ** 53, 0.5, Infinity]],
  double: [{ type: 'double' }, [0.1 + 0.2, 5e-324, Number.MAX_VALUE, 3, -Infinity], [NaN, 'one']],
  bigint: [{ type: 'bigint' }, [0n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)], [2n ** 63n, 1.5]],
  decimal: [
    { type: 'decimal', precision: 30, scale: 10 },
    ['12345678901234567890.1234567891', '-0.0000000001', '0.0000000000'],
    ['0.00000000001', '1e20', 'abc', 0.1 + 0.2],
  ],
  unscaled: [{ type: 'decimal' }, ['123456789012345678901234567890', '1.50', '-7'], ['', 'NaN']],
  timestamp: [{ type: 'timestamp' }, dates.map((text) => new Date(text)), [new Date(NaN), '2024-01-01 10:00', 5]],
  date: [{ type: 'date' }, ['2024-02-29', '0001-01-01', '9999-12-31'], ['2023-02-29', '2024-1-1', new Date(0)]],
  boolean: [{ type: 'boolean' }, [true, false], [1, 'true']],
  binary: [{ type: 'binary' }, [Buffer.alloc(0), Buffer.from([0, 255, 92])], ['not base64!', [1]]],
  json: [
    { type: 'json' },
    [{ a: [1, null, { b: 'ü' }] }, [], '123', 'text', 1.5, false, JSON.parse('{"__proto__":1}')],
    [{ a: NaN }, { a: 1n }, new Map(), [undefined]],
  ],
  textEnum: [{ enum: Colour }, [Colour.Red, Colour.Green], ['Red', 0]],
  numberEnum: [{ enum: Level }, [Level.Low, Level.High], ['Low', 15]],
  strings: [{ type: 'string[]' }, [[], ['a,b', '"', '\\', '', 'NULL', null]], ['a', [1]]],
  bigints: [{ type: 'bigint[]' }, [[2n ** 53n + 1n]], [[1.5]]],
  timestamps: [{ type: 'timestamp[]' }, [dates.map((text) => new Date(text))], [[5]]],
};

class Sample {
  [field: string]: unknown;
}
const columns = Object.entries(TYPES).map(([name, [column]]) => [
  name,
  { ...column, name: `c_${name}`, nullable: true },
]);
defineEntity(Sample, { fields: { id: [Id(), GeneratedValue()], ...Object.fromEntries(columns) } });

const BLANK = Object.fromEntries(Object.keys(TYPES).map((name) => [name, null]));
const cases = (at: 1 | 2) =>
  Object.entries(TYPES).flatMap(([name, each]) => each[at].map((value) => [name, value] as const));
const FITTING = cases(1);
const expected = FITTING.map(([name, value], index) => ({ ...BLANK, id: index + 1, [name]: value }));

@Entity()
class Mutable {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'json' }) data: any = { z: 1, a: { list: [1] } };
  @Column({ type: 'int[]' }) sizes = [1];
  @Column({ type: 'timestamp' }) seen = new Date(0);
  @Column({ type: 'timestamp[]' }) visits = [new Date(0)];
  @Column({ type: 'binary' }) bytes = Buffer.from([1]);
  @Column({ type: 'decimal', precision: 5, scale: 2 }) price = '1.5';
}

onEachDatabase((db) => {
  it.each(['together', 'one by one'])('gives back every value that is inserted and updated %s', async (how) => {
    const emf = await db.open([Sample]);
    const stored = () => emf.createEntityManager().select<any>(Sample).orderBy('id').getResultList();
    const em = emf.createEntityManager();
    const samples: Sample[] = [];
    for (const [name, value] of FITTING) {
      samples.push(em.persist(make(Sample, { [name]: value })));
      if (how !== 'together') await em.flush();
    }
    await em.flush();
    expect(await stored()).toEqual(expected);

    for (const sample of samples) Object.assign(sample, BLANK);
    await em.flush();
    expect(await stored()).toEqual(expected.map(({ id }) => ({ ...BLANK, id })));

    for (const [index, sample] of samples.entries()) {
      Object.assign(sample, expected[index]);
      if (how !== 'together') await em.flush();
    }
    await em.flush();
    expect(await stored()).toEqual(expected);
  });

  it('writes nothing for values that were only loaded, or that came back through JSON', async () => {
    const emf = await db.open([Sample]);
    const portable = FITTING.filter(([, value]) => value !== -Infinity);
    await emf.transaction((em) => portable.map(([name, value]) => em.persist(make(Sample, { [name]: value }))));
    const writes = await writesOf(emf, () =>
      emf.transaction(async (em) => {
        const samples = await em.select<any>(Sample).getResultList();
        const text = JSON.stringify(samples, (_, value) => (typeof value === 'bigint' ? String(value) : value));
        for (const data of JSON.parse(text)) await em.merge(Sample, data);
      }),
    );
    expect(writes).toEqual([]);
  });

  it('refuses a value that does not fit, naming the field, before any statement', async () => {
    const emf = await db.open([Sample]);
    const statements = await statementsOf(emf, async () => {
      for (const [field, value] of cases(2)) {
        const persisting = emf.transaction((em) => em.persist(make(Sample, { [field]: value })));
        const merging = emf.transaction((em) => em.merge(Sample, { [field]: value }));
        for (const { reason } of (await Promise.allSettled([persisting, merging])) as PromiseRejectedResult[])
          expect([value, reason?.code, reason?.entity, reason?.field]).toEqual([
            value,
            'INVALID_VALUE',
            'Sample',
            field,
          ]);
      }
    });
    expect(statements).toEqual([]);
  });

  it('refuses to read a stored number that its field cannot hold', async () => {
    const emf = await db.open([Sample]);
    await db.run('INSERT INTO sample (id, c_long) VALUES (1, 9007199254740993)');
    const error = await failureOf(emf.createEntityManager().find(Sample, 1));
    expect(error).toBeInstanceOf(InvalidValueError);
    expect(error.message).toMatch(/Sample\.long.*'bigint'/);
  });

  it('saves an edit inside a value, in that column alone, on new and on loaded entities', async () => {
    const emf = await db.open([Mutable]);
    const edits: Record<string, (entity: Mutable) => unknown> = {
      data: ({ data }) => data.a.list.push(2),
      sizes: ({ sizes }) => sizes[0]++,
      seen: ({ seen }) => seen.setTime(seen.getTime() + 1),
      visits: ({ visits }) => visits[0].setTime(visits[0].getTime() + 1),
      bytes: ({ bytes }) => bytes[0]++,
    };
    const em = emf.createEntityManager();
    let entity = await em.transaction(() => em.persist(new Mutable()));
    for (let round = 0; round < 2; round++) {
      for (const [column, edit] of Object.entries(edits)) {
        edit(entity);
        const writes = await writesOf(emf, () => em.flush());
        expect(writes.map((sql) => Object.keys(edits).filter((name) => sql.includes(name)))).toEqual([[column]]);
      }
      em.clear();
      entity = (await em.find(Mutable, 1))!;
    }
    const later = new Date(2);
    const data = { z: 1, a: { list: [1, 2, 2] } };
    expect(entity).toEqual({
      id: 1,
      data,
      sizes: [3],
      seen: later,
      visits: [later],
      bytes: Buffer.from([3]),
      price: '1.50',
    });
  });

  it('writes nothing for an equal value in another object, key order or spelling', async () => {
    const emf = await db.open([Mutable]);
    const em = emf.createEntityManager();
    const entity = await em.transaction(() => em.persist(new Mutable()));
    Object.assign(entity, new Mutable(), { id: 1, data: { a: { list: [1] }, z: 1, gone: undefined }, price: '01.500' });
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
  });

  it('refuses an absent required value, naming the field and the remedy', async () => {
    const emf = await db.open([Mutable]);
    const error = await failureOf(emf.transaction((em) => em.persist(make(Mutable, { seen: undefined }))));
    expect(error).toMatchObject({ code: 'CONSTRAINT_VIOLATION', kind: 'not-null', entity: 'Mutable', field: 'seen' });
    expect(error.message).toMatch(/nullable: true/);
  });
});
