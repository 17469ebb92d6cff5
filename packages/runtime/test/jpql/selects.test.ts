import { QuerySyntaxError } from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { Address, Genre, Novel, openLibrary, Shelf, Work, Writer } from './library';

/** Entities as `Class id`, so that expectations are short. */
function brief(value: any): unknown {
  if (Array.isArray(value)) return value.map(brief);
  if (value instanceof Shelf) return `Shelf ${value.room}${value.number}`;
  return value instanceof Work || value instanceof Writer ? `${value.constructor.name} ${value.id}` : value;
}

const CASES: Record<string, [jpql: string, expected: unknown[], parameters?: Record<string, unknown>][]> = {
  'paths and joins': [
    ['from Work where price < 1 order by title desc', ['Novel 2', 'Novel 1']],
    ["select w.title from Work w where w.writer.name = 'Ted' or w.price = 10", ['Exhalation']],
    ['select w.writer from Work w order by w.id', ['Writer 1', 'Writer 1', 'Writer 2', null]],
    ['select w.id from Work w order by w.writer.name nulls first, w.id desc', [4, 3, 2, 1]],
    ['select w.id from Work w where w.writer.mentor.address.city = :c', [3], { c: 'Portland' }],
    [
      'select a.id, w.id from Writer a left join a.works w on w.price > 0.1 order by a.id',
      [
        [1, 2],
        [2, 3],
        [3, null],
      ],
    ],
    [
      'select w.id, s from Work w left join w.shelves s on s.width > 1 where w.id < 3 order by w.id',
      [
        [1, 'Shelf a2'],
        [2, null],
      ],
    ],
    [
      "select w.id, a.id from Work w left join w.writer a on a.mentor.name = 'Ursula' where w.id > 1 order by w.id",
      [
        [2, null],
        [3, 2],
        [4, null],
      ],
    ],
    [
      'select a.id, n.id from Writer a left join Novel n on n.writer = a and n.pages < 190 order by a.id',
      [
        [1, 2],
        [2, null],
        [3, null],
      ],
    ],
    ['select distinct a from Writer a, in(a.works) w order by a.name', ['Writer 2', 'Writer 1']],
    [
      'select a.address from Writer a order by a.id',
      [{ city: 'Portland', street: null }, { city: 'Seattle', street: 'Pike' }, null],
    ],
    ['select a.id from Writer a where a.address = :x', [1], { x: make(Address, { city: 'Portland' }) }],
    ['select a.id from Writer a where a.profile.home.floor = 2', [1]],
  ],
  collections: [
    [
      'select a.id, size(a.works) from Writer a order by a.id',
      [
        [1, 2],
        [2, 1],
        [3, 0],
      ],
    ],
    ['select w.id from Work w where w.shelves is empty order by w.id', [3, 4]],
    ['select w.id from Work w where :s member of w.shelves', [1], { s: { room: 'a', number: 2 } }],
    ["select a.id from Writer a where 'Hugo' not member of a.prizes order by a.id", [2, 3]],
    [
      'select index(p), p from Writer a join a.prizes p order by index(p) desc',
      [
        [1, 'Nebula'],
        [0, 'Hugo'],
      ],
    ],
    ['select entry(r) from Writer a join a.ranks r where value(r) > 1', [{ key: 'science', value: 3 }]],
    ['select s from Shelf s where s in :list', ['Shelf a1'], { list: [{ room: 'a', number: 1 }] }],
    ['select w.id from Work w where w.id not in :list', [], { list: [1, null] }],
    ['select count(w) from Work w where w.id not in :list', [4], { list: [] }],
  ],
  'subqueries and set operations': [
    ['select a.id from Writer a where exists (select w from a.works w where w.genre = Genre.Fantasy)', [1]],
    ['select w.id from Work w where w.price >= all (select x.price from Work x)', [4]],
    [
      'select a.id, (select max(w.price) from Work w where w.writer = a) from Writer a order by a.id',
      [
        [1, '0.20'],
        [2, '9.99'],
        [3, null],
      ],
    ],
    [
      'select w from Work w where w.id < 3 union select w from Work w where w.genre = :g order by w.title',
      ['Novel 1', 'Work 3', 'Novel 2'],
      { g: Genre.Science },
    ],
    [
      'select w.writer.id as x from Work w except all select a.id from Writer a where a.id = 1 order by x',
      [1, 2, null],
    ],
  ],
  aggregates: [
    ['select sum(w.price), avg(w.pages), count(w), min(w.genre) from Novel w', [['0.30', 190, 2, Genre.Fantasy]]],
    [
      'select a, count(w) as n from Writer a left join a.works w group by a having count(w) < 2 order by n',
      [
        ['Writer 3', 0],
        ['Writer 2', 1],
      ],
    ],
    [
      'select w.id + :k, count(w) from Work w where w.id < 3 group by w.id + :k order by w.id + :k',
      [
        [11, 1],
        [12, 1],
      ],
      { k: 10 },
    ],
    ['select count(distinct s) from Work w join w.shelves s', [2]],
  ],
  'classes, ids and functions': [
    ['select type(w) from Work w where w.id in (2, 3) order by w.id', [Novel, Work]],
    ['select w.id from Work w where type(w) = :t order by w.id', [3, 4], { t: Work }],
    ['select w.id from Work w where treat(w as Novel).pages > 190 or w.id = 4 order by w.id', [1, 4]],
    ['select n.pages from Writer a join treat(a.works as Novel) n order by n.pages', [180, 200]],
    ['select id(s) from Shelf s where s.width = 5', [{ room: 'a', number: 2 }]],
    [
      'select version(w), w.price * 3, w.pages * :f, w.pages / 3 from Novel w where w.id = 1',
      [[1, '0.30', 300, 66]],
      { f: 1.5 },
    ],
    [
      "select case when w.price > 5 then 'dear' else upper(w.title) || '!' end from Work w where w.id between 2 and 3 order by w.id",
      ['LATHE!', 'dear'],
    ],
  ],
};

