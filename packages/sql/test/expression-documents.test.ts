import { type ColumnType, sql } from '@perdure/sql';
import { BOOLEAN, computed, DATE, DECIMAL, DOUBLE, LONG, Sheet, TEXT, TIMESTAMP } from './expression-support';
import { onEachTarget } from './support';

const JSON_TYPE: ColumnType = { type: 'json' };
const MARKS = 'xmlns:p="urn:perdure:xml"';

onEachTarget((fixture) => {
  async function documents(type: ColumnType, values: unknown[]) {
    const sheet = await Sheet.of(
      fixture,
      { doc: type },
      values.map((value) => [value]),
    );
    const read = (names: string[], result: ColumnType): Promise<unknown[]> =>
      sheet.values(computed(sheet.writer.documentPath(sheet.column('doc'), names, result), result));
    return { sheet, read };
  }

  test('a JSON path gives only what is of the type asked for', async () => {
    const leaves = ['7', 7, 1.5, true, null, { b: [1] }, '2024-03-01', '2024-03-01T01:00:00+01:00', 1e21];
    const { read } = await documents(JSON_TYPE, [...leaves.map((a) => ({ top: { a } })), { top: [1] }, 5, null]);
    const only = (found: Record<number, unknown>): unknown[] => Array.from({ length: 12 }, (_, i) => found[i] ?? null);
    const path = ['top', 'a'];
    expect(await read(path, TEXT)).toEqual(only({ 0: '7', 6: leaves[6], 7: leaves[7] }));
    expect(await read(path, DOUBLE)).toEqual(only({ 1: 7, 2: 1.5, 8: 1e21 }));
    expect(await read(path, DECIMAL)).toEqual(only({ 1: '7', 2: '1.5', 8: `1${'0'.repeat(21)}` }));
    expect(await read(path, BOOLEAN)).toEqual(only({ 3: true }));
    expect(await read(path, DATE)).toEqual(only({ 6: '2024-03-01' }));
    expect(await read(path, TIMESTAMP)).toEqual(only({ 6: Date.UTC(2024, 2), 7: Date.UTC(2024, 2) }));
    expect(await read(path, JSON_TYPE)).toEqual(only(leaves));
    expect(await read(['top', '0'], JSON_TYPE)).toEqual(only({}));
  });

  test('JSON keys may hold any character', async () => {
    const keys = ['a.b', 'say "x"', "it's", 'back\\slash', 'é[0]', '$'];
    const { read } = await documents(JSON_TYPE, [Object.fromEntries(keys.map((key, i) => [key, i]))]);
    for (const [i, key] of keys.entries()) expect([key, await read([key], LONG)]).toEqual([key, [i]]);
  });

  test('JSON values are equal whatever the order of their keys', async () => {
    const { sheet } = await documents(JSON_TYPE, [{ a: 1, b: [2] }, { a: 1 }, null]);
    const doc = sheet.column('doc');
    const wanted = { b: [2], a: 1 };
    expect(await sheet.values(sheet.writer.compare('=', doc, sheet.value(wanted, JSON_TYPE)))).toEqual([
      true,
      false,
      null,
    ]);
    expect(await sheet.values(sheet.writer.inValues(doc, () => [wanted]))).toEqual([true, false, null]);
  });

  test('an XML path gives the text of the first element with those local names', async () => {
    const cases: [string | null, string | null][] = [
      ['<r><a><b>one</b><b>two</b></a></r>', 'one'],
      ['<r><a><c/></a><a><b>later</b></a></r>', 'later'],
      ['<r><x><a><b>deep</b></a></x><b>high</b><a><x><b>low</b></x><bb>long</bb><ab/></a></r>', null],
      ['<a><b>the root is no step</b></a>', null],
      ['<?xml version="1.0"?>\n<n:r xmlns:n="urn:n" xmlns="urn:d">\n <n:a>\n<b\nk="1">é</b ></n:a></n:r>', 'é'],
      ['<r><a><b>&#60;&amp;lt;&#x1F600;&#10;&quot;&apos;&gt;</b></a></r>', '<&lt;😀\n"\'>'],
      ['<r><a><!-- <b>no</b> --><b><![CDATA[<i>&amp;]]>x<?pi <b>?></b></a></r>', '<i>&amp;x'],
      [`<r><a k="/>" l='">'><b m="it's">quoted/></b></a></r>`, 'quoted/>'],
      ['<r><a><b>x<b>y</b><c/>z</b></a></r>', 'xyz'],
      ['<r><a/><a><b/><b>second</b></a></r>', ''],
      ['<r><a><b>line\r\nend</b></a></r>', 'line\nend'],
      [`<r ${MARKS}><a><b p:type="null"></b></a></r>`, null],
      [`<r ${MARKS}><a><b p:list="empty"/></a></r>`, null],
      [null, null],
    ];
    const { read } = await documents(
      { type: 'xml' },
      cases.map(([xml]) => xml),
    );
    expect(await read(['a', 'b'], TEXT)).toEqual(cases.map(([, text]) => text));
    expect(() => read(['a"]'], TEXT)).toThrow('names child elements');
  });

  test('rows are grouped by an XML path', async () => {
    const { sheet } = await documents({ type: 'xml' }, ['<r><a>x</a></r>', '<r><b/><a>x</a></r>', '<r><a>y</a></r>']);
    const path = computed(sheet.writer.documentPath(sheet.column('doc'), ['a'], TEXT), TEXT);
    const key = sheet.writer.sortKey(path);
    expect(await sheet.values(path, sql`GROUP BY ${key} ORDER BY ${key} DESC`)).toEqual(['y', 'x']);
  });

  test('XML text is read as the type asked for, or null', async () => {
    const texts = ['12', ' 1.50 ', 'true', '2024-03-01T00:00:00.000Z', 'abc'];
    const { read } = await documents(
      { type: 'xml' },
      texts.map((text) => `<r><a>${text}</a></r>`),
    );
    expect(await read(['a'], LONG)).toEqual([12, null, null, null, null]);
    expect(await read(['a'], DECIMAL)).toEqual(['12', '1.5', null, null, null]);
    expect(await read(['a'], BOOLEAN)).toEqual([null, null, true, null, null]);
    expect(await read(['a'], TIMESTAMP)).toEqual([null, null, null, Date.UTC(2024, 2), null]);
  });
});
