import { type Sql, sql } from '@perdure/sql';
import { COMPARATORS, DATE, DOUBLE, holds, INT, Sheet, TEXT, TIME, TIMESTAMP } from './expression-support';
import { onEachTarget } from './support';

const DAY = 86_400_000;
const iso = (time: number): string => new Date(time).toISOString();
const INSTANTS = [
  '1999-12-31T23:59:59.999Z',
  '2021-01-03T00:00:00Z',
  '2024-02-29T23:30:00Z',
  '2024-03-01T00:00:00Z',
  '2024-03-01T00:00:00.250Z',
  '2024-12-30T09:05:07Z',
  '2032-12-01T00:00:00Z',
].map(Date.parse);

/** Ways in which other programs write an instant to SQLite, as SQL. */
const SPELLINGS: ((time: number) => string | number | false)[] = [
  (time) => `'${iso(time)}'`,
  (time) => `'${iso(time).replace('T', ' ').replace('Z', '')}'`,
  (time) => `'${iso(time).replace('T', ' ').replace('Z', '').replace('.000', '')}'`,
  (time) => `'${iso(time).replace('Z', '999')}'`,
  (time) => `'${iso(time + 13.5 * 3_600_000).replace('Z', '+13:30')}'`,
  (time) => `'${iso(time - 11 * 3_600_000).replace('Z', ' -1100')}'`,
  (time) => `'${iso(time + 3_600_000).replace('Z', '+01')}'`,
  (time) => time % DAY === 0 && `'${iso(time).slice(0, 10)}'`,
  (time) => time,
  (time) => time / 1000,
  (time) => time % (DAY / 2) === 0 && time / DAY + 2_440_587.5,
];

