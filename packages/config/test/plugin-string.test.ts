import { ConfigurationError, parsePluginList, parsePluginString } from '@perdure/config';
import fc from 'fast-check';
import { failureOf } from './temp-project';

describe('plugin strings', () => {
  it.each<[string, string | undefined, Record<string, string>]>([
    ['', undefined, {}],
    [' table ', 'table', {}],
    ['table()', 'table', {}],
    ['table ( A = 1 ,\n B=two words, )', 'table', { A: '1', B: 'two words' }],
    ['A=1, B=', undefined, { A: '1', B: '' }],
    ['(Type=CHAR(1))', undefined, { Type: 'CHAR(1)' }],
    [
      `x(A='a,b)', B="it's", C='it''s', D='', E=O'Brien)`,
      'x',
      { A: 'a,b)', B: "it's", C: "it's", D: '', E: "O'Brien" },
    ],
    ["Url=db:x;create=true, Dir='C:\\logs\\'", undefined, { Url: 'db:x;create=true', Dir: 'C:\\logs\\' }],
    [`outer(In=inner(A=1, B=')'), C=2)`, 'outer', { In: `inner(A=1, B=')')`, C: '2' }],
    ['./my plugins (old)/seq.js#Seq(A=1)', './my plugins (old)/seq.js#Seq', { A: '1' }],
    [`'./a,b.js#Seq'(A=1)`, './a,b.js#Seq', { A: '1' }],
    ['@acme/ids#Snowflake', '@acme/ids#Snowflake', {}],
  ])('parses %j', (text, alias, properties) => {
    expect(parsePluginString(text)).toEqual({ alias, properties: Object.entries(properties) });
  });

  it('parses a list', () => {
    expect(parsePluginList(' ')).toEqual([]);
    expect(parsePluginList('a, b(X=1, Y=2), c').map(({ alias }) => alias)).toEqual(['a', 'b', 'c']);
  });

  it.each(
    [
      ['table(A=1', /position 6 .*never closed/],
      ["table(A='1)", /position 9 .*quote is never closed/],
      ['table(A)', /position 7 .*expected Key=Value/],
      ['A=1)', /position 4 .*closes nothing/],
      ['table(A=1) B=2', /position 12 .*unexpected text/],
      ["A='1'2", /position 6 .*after the quoted value/],
      ['table, A=1', /position 6 .*only one plugin/],
      [`A=${'('.repeat(50_000)}`, /deeper than the limit of 32/],
      ['a'.repeat(100_001), /longer than the limit/],
    ].map(([text, message]) => ({ text: text as string, message })),
  )('refuses a string with $message', async ({ text, message }) => {
    expect(await failureOf(() => parsePluginString(text, 'Sequence'))).toMatch(message);
  });

  it('does not show a malformed string that may hold a password', async () => {
    expect(await failureOf(() => parsePluginString('password=hun,ter2'))).not.toMatch(/hun|ter2/);
  });

  it('reads back any quoted value', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...`'"(),= \\\0\na`) }), (value) => {
        const inner = `b(K='${value.replaceAll("'", "''")}')`;
        const [[, nested]] = parsePluginString(`a(In=${inner})`).properties;
        expect(parsePluginString(nested).properties).toEqual([['K', value]]);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it('gives a result or its own error for any text', () => {
    fc.assert(
      fc.property(fc.string({ unit: fc.constantFrom(...`'"(),= #./*\\ab`), maxLength: 20 }), (text) => {
        try {
          parsePluginList(text);
          parsePluginString(text);
        } catch (error) {
          if (!(error instanceof ConfigurationError)) throw error;
        }
      }),
      { seed: 1, numRuns: 5000 },
    );
  });
});
