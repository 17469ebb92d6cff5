import { type ColumnType, sql } from '@perdure/sql';
import { exact, order } from './expression-model';
import { BIGINT, COMPARATORS, DECIMAL, DOUBLE, holds, INT, LONG, MONEY, Sheet, TEXT } from './expression-support';
import { onEachTarget } from './support';

const WIDE: ColumnType = { type: 'decimal', precision: 40, scale: 5 };

onEachTarget((fixture) => {
  const one = (type: ColumnType, values: unknown[], name?: string): Promise<Sheet> =>
    Sheet.of(
      fixture,
      { x: type },
      values.map((value) => [value]),
      name,
    );

  test('a long value beside an int column neither overflows nor loses the index', async () => {
    const sheet = await one(INT, [1, 2]);
    const large = (): ReturnType<Sheet['value']> => sheet.value(2 ** 40, LONG);
    expect(await sheet.ids(sheet.writer.compare('<', sheet.column('x'), large()))).toEqual([0, 1]);
    expect(await sheet.ids(sheet.writer.inValues(sheet.column('x'), () => [2, 2 ** 40]))).toEqual([1]);
    expect(await sheet.searches(sheet.writer.compare('=', large(), sheet.column('id')))).toBe(true);
    expect(await sheet.searches(sheet.writer.inValues(sheet.column('id'), () => [1]))).toBe(true);
  });

  test('bigints stay exact, and overflow is an error', async () => {
    const big = 2n ** 62n + 1n;
    const sheet = await one(BIGINT, [big, big + 1n]);
    const x = sheet.column('x');
    expect(await sheet.values(sheet.call('+', BIGINT, x, sheet.value(2n, BIGINT)))).toEqual([big + 2n, big + 3n]);
    expect(await sheet.ids(sheet.writer.compare('=', x, sheet.value(big, BIGINT)))).toEqual([0]);
    expect(await sheet.ids(sheet.writer.compare('>', x, sheet.value(`${big}.5`, DECIMAL)))).toEqual([1]);
    expect(await sheet.ids(sheet.writer.inValues(x, () => [big + 1n]))).toEqual([1]);
    expect(await sheet.values(sheet.aggregate('max', BIGINT, x), '')).toEqual([big + 1n]);
    const squared = sheet.call('*', BIGINT, x, x);
    for (const term of [squared, sheet.call('/', BIGINT, squared, x), sheet.aggregate('sum', BIGINT, x)]) {
      await expect(sheet.values(term, '')).rejects.toThrow(/out of range/);
    }
  });

  test('functions give null outside their domain', async () => {
    const sheet = await one(DOUBLE, [-8, 0, 1, null]);
    const x = sheet.column('x');
    const number = (value: number) => sheet.value(value, DOUBLE);
    expect(await sheet.values(sheet.call('ln', DOUBLE, x))).toEqual([null, null, 0, null]);
    expect(await sheet.values(sheet.call('power', DOUBLE, x, number(0.5)))).toEqual([null, 0, 1, null]);
    expect(await sheet.values(sheet.call('power', DOUBLE, x, number(-1)))).toEqual([-0.125, null, 1, null]);
    expect(await sheet.values(sheet.call('exp', DOUBLE, number(-1000)), 'LIMIT 1')).toEqual([0]);
    await expect(sheet.values(sheet.call('exp', DOUBLE, number(1000)))).rejects.toThrow(/out of range/);
  });

  test('ROUND takes halves away from zero, and leaves long doubles alone', async () => {
    const sheet = await one(DOUBLE, [2.5, -2.5, 1.005, 1234567890123456, 1e300]);
    const x = sheet.column('x');
    expect(await sheet.values(sheet.call('round', DOUBLE, x))).toEqual([3, -3, 1, 1234567890123456, 1e300]);
    expect((await sheet.values(sheet.call('round', DOUBLE, x, sheet.literal(2, INT))))[2]).toBe(1.01);
  });

  test('wide decimals compare, sort and have extremes by value', async () => {
    const values = ['123456789012345678901234567890.00002', '-10.00000', '9.50000', '0.00000', '-9.99999', '10.00000'];
    values.push('123456789012345678901234567890.00001', '-123456789012345678901234567890.00001');
    const sheet = await one(WIDE, values);
    const { writer } = sheet;
    const x = sheet.column('x');
    const sorted = values.toSorted((a, b) => order(exact(a), exact(b)));
    expect(await sheet.values(x, sql`ORDER BY ${writer.sortKey(x)}`)).toEqual(sorted);
    const negated = sheet.call('negate', { type: 'decimal', scale: 5 }, x);
    expect(await sheet.values(x, sql`ORDER BY ${writer.sortKey(negated)} DESC`)).toEqual(sorted);
    const extremes = [sheet.aggregate('min', WIDE, x), sheet.aggregate('max', WIDE, x)];
    expect(await sheet.select(extremes, '')).toEqual([[sorted[0], sorted.at(-1)]]);
    expect(await sheet.ids(writer.inValues(x, () => ['9.5', '0', values[6]]))).toEqual([2, 3, 6]);
    expect(await sheet.values(sheet.call('cast', TEXT, x))).toEqual(values);
  });

  test('a narrow column is compared exactly with a value of many digits', async () => {
    const values = ['0.10', '-0.10', '1.00', '0.00'];
    const sheet = await one(MONEY, values);
    await fixture.run('CREATE INDEX by_x ON sheet (x)');
    const x = sheet.column('x');
    const zeros = '0'.repeat(20);
    for (const given of [`0.1${zeros}1`, `-0.1${zeros}1`, `0.${'9'.repeat(25)}`, `0.1${zeros}`, `0.${zeros}1`]) {
      for (const how of ['value', 'literal'] as const) {
        const tests = COMPARATORS.map((operator) => sheet.writer.compare(operator, x, sheet[how](given, MONEY)));
        const expected = values.map((each) => COMPARATORS.map((op) => holds(op, order(exact(each), exact(given)))));
        expect([given, await sheet.select(tests)]).toEqual([given, expected]);
      }
    }
    expect(await sheet.ids(sheet.writer.inValues(x, () => [`0.1${zeros}1`, '1']))).toEqual([2]);
    expect(await sheet.searches(sheet.writer.compare('=', x, sheet.value('1', DECIMAL)))).toBe(true);
  });

  test('a value keeps digits past the scale of the column that types it', async () => {
    const sheet = await one(MONEY, ['1.00']);
    const sums = [sheet.value('0.0000001', MONEY), sheet.literal('0.0000001', MONEY)].map((tiny) =>
      sheet.call('+', DECIMAL, sheet.column('x'), tiny),
    );
    expect(await sheet.select(sums)).toEqual([['1.0000001', '1.0000001']]);
  });

  test('a wide decimal key keeps its index', async () => {
    const table = await fixture.create('keyed', { id: { type: 'decimal', precision: 20, scale: 0 } });
    await fixture.insert(table, [['12345678901234567890'], ['7']]);
    const sheet = new Sheet(fixture, table);
    const condition = sheet.writer.compare('=', sheet.column('id'), sheet.value('7.0', DECIMAL));
    expect(await sheet.ids(condition)).toEqual(['7']);
    expect(await sheet.searches(condition)).toBe(true);
  });

  test('decimal arithmetic past 15 digits is exact or an error, never rounded', async () => {
    const narrow = await one(MONEY, ['9999999999.99']);
    const wide = await one(WIDE, ['1234567890123456.78901'], 'wide');
    const cases = [
      [narrow, narrow.call('*', DECIMAL, narrow.column('x'), narrow.column('x')), '99999999999800000000.0001'],
      [narrow, narrow.call('+', DECIMAL, narrow.column('x'), narrow.value('0.0000001', DECIMAL)), '9999999999.9900001'],
      [wide, wide.aggregate('sum', DECIMAL, wide.column('x')), '1234567890123456.78901'],
    ] as const;
    for (const [sheet, term, expected] of cases) {
      const outcome = await sheet.values(term, '').catch((error: Error) => error.message);
      expect(outcome).toEqual(fixture.postgres ? [expected] : expect.stringContaining('exactly to 15 digits'));
    }
  });

  test('arithmetic on a quotient goes on at 15 digits', async () => {
    const sheet = await one(MONEY, ['10.00', '3.03', '300.30']);
    const third = () => sheet.call('/', DECIMAL, sheet.column('x'), sheet.literal(3, INT));
    const plus = sheet.call('+', DECIMAL, third(), sheet.literal(-100, INT));
    expect(await sheet.values(plus)).toEqual(['-96.6666666666667', '-98.99', '0.1']);
    const times = sheet.call('*', DECIMAL, third(), sheet.literal(7, INT));
    expect(await sheet.values(times)).toEqual(['23.3333333333333', '7.07', '700.7']);
    expect(await sheet.values(sheet.aggregate('sum', DECIMAL, third()), '')).toEqual(['104.443333333333']);
  });

  test('sums and averages of many cents do not drift', async () => {
    const sheet = await one(MONEY, Array<string>(1000).fill('0.10'));
    const x = sheet.column('x');
    const sum = sheet.aggregate('sum', { type: 'decimal', scale: 2 }, x);
    const averages = [sheet.aggregate('avg', DOUBLE, x), sheet.aggregate('avg', DOUBLE, sheet.column('id'))];
    expect(await sheet.select([sum, ...averages], '')).toEqual([['100.00', 0.1, 499.5]]);
    expect(await sheet.select([sum, ...averages], 'WHERE t.id < 0')).toEqual([[null, null, null]]);
    const mean = sheet.call('/', DECIMAL, sum, { sql: sql`count(*)`, type: LONG, origin: 'computed' });
    expect(await sheet.values(sheet.call('round', DECIMAL, mean, sheet.literal(2, INT)), '')).toEqual(['0.1']);
  });

  test('an assigned decimal is rounded to its column and stored as a flush would', async () => {
    const long = '123456789012345678901234567890.50000';
    const sheet = await Sheet.of(fixture, { money: MONEY, wide: WIDE, free: DECIMAL }, [['10.05', '1.00000', '1']]);
    const raised = () => sheet.call('*', DECIMAL, sheet.column('money'), sheet.value('1.1', DECIMAL));
    expect(await sheet.assign('free', raised())).toEqual(['11.055']);
    expect(await sheet.assign('wide', raised())).toEqual(['11.05500']);
    expect(await fixture.rows('SELECT wide FROM sheet')).toEqual(['11.05500']);
    expect(await sheet.assign('money', raised())).toEqual(['11.06']);
    expect(await sheet.assign('wide', sheet.value(long, DECIMAL))).toEqual([long]);
    expect(await sheet.assign('wide', sheet.value(null, DECIMAL))).toEqual([null]);
    await expect(sheet.assign('money', sheet.value('10000000000', DECIMAL))).rejects.toThrow(/precision|overflow/);
    expect(await sheet.assign('free', sheet.value('2.50', DECIMAL))).toEqual(['2.50']);
    const doubled = sheet.call('*', DECIMAL, sheet.column('free'), sheet.literal(2, INT));
    expect(await sheet.assign('free', doubled)).toEqual(['5']);
  });

  test('CAST reads numbers and refuses anything else', async () => {
    const sheet = await one(TEXT, ['x']);
    const cast = async (text: string | null, type: ColumnType): Promise<unknown> =>
      (await sheet.values(sheet.call('cast', type, sheet.value(text, TEXT))))[0];
    expect(await cast(' +12 ', LONG)).toBe(12);
    expect(await cast(null, LONG)).toBeNull();
    expect(await cast('9223372036854775807', BIGINT)).toBe(2n ** 63n - 1n);
    expect(await cast('-.5e1', DOUBLE)).toBe(-5);
    expect(await cast('001.50', DECIMAL)).toBe('1.5');
    expect(await cast('1e20', DECIMAL)).toBe('100000000000000000000');
    expect(await cast('+0.12345678901234567890', DECIMAL)).toBe('0.1234567890123456789');
    for (const text of ['', ' ', '12abc', "it's", '0x10', '1_000', 'NaN', 'Infinity', '1e', '-', '1 2']) {
      for (const type of [LONG, DOUBLE, DECIMAL]) {
        await expect(cast(text, type)).rejects.toThrow(`CAST cannot read '${text}'`);
      }
    }
    await expect(cast('1.5', LONG)).rejects.toThrow('CAST cannot read');
    await expect(cast('9223372036854775808', BIGINT)).rejects.toMatchObject({ code: 'INVALID_VALUE' });
    await expect(sheet.values(sheet.call('cast', INT, sheet.column('x')))).rejects.toThrow("CAST cannot read 'x'");
  });

  test('doubles become text without an exponent', async () => {
    const sheet = await one(DOUBLE, [1e21, -1.5e-7, 0.1 + 0.2, 100, 1e15, Infinity]);
    const texts = ['1000000000000000000000', '-0.00000015', '0.3', '100', '1000000000000000', 'Infinity'];
    expect(await sheet.values(sheet.call('cast', TEXT, sheet.column('x')))).toEqual(texts);
  });
});