onEachTarget((fixture) => {
  /** On PostgreSQL, the sessions are far from UTC and change their clocks in spring. */
  async function legacy(definition: string): Promise<[Sheet, (number | null)[]]> {
    if (fixture.postgres) {
      fixture.db = await fixture.open({ url: `${fixture.url}%20-cTimeZone%3DPacific/Auckland` });
    }
    const spellings = fixture.postgres ? SPELLINGS.slice(0, 1) : SPELLINGS;
    const rows = INSTANTS.flatMap((time) => spellings.map((spell) => [time, spell(time)] as const)).filter(
      ([, stored]) => stored !== false,
    );
    await fixture.run(
      `CREATE TABLE legacy (id integer PRIMARY KEY, at ${definition}, other ${definition})`,
      'CREATE INDEX by_time ON legacy (at)',
      `INSERT INTO legacy (id, at) VALUES ${rows.map(([, stored], id) => `(${id}, ${stored})`).join(', ')}, (999, NULL)`,
    );
    const table = fixture.model('legacy', { id: INT, at: TIMESTAMP, other: TIMESTAMP });
    return [new Sheet(fixture, table), [...rows.map(([time]) => time), null]];
  }

  describe.each(fixture.postgres ? ['timestamptz', 'timestamp'] : ['DATETIME', 'TEXT'])('a %s column', (definition) => {
    test('is compared by instant with values, dates and computed times', async () => {
      const [sheet, times] = await legacy(definition);
      const at = sheet.column('at');
      expect(await sheet.values(at)).toEqual(times);
      for (const time of [...INSTANTS, 0, Date.parse('2034-06-01'), Date.parse('9999-12-31T12:00Z'), null]) {
        const midnight = time === null ? null : time - (time % DAY);
        const others = [
          [() => sheet.value(time, TIMESTAMP), time],
          [() => sheet.call('coalesce', TIMESTAMP, sheet.column('other'), sheet.value(time, TIMESTAMP)), time],
          [() => sheet.value(time === null ? null : iso(time).slice(0, 10), DATE), midnight],
        ] as const;
        for (const [other, instant] of others) {
          const tests = COMPARATORS.map((operator) => sheet.writer.compare(operator, at, other()));
          const orders = times.map((each) => (each === null || instant === null ? null : each - instant));
          expect([time, await sheet.select(tests)]).toEqual([
            time,
            orders.map((order) => COMPARATORS.map((operator) => holds(operator, order))),
          ]);
        }
      }
      for (const list of [[], [INSTANTS[3], INSTANTS[0]], [INSTANTS[6]]]) {
        const expected = times.map((time) => (time === null && list.length > 0 ? null : list.includes(time!)));
        expect(await sheet.values(sheet.writer.inValues(at, () => list))).toEqual(expected);
      }
    });

    test('is searched through its index', async () => {
      const [sheet] = await legacy(definition);
      const test = (operator: (typeof COMPARATORS)[number], other = sheet.value(INSTANTS[2], TIMESTAMP)): Sql =>
        sheet.writer.compare(operator, sheet.column('at'), other);
      const conditions = [
        test('='),
        test('>'),
        test('<='),
        sql`${test('>=')} AND ${test('<')}`,
        test('>', sheet.call('current_timestamp', TIMESTAMP)),
        test('<', sheet.value('2024-01-01', DATE)),
        sheet.writer.inValues(sheet.column('at'), () => INSTANTS),
      ];
      const found: boolean[] = [];
      for (const condition of conditions) found.push(await sheet.searches(condition));
      expect(found).toEqual(conditions.map(() => true));
    });

    test('sorts, groups and has extremes by instant', async () => {
      const [sheet, times] = await legacy(definition);
      const at = sheet.column('at');
      const key = sheet.writer.sortKey(at);
      expect(await sheet.values(at, sql`ORDER BY ${key} NULLS LAST`)).toEqual(times);
      expect(await sheet.values(at, sql`GROUP BY ${key} ORDER BY ${key} NULLS LAST`)).toEqual([...INSTANTS, null]);
      const extremes = [sheet.aggregate('min', TIMESTAMP, at), sheet.aggregate('max', TIMESTAMP, at)];
      expect(await sheet.select(extremes, '')).toEqual([[INSTANTS[0], INSTANTS.at(-1)]]);
    });

    test('has its parts in UTC', async () => {
      const [sheet, times] = await legacy(definition);
      const at = sheet.column('at');
      const whole = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute'] as const;
      const actual = await sheet.select([
        ...whole.map((name) => sheet.call(name, INT, at)),
        sheet.call('second', DOUBLE, at),
        sheet.call('date', DATE, at),
        sheet.call('time', TIME, at),
        sheet.call('cast', TEXT, at),
      ]);
      const weeks = [52, 53, 9, 9, 9, 1, 49];
      const expected = times.map((time) => {
        if (time === null) return Array<null>(11).fill(null);
        const [year, month, day, hour, minute, second] = iso(time)
          .split(/[-T:Z]/)
          .map(Number);
        const parts = [year, Math.ceil(month / 3), month, weeks[INSTANTS.indexOf(time)], day, hour, minute, second];
        const [date, clock] = iso(time).split(/[TZ]/);
        return [...parts, date, clock.replace(/\.?0{1,3}$/, ''), `${date} ${clock.replace('.000', '')}`];
      });
      expect(actual).toEqual(expected);
    });

    test('is assigned the same instant in any session zone', async () => {
      const [sheet, times] = await legacy(definition);
      const at = sheet.column('at');
      expect(await sheet.assign('other', at)).toEqual(times);
      const midnights = times.map((time) => time && time - (time % DAY));
      expect(await sheet.assign('other', sheet.call('date', DATE, at))).toEqual(midnights);
      const equal = times.map((time, i) => (time === null ? null : time === midnights[i]));
      expect(await sheet.values(sheet.writer.compare('=', at, sheet.column('other')))).toEqual(equal);
      expect(await sheet.assign('other', sheet.value(5, TIMESTAMP))).toEqual(times.map(() => 5));
    });
  });

  test('a date is its midnight in UTC beside a timestamp', async () => {
    const sheet = await Sheet.of(fixture, { day: DATE }, [['2024-02-29'], ['2024-03-01'], [null]]);
    const { writer } = sheet;
    const day = sheet.column('day');
    const at = (text: string) => sheet.value(Date.parse(text), TIMESTAMP);
    expect(await sheet.values(writer.compare('=', day, at('2024-03-01T00:00Z')))).toEqual([false, true, null]);
    expect(await sheet.values(writer.compare('>=', day, at('2024-02-29T00:01Z')))).toEqual([false, true, null]);
    expect(await sheet.ids(writer.compare('<', day, sheet.literal('2024-03-01', DATE)))).toEqual([0]);
    expect(await sheet.ids(writer.inValues(day, () => ['2024-03-01']))).toEqual([1]);
    expect(await sheet.values(sheet.call('day', INT, day))).toEqual([29, 1, null]);
  });

  test('times of day compare by value in any spelling', async () => {
    const sheet = await Sheet.of(fixture, { at: TIME }, []);
    await fixture.run(
      "INSERT INTO sheet VALUES (0, '10:30'), (1, '10:30:00.000'), (2, '10:30:00.50'), (3, '09:00:00')",
    );
    const at = sheet.column('at');
    expect(await sheet.ids(sheet.writer.compare('=', at, sheet.value('10:30:00', TIME)))).toEqual([0, 1]);
    expect(await sheet.ids(sheet.writer.compare('>', at, sheet.value('10:30:00', TIME)))).toEqual([2]);
    expect(await sheet.ids(sheet.writer.inValues(at, () => ['10:30:00.5']))).toEqual([2]);
    expect(await sheet.values(sheet.call('second', DOUBLE, at))).toEqual([0, 0, 0.5, 0]);
  });

  test('the current date and time are parts of the current timestamp', async () => {
    const sheet = await Sheet.of(fixture, {}, [[]]);
    const now = sheet.call('current_timestamp', TIMESTAMP);
    const [[time, date, clock]] = await sheet.select([
      now,
      sheet.call('current_date', DATE),
      sheet.call('current_time', TIME),
    ]);
    expect(Date.parse(`${String(date)}T${String(clock)}Z`)).toBe(time);
    expect(Math.abs((time as number) - Date.now())).toBeLessThan(600_000);
  });
});
