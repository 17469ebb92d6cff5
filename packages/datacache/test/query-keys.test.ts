import { QueryKeys } from '../src/query-keys';

test('a query that runs under ever new fetch plans forgets its old statements, and names them as before', () => {
  const examined: string[] = [];
  const layout = { statementReads: (sql: string) => (examined.push(sql), []) };
  const policies = { ofTables: () => ({ cache: 'queries', tags: [], timeout: Infinity }) };
  const keys = new QueryKeys({ timeout: -1 } as any, policies as any, layout as any);
  const query = { select: { items: [] }, reads: new Set() };
  const idOf = (sql: string) =>
    keys.addressOf('list', query as any, {} as any, { describeQuery: () => ({ sql, params: [] }) } as any)!.id;

  const first = idOf('first');
  expect([idOf('first'), examined]).toEqual([first, ['first']]);
  for (let plan = 0; plan < 100; plan++) idOf(`plan ${plan}`);
  expect([idOf('first'), examined.at(-1)]).toEqual([first, 'first']);
});
