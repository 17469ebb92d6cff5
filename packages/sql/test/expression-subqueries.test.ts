import { type ColumnType, type Sql, sql } from '@perdure/sql';
import { BOOLEAN, COMPARATORS, computed, DECIMAL, holds, INT, LONG, MONEY, Sheet, TEXT } from './expression-support';
import { onEachTarget } from './support';

const GROUPS = [[], [2], [2, 2], [1, 10], [2, null], [null], [1, 2, 10, null]];

function quantify(quantifier: 'all' | 'any', outcomes: (boolean | null)[]): boolean | null {
  const decisive = quantifier === 'any';
  return outcomes.includes(decisive) ? decisive : outcomes.includes(null) ? null : !decisive;
}

onEachTarget((fixture) => {
  test.each<[string, ColumnType, ColumnType]>([
    ['whole numbers', INT, LONG],
    ['narrow and wide decimals', MONEY, DECIMAL],
  ])('ALL and ANY follow three-valued logic for %s', async (_, leftType, rightType) => {
    const held = (value: number | null, { type }: ColumnType): unknown =>
      type === 'decimal' && value !== null ? `${value}.00` : value;
    const lefts = GROUPS.flatMap((_, group) => [0, 1, 2, 10, 11, null].map((x) => [group, x] as const));
    const columns = (type: ColumnType) => ({ part: INT, x: type });
    const outer = await Sheet.of(
      fixture,
      columns(leftType),
      lefts.map(([group, x]) => [group, held(x, leftType)]),
    );
    const members = GROUPS.flatMap((items, group) => items.map((x) => [group, held(x, rightType)]));
    const inner = await Sheet.of(fixture, columns(rightType), members, 'members');
    const subquery = inner.subquery(inner.column('x', 's'), 'WHERE s.part = t.part');
    const plain = outer.column('x');
    for (const quantifier of ['all', 'any'] as const) {
      const expected = lefts.map(([group, x]) =>
        COMPARATORS.map((operator) =>
          quantify(
            quantifier,
            GROUPS[group].map((y) => holds(operator, x === null || y === null ? null : x - y)),
          ),
        ),
      );
      for (const left of [plain, outer.aggregate('sum', leftType, plain)]) {
        const tests = COMPARATORS.map((operator) => outer.writer.quantified(operator, quantifier, left, subquery));
        expect(await outer.select(tests, 'GROUP BY t.id, t.part, t.x ORDER BY t.id')).toEqual(expected);
      }
    }
  });

  test('a count is compared with ALL the counts', async () => {
    const sheet = await Sheet.of(fixture, { part: INT }, [[1], [2], [2], [3]]);
    const count = computed(sql`count(*)`, LONG);
    const most = sheet.writer.quantified('>=', 'all', count, sheet.subquery(count, 'GROUP BY s.part'));
    expect(await sheet.values(sheet.column('part'), sql`GROUP BY t.part HAVING ${most}`)).toEqual([2]);
  });

  test('an aggregate of no column of its query still covers all the rows', async () => {
    const sheet = await Sheet.of(fixture, { x: MONEY }, [['0.10'], ['0.20'], ['0.30']]);
    const highest = sheet.subquery(sheet.aggregate('max', MONEY, sheet.column('x', 's')));
    const operands = [sheet.value('0.3', DECIMAL), computed(sheet.writer.scalar(highest, true), DECIMAL)];
    for (const operand of operands) {
      const doubled = sheet.call('*', DECIMAL, sheet.aggregate('sum', DECIMAL, operand), sheet.literal(2, INT));
      expect(await sheet.values(doubled, '')).toEqual(['1.8']);
    }
  });

  test('a subquery used as a value may give one row at most', async () => {
    const sheet = await Sheet.of(fixture, { x: TEXT }, [['a'], ['b'], ['c']]);
    const earlier = computed(
      sheet.writer.scalar(sheet.subquery(sheet.column('x', 's'), 'WHERE s.id < t.id'), false),
      TEXT,
    );
    expect(await sheet.values(earlier, 'WHERE t.id < 2 ORDER BY t.id')).toEqual([null, 'a']);
    await expect(sheet.values(earlier)).rejects.toThrow('gave more than one row');
  });

  test('set operations count copies, take nulls as equal and nest', async () => {
    const values = [1, 1, 1, 2, null, null, /* right */ 1, 1, 3, null];
    const sheet = await Sheet.of(
      fixture,
      { x: INT },
      values.map((x) => [x]),
    );
    const side = (test: string): Sql => sql`SELECT t.x AS c0, 7 AS c1 FROM sheet t WHERE t.id ${test}`;
    const combine = (operator: 'union' | 'intersect' | 'except', all: boolean, right = side('>= 6')): Sql =>
      sheet.writer.combine(operator, all, side('< 6'), right, 2);
    const rows = async (query: Sql): Promise<string> =>
      (await sheet.query(sql`${query} ORDER BY c0 NULLS LAST`)).map(([x]) => String(x)).join(' ');
    expect(await rows(combine('union', false))).toBe('1 2 3 null');
    expect(await rows(combine('union', true))).toBe('1 1 1 1 1 2 3 null null null');
    expect(await rows(combine('intersect', false))).toBe('1 null');
    expect(await rows(combine('intersect', true))).toBe('1 1 null');
    expect(await rows(combine('except', false))).toBe('2');
    expect(await rows(combine('except', true))).toBe('1 2 null');
    expect(await rows(combine('except', true, combine('except', true)))).toBe('1 1 null');
  });

  test('equal decimals are one row of a union, however they were held', async () => {
    const sheet = await Sheet.of(fixture, { a: MONEY, b: DECIMAL }, [['2.00', '2.000']]);
    const terms = [sheet.column('a'), sheet.column('b'), sheet.value(2, INT), sheet.literal('2.0', DECIMAL)];
    const union = terms
      .map((term) => sql`SELECT ${sheet.writer.typed(term, DECIMAL)} AS c0 FROM sheet t`)
      .reduce((left, right) => sheet.writer.combine('union', false, left, right, 1));
    expect(await sheet.query(union)).toHaveLength(1);
  });

  test('MIN and MAX take booleans, uuids and bytes', async () => {
    const ids = ['a0000000-0000-4000-8000-000000000000', '10000000-0000-4000-8000-000000000000'];
    const bytes = [Buffer.from([255]), Buffer.from([1, 2])];
    const sheet = await Sheet.of(fixture, { flag: BOOLEAN, key: { type: 'uuid' }, data: { type: 'binary' } }, [
      [true, ids[0], bytes[0]],
      [false, ids[1], bytes[1]],
      [null, null, null],
    ]);
    const extremes = (name: 'min' | 'max') =>
      ['flag', 'key', 'data'].map((column) => sheet.aggregate(name, sheet.column(column).type, sheet.column(column)));
    expect(await sheet.select(extremes('min'), '')).toEqual([[false, ids[1], bytes[1]]]);
    expect(await sheet.select(extremes('max'), '')).toEqual([[true, ids[0], bytes[0]]]);
  });
});
