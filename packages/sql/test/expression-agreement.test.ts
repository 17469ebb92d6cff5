import type { Term } from '@perdure/sql';
import {
  add,
  COLUMNS,
  divide,
  type Exact,
  exact,
  Generator,
  type Node,
  order,
  OutOfRange,
  type Row,
  spell,
} from './expression-model';
import { COMPARATORS, DECIMAL, holds, Sheet } from './expression-support';
import { onEachTarget } from './support';

const SEED = Number(process.env.PERDURE_TEST_SEED ?? 1);
const RUNS = 100;

onEachTarget((fixture) => {
  let random: Generator;
  let sheet: Sheet;
  let rows: Row[];

  beforeEach(async () => {
    random = new Generator(SEED);
    rows = Array.from({ length: 30 }, () => random.row());
    sheet = random.sheet = await Sheet.of(fixture, COLUMNS, rows.map(Object.values));
  });

  async function agree<T>(make: () => Node<T>, read: (value: T, term: Term) => unknown): Promise<void> {
    let checked = 0;
    for (let run = 0; run < RUNS; run++) {
      const { term, label, value } = make();
      let expected: unknown[];
      try {
        expected = rows.map(value).map((each) => (each === null ? null : read(each, term)));
      } catch (error) {
        if (error instanceof OutOfRange) continue;
        throw error;
      }
      const actual = await sheet.values(term).catch((error: Error) => error.message);
      if (!fixture.postgres && typeof actual === 'string' && actual.includes('exactly to 15 digits')) continue;
      expect({ label, values: actual }).toEqual({ label, values: expected });
      checked++;
    }
    expect(checked).toBeGreaterThan(RUNS * 0.9);
  }

  test('whole numbers are computed as JavaScript bigints are', () =>
    agree(
      () => random.integer(3),
      (value, { type }) => (type.type === 'bigint' ? value : Number(value)),
    ));

  test('decimals are computed exactly', () =>
    agree(
      () => (random.below(4) ? random.decimal(3) : random.quotient(1)),
      (value) => spell(value),
    ));

  test('doubles are computed as JavaScript numbers are', () =>
    agree(
      () => random.double(3),
      (value) => value + 0,
    ));

  test('text functions count characters and agree at the edges', () => agree(() => random.text(3), String));

  test('decimals compare by value, however they are held', async () => {
    for (let run = 0; run < RUNS; run++) {
      const [a, b] = [random.decimal(random.below(2)), random.decimal(random.below(2))];
      const actual = await sheet.select(COMPARATORS.map((operator) => sheet.writer.compare(operator, a.term, b.term)));
      const expected = rows.map((row) => {
        const [x, y] = [a.value(row), b.value(row)];
        return COMPARATORS.map((operator) => holds(operator, x && y && order(x, y)));
      });
      expect([a.label, b.label, actual]).toEqual([a.label, b.label, expected]);
    }
  });

  test('aggregates of decimals are exact', async () => {
    for (let run = 0; run < RUNS / 4; run++) {
      const { term, label, value } = random.decimal(random.below(2));
      const all = rows.flatMap((row) => (value(row) ? [value(row)!] : [])).sort(order);
      const distinct = all.filter((each, i) => i === 0 || order(each, all[i - 1]) !== 0);
      if (all.length === 0) continue;
      const mean = (items: Exact[]): Exact => divide(items.reduce(add), [BigInt(items.length), 0])!;
      const items = [
        ...(['min', 'max', 'sum', 'avg'] as const).map((name) => sheet.aggregate(name, DECIMAL, term)),
        ...(['sum', 'avg'] as const).map((name) => sheet.aggregate(name, DECIMAL, term, true)),
      ];
      const expected = [all[0], all.at(-1)!, all.reduce(add), mean(all), distinct.reduce(add), mean(distinct)];
      expect([label, await sheet.select(items, '')]).toEqual([label, [expected.map((each) => spell(each))]]);
    }
  });

  test('quotients of long decimals are right in all 15 digits', async () => {
    const pairs = Array.from({ length: 2000 }, () => [random.numeral(15, 8), random.numeral(15, random.below(7))]);
    const long = await Sheet.of(fixture, { a: DECIMAL, b: DECIMAL }, pairs, 'pairs');
    const expected = pairs.map(([a, b]) => divide(exact(a), exact(b))).map((each) => each && spell(each));
    expect(await long.values(long.call('/', DECIMAL, long.column('a'), long.column('b')))).toEqual(expected);
  });

  test('LIKE and literal matches select what a regular expression does', async () => {
    const { writer } = sheet;
    const quote = (letter: string): string => `\\u{${letter.codePointAt(0)!.toString(16)}}`;
    const like = (text: string | null, pattern: string | null, escape?: string): boolean | null => {
      if (text === null || pattern === null) return null;
      const source = pattern.replace(
        new RegExp(`(${escape ? quote(escape) : '(?!)'})?(.)`, 'gu'),
        (_, mark, c: string) => (mark ? quote(c) : c === '%' ? '.*' : c === '_' ? '.' : quote(c)),
      );
      return new RegExp(`^${source}$`, 'u').test(text);
    };
    for (let run = 0; run < RUNS / 2; run++) {
      const [text, part] = [random.text(0), random.text(0)];
      const escape = random.pick([undefined, '\\', 'é', '*', '_']);
      const fixed = `${random.word(3)}%%`;
      const open = sheet.call('concat', COLUMNS.word, part.term, sheet.value('%%', COLUMNS.word));
      const actual = await sheet.select([
        writer.like(text.term, () => fixed, escape === undefined ? undefined : () => escape),
        writer.like(text.term, open, escape === undefined ? undefined : () => escape),
        ...(['start', 'end', 'anywhere'] as const).map((where) => writer.match(where, text.term, part.term)),
      ]);
      const expected = rows.map((row) => {
        const [a, b] = [text.value(row), part.value(row)];
        const literal = a === null || b === null ? [null, null, null] : [a.startsWith(b), a.endsWith(b), a.includes(b)];
        return [like(a, fixed, escape), like(a, b === null ? null : `${b}%%`, escape), ...literal];
      });
      expect([text.label, part.label, fixed, escape, actual]).toEqual([
        text.label,
        part.label,
        fixed,
        escape,
        expected,
      ]);
    }
  });
});