const MISTAKES: [jpql: string, message: RegExp][] = [
  ['select w from Wrok w', /No entity is named "Wrok". Did you mean "Work"\? \(line 1, column 15\)/],
  ['select w\nfrom Work w where w.writer.nmae = 1', /Did you mean "name"\? \(line 2, column 28\)/],
  ['select w from Work w where w.title = 1', /does not go with Work.title/],
  ['select w from Work w where w.pages = 1', /TREAT/],
  ['select w.title, count(w) from Work w', /Work.title \(string\) must be in GROUP BY/],
  ['select w from Work w where count(w) > 1', /aggregate can stand only/],
  ['select distinct a from Writer a join a.works w order by w.title', /Distinct results cannot be ordered/],
  ['select a from Writer a where a.works.title = 1', /is a collection/],
  ['select w from Work w where w.genre = Genre.Fantsy', /no member "Fantsy"/],
  ['select w.title from Work w join fetch w.writer', /does not return/],
];

onEachDatabase((db) => {
  it.each(Object.entries(CASES))('answers queries with %s', async (_topic, cases) => {
    const { em } = await openLibrary(db);
    const outcomes: unknown[] = [];
    for (const [jpql, , parameters] of cases) {
      const run = async () =>
        brief(
          await em
            .createQuery(jpql)
            .setParameters(parameters ?? {})
            .getResultList(),
        );
      outcomes.push([jpql, await run().catch(String)]);
    }
    expect(outcomes).toEqual(cases.map(([jpql, expected]) => [jpql, expected]));
  });

  it('refuses a wrong name or type when the query is created, and shows where', async () => {
    const { em } = await openLibrary(db);
    for (const [jpql, message] of MISTAKES) {
      expect(() => em.createQuery(jpql)).toThrow(QuerySyntaxError);
      expect(() => em.createQuery(jpql)).toThrow(message);
    }
  });

  it('pages whole parents while it fetches their children', async () => {
    const { em } = await openLibrary(db);
    const jpql = 'select a from Writer a join fetch a.works w left join fetch w.shelves order by a.id';
    const [ursula, ted, ...others] = await em.createQuery<Writer>(jpql).setMaxResults(3).getResultList();
    expect([ursula.works.map((work) => work.shelves.length), ted.works.length, others]).toEqual([[2, 1], 1, []]);
  });
});
