import { parseJPQL, type SelectQuery } from '@perdure/query';

/** A tree without its offsets and absent parts. */
const bare = (tree: unknown): any =>
  JSON.parse(JSON.stringify(tree, (key, value: unknown) => (key === 'at' ? undefined : value)));
const parse = (text: string) => bare(parseJPQL(text));
const item = (text: string) => parse(`SELECT ${text} FROM Thing t`).items[0].value;
const path = (...names: string[]) => ({ kind: 'path', names });

describe('literals', () => {
  it.each([
    ['12', 'long', '12'],
    ['12L', 'long', '12'],
    ['007', 'long', '7'],
    ['1_000', 'long', '1000'],
    ['0xFF', 'long', '255'],
    ['0b101l', 'long', '5'],
    ['12BI', 'bigint', '12'],
    ['9007199254740993', 'bigint', '9007199254740993'],
    ['92233720368547758080', 'decimal', '92233720368547758080'],
    ['1.50', 'decimal', '1.50'],
    ['.5', 'decimal', '0.5'],
    ['5.', 'decimal', '5'],
    ['12bd', 'decimal', '12'],
    ['1.5e2BD', 'decimal', '150'],
    ['1.5F', 'double', '1.5'],
    ['2d', 'double', '2'],
    ['1.5E-3', 'double', '0.0015'],
    ["'it''s'", 'string', "it's"],
    ["''", 'string', ''],
    ["'a\\'", 'string', 'a\\'],
    ['TRUE', 'boolean', 'true'],
    ['NULL', 'null', 'null'],
    ["{d '2024-2-29'}", 'date', '2024-02-29'],
    ["{T '09:05:00'}", 'time', '09:05:00'],
    ["{ts '2024-01-31 10:00:00.500000000'}", 'timestamp', '2024-01-31 10:00:00.5'],
  ])('reads %s', (source, type, text) => {
    expect(item(source)).toEqual({ kind: 'literal', type, text });
  });
});

describe('operators', () => {
  it.each([
    ['a OR b AND NOT c = d', 'a OR (b AND (NOT (c = d)))'],
    ['a - b - c * d / -e', '(a - b) - ((c * d) / (-e))'],
    ['a || b + c || d', 'CONCAT(a, b + c, d)'],
    ['a BETWEEN b + 1 AND c AND d', '(a BETWEEN (b + 1) AND c) AND d'],
    ['a NOT BETWEEN b AND c', 'NOT (a BETWEEN b AND c)'],
    ["a NOT LIKE b || '%' ESCAPE '!'", "NOT (a LIKE (b || '%') ESCAPE '!')"],
    ['a NOT IN :list', 'NOT (a IN (:list))'],
    ['a NOT MEMBER t.b', 'NOT (a MEMBER OF t.b)'],
    ['a IS NOT EMPTY', 'NOT (a IS EMPTY)'],
    ['a != +b', 'a <> b'],
    ['a > SOME (SELECT x FROM X x)', 'a > ANY (SELECT x FROM X x)'],
    ['OBJECT(t)', 't'],
    ['LOCAL DATETIME', 'CURRENT_TIMESTAMP'],
    ['TRIM(FROM a)', 'TRIM(a)'],
    ["TRIM('x' FROM a)", "TRIM(BOTH 'x' FROM a)"],
    ['a IN ((SELECT x FROM X x) UNION (SELECT y FROM Y y))', 'a IN (SELECT x FROM X x UNION SELECT y FROM Y y)'],
  ])('reads %s as %s', (text, explicit) => {
    expect(item(text)).toEqual(item(explicit));
  });

  it('follows a path from a function', () => {
    expect(item('TREAT(t.pet AS Dog).owner.name')).toEqual({
      kind: 'path',
      of: { kind: 'treat', operand: path('t', 'pet'), entity: 'Dog' },
      names: ['owner', 'name'],
    });
  });

  it('counts rows with no operand, and nests constructors', () => {
    expect(item('NEW shop.Row(COUNT(*), NEW Part(?01))')).toEqual({
      kind: 'new',
      className: 'shop.Row',
      args: [
        { kind: 'aggregate', name: 'count', distinct: false },
        { kind: 'new', className: 'Part', args: [{ kind: 'parameter', name: '1' }] },
      ],
    });
  });
});

describe('clauses', () => {
  it('needs neither SELECT nor a variable', () => {
    expect(parse('FROM Order ORDER BY count DESC NULLS LAST')).toEqual({
      kind: 'select',
      distinct: false,
      items: [],
      sources: [{ kind: 'range', entity: 'Order' }],
      orderBy: [{ value: path('count'), descending: true, nulls: 'last' }],
    });
    expect(parse('UPDATE Set SET value = NULL')).toMatchObject({
      target: { entity: 'Set' },
      assignments: [{ path: path('value') }],
    });
  });

  it('takes keywords as entities, variables and fields', () => {
    const query = parse(
      'SELECT order.select, COUNT(left.from), new FROM Group order LEFT JOIN order.in left WHERE end > left.and GROUP BY order.by',
    );
    expect(query).toMatchObject({
      items: [{ value: path('order', 'select') }, { value: { operand: path('left', 'from') } }, { value: path('new') }],
      sources: [
        { entity: 'Group', variable: 'order' },
        { join: 'left', path: path('order', 'in'), variable: 'left' },
      ],
      where: { left: path('end'), right: path('left', 'and') },
      groupBy: [path('order', 'by')],
    });
  });

  it('reads every kind of source', () => {
    const { sources } = parse(
      'SELECT a FROM A AS a LEFT OUTER JOIN FETCH a.b INNER JOIN C c ON c.ok, IN(a.d) d JOIN TREAT(a.e AS F) f, G g',
    );
    expect(sources).toMatchObject([
      { kind: 'range', entity: 'A', variable: 'a' },
      { kind: 'join', join: 'left', fetch: true, path: path('a', 'b') },
      { kind: 'range', join: 'inner', entity: 'C', on: path('c', 'ok') },
      { kind: 'join', join: 'inner', path: path('a', 'd'), variable: 'd' },
      { kind: 'join', path: { kind: 'treat', entity: 'F' }, variable: 'f' },
      { kind: 'range', entity: 'G' },
    ]);
    expect(item('(SELECT b FROM t.b b)').query.sources).toMatchObject([{ kind: 'join', path: path('t', 'b') }]);
  });

  it('binds INTERSECT tighter than UNION and EXCEPT, and orders the whole', () => {
    const query = parse('FROM A UNION ALL FROM B INTERSECT FROM C EXCEPT FROM D ORDER BY id');
    expect(query).toEqual(parse('((FROM A) UNION ALL (FROM B INTERSECT FROM C)) EXCEPT (FROM D) ORDER BY id'));
    expect(query).toMatchObject({
      operator: 'except',
      left: { operator: 'union', all: true },
      orderBy: [{ value: path('id') }],
    });
    expect(query.right.orderBy).toBeUndefined();
  });

  it('keeps a chain of 5,000 ORs flat', () => {
    const { where } = parseJPQL(
      `FROM A WHERE ${Array.from({ length: 5000 }, (_, id) => `id = ${id}`).join(' OR ')}`,
    ) as SelectQuery;
    expect(where).toHaveProperty('operands.length', 5000);
  });
});
