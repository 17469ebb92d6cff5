import { type ColumnType, param, sql } from '@perdure/sql';
import { BOOLEAN, computed, DOUBLE, INT, LONG, Sheet, TEXT } from './expression-support';
import { onEachTarget } from './support';

const UUID = 'abcdef00-0000-4000-8000-000000000000';

onEachTarget((fixture) => {
  test('UPPER and LOWER map letters one to one', async () => {
    const sheet = await Sheet.of(fixture, { x: TEXT }, [['Straße ÿ ǅ ᾳ'], ['İı ΟΔΟΣ ς Привет 𐐨'], ['Plain'], ['']]);
    const x = sheet.column('x');
    expect(await sheet.select([sheet.call('upper', TEXT, x), sheet.call('lower', TEXT, x)])).toEqual([
      ['STRAßE Ÿ Ǆ ᾼ', 'straße ÿ ǆ ᾳ'],
      ['İI ΟΔΟΣ Σ ПРИВЕТ 𐐀', 'iı οδοσ ς привет 𐐨'],
      ['PLAIN', 'plain'],
      ['', ''],
    ]);
  });

  test('UPPER works around and inside aggregates, in every clause', async () => {
    const sheet = await Sheet.of(fixture, { part: INT, x: TEXT }, [
      [1, 'à'],
      [1, 'é'],
      [2, 'ü'],
      [3, 'É'],
    ]);
    const { writer } = sheet;
    const x = sheet.column('x');
    const around = sheet.call('upper', TEXT, sheet.aggregate('max', TEXT, x));
    const inside = sheet.aggregate('min', TEXT, sheet.call('upper', TEXT, x));
    const having = writer.compare('<>', around, sheet.value('', TEXT));
    const clauses = sql`GROUP BY t.part HAVING ${having} ORDER BY ${writer.sortKey(around)} DESC, t.part`;
    expect((await sheet.select([around, inside], clauses)).join(' ')).toBe('Ü,Ü É,À É,É');
    expect(await sheet.values(around, '')).toEqual(['Ü']);
    expect(await sheet.values(around, 'WHERE t.id < 0')).toEqual([null]);
    const upper = sheet.call('upper', TEXT, x);
    expect(await sheet.values(upper, sql`GROUP BY ${writer.sortKey(upper)} ORDER BY 1`)).toEqual(['À', 'É', 'Ü']);
    const count = sheet.call('cast', TEXT, computed(sql`count(t.id)`, LONG));
    const counted = sheet.call('upper', TEXT, sheet.call('concat', TEXT, count, sheet.aggregate('max', TEXT, x)));
    expect(await sheet.values(counted, 'GROUP BY t.part ORDER BY t.part')).toEqual(['2É', '1Ü', '1É']);
    const grouped = sheet.subquery(
      sheet.call('upper', TEXT, sheet.aggregate('max', TEXT, sheet.column('x', 's'))),
      'WHERE s.part = t.part GROUP BY s.part',
    );
    expect(await sheet.values(computed(writer.scalar(grouped, false), TEXT))).toEqual(['É', 'É', 'Ü', 'É']);
  });

  test('a pattern that ends in its escape character is an error', async () => {
    const sheet = await Sheet.of(fixture, { x: TEXT, pattern: TEXT }, [['other', 'a!!!']]);
    const like = (pattern: Parameters<Sheet['writer']['like']>[1], escape: string | null) =>
      sheet.values(sheet.writer.like(sheet.column('x'), pattern, () => escape));
    for (const pattern of [() => 'a!!!', sheet.column('pattern')]) {
      await expect(like(pattern, '!')).rejects.toThrow("The LIKE pattern 'a!!!' ends with its escape character");
      await expect(like(pattern, '!!')).rejects.toThrow('must be one character');
      expect(await like(pattern, null)).toEqual([null]);
    }
  });

  test('values fit columns of legacy types', async () => {
    if (fixture.postgres) await fixture.run("CREATE TYPE mood AS ENUM ('sad', 'glad')");
    const key = fixture.postgres ? UUID : UUID.toUpperCase();
    await fixture.run(
      `CREATE TABLE old (id integer, mood ${fixture.postgres ? 'mood' : 'text'}, ref uuid, key uuid, flag ${fixture.postgres ? 'smallint' : 'boolean'}, ratio real)`,
      `INSERT INTO old VALUES (0, 'sad', '${UUID}', '${key}', ${fixture.postgres ? 1 : "'true'"}, 0.1), (1, 'glad', NULL, NULL, 0, 2)`,
    );
    const types = { id: LONG, mood: TEXT, ref: TEXT, key: { type: 'uuid' }, flag: BOOLEAN, ratio: DOUBLE } as const;
    const sheet = new Sheet(fixture, fixture.model('old', types));
    const { writer } = sheet;
    const first: Record<string, unknown> = { id: 0, mood: 'sad', ref: UUID, key: UUID, flag: true, ratio: 0.1 };
    for (const [name, type] of Object.entries<ColumnType>(types)) {
      const column = sheet.column(name);
      expect([name, await sheet.ids(writer.compare('=', sheet.value(first[name], type), column))]).toEqual([name, [0]]);
      expect([name, await sheet.ids(writer.compare('=', column, sheet.literal(first[name], type)))]).toEqual([
        name,
        [0],
      ]);
      expect([name, await sheet.ids(writer.inValues(column, () => [first[name]]))]).toEqual([name, [0]]);
      const either = sheet.call('coalesce', type, column, sheet.value(first[name], type));
      // Computing with a `real` widens it, which shows its binary noise.
      const expected: unknown = name === 'ratio' ? expect.closeTo(0.1) : first[name];
      expect([name, (await sheet.values(either))[0]]).toEqual([name, expected]);
    }
    expect(await sheet.ids(writer.like(sheet.column('mood'), () => 'g%', undefined))).toEqual([1]);
    expect(await sheet.values(sheet.call('upper', TEXT, sheet.column('mood')))).toEqual(['SAD', 'GLAD']);
    expect(await sheet.assign('mood', sheet.value('glad', TEXT))).toEqual(['glad', 'glad']);
    expect(await sheet.assign('flag', sheet.literal(true, BOOLEAN))).toEqual([true, true]);
  });

  test('a placeholder of any type is tested for null', async () => {
    const sheet = await Sheet.of(fixture, {}, [[]]);
    const tests = [null, 0, '', Buffer.from([0])].map((value) => sheet.writer.isNull(param(() => value)));
    expect(await sheet.select(tests)).toEqual([[true, false, false, false]]);
  });

  test("the result of a user's function is read as a number or text", async () => {
    const sheet = await Sheet.of(fixture, {}, [[]]);
    const calls = ['abs(-1.5)', "lower('12')", 'nullif(1, 1)'];
    const terms = calls.map((call) => ({ sql: sql`${call}`, type: TEXT, origin: 'opaque' as const }));
    expect(await sheet.select(terms)).toEqual([[1.5, '12', null]]);
  });
});
