import { parsePluginString, readKeyValues, readOptions } from '@perdure/config';
import { failureOf } from './temp-project';

const KEYS = {
  Allocate: { type: 'int', min: 1, default: 50 },
  Table: { type: 'string', aliases: ['TableName'] },
  Type: { type: 'choice', choices: ['read-only', 'b'], default: 'b' },
  SQL: { type: 'boolean' },
  Types: { type: 'list' },
  Password: { type: 'int' },
} as const;

describe('typed keys', () => {
  it('gives typed defaults', () => {
    const options: { allocate: number; type: 'read-only' | 'b'; sql: boolean | undefined } = readOptions(
      'Sequence',
      KEYS,
      undefined,
    );
    expect(options).toEqual({ allocate: 50, type: 'b' });
  });

  it.each([
    ['text', 'allocate=7, TABLENAME=Seq, type=READ_ONLY, sql=True, types=a; b'],
    [
      'an object',
      { Allocate: '7', table: 'Seq', Type: 'read-only', SQL: true, Types: ['a', 'b'], Password: undefined },
    ],
    ['a parsed string', parsePluginString("table(Allocate=7, Table=Seq, Type=read-only, SQL=on, Types='a,b')")],
  ])('reads %s in any letter case', (_, value) => {
    expect(readOptions('Sequence', KEYS, value)).toEqual({
      allocate: 7,
      table: 'Seq',
      type: 'read-only',
      sql: true,
      types: ['a', 'b'],
    });
  });

  it.each([
    ['Alocate=1', 'Sequence: unknown key "Alocate". Did you mean "Allocate"?'],
    ['constructor=1', 'unknown key "constructor". Expected one of: Allocate, Table'],
    ['Allocate=0', 'Sequence: Allocate must be a whole number of at least 1, not "0".'],
    ['Allocate=1.5', 'must be a whole number'],
    ['Allocate=', 'must be a whole number'],
    ['SQL=maybe', 'must be true or false'],
    ['Type=red-only', 'Did you mean "read-only"?'],
    ['Table=a, table=b', 'given twice'],
    ['Table=a, TableName=b', 'are the same key'],
    ['10', 'takes only keys'],
    ['Password=hunter2', 'Password must be a whole number.'],
  ])('refuses %s', async (text, message) => {
    expect(await failureOf(() => readOptions('Sequence', KEYS, text))).toContain(message);
  });

  it('keeps open-ended keys as they were given', () => {
    expect([...readKeyValues('ConnectionProperties', 'cache_Size=-2, __proto__=x')]).toEqual([
      ['cache_Size', '-2'],
      ['__proto__', 'x'],
    ]);
    expect(readKeyValues('ConnectionProperties', { ssl: { ca: 'x' } }).get('ssl')).toEqual({ ca: 'x' });
  });
});
