import { QuerySyntaxError } from '@perdure/config';
import { parseJPQL, QUERY_LIMITS } from '@perdure/query';
import fc from 'fast-check';

function refusal(text: string): string {
  try {
    parseJPQL(text);
  } catch (error) {
    if (error instanceof QuerySyntaxError) return error.message;
    throw error;
  }
  return 'accepted';
}

it('shows the line, the column and a caret', () => {
  expect(refusal('SELECT b\nFROM Book b\nWHERE b.price > AND b.id = 1').split('\n')).toEqual([
    'Expected an expression, but found "AND" (line 3, column 17)',
    'WHERE b.price > AND b.id = 1',
    '                ^',
  ]);
});

it.each([
  ['', 'Expected SELECT, FROM, UPDATE or DELETE, but found the end of the query'],
  ['SELECT FROM Book b', 'Expected an expression, but found "FROM"'],
  ['SELECT * FROM Book b', 'select their variable'],
  ['SELECT b FROM Book b LIMIT 5', 'setMaxResults'],
  ['SELECT b FROM Book b; DELETE FROM Book', 'one statement'],
  ['SELECT UPER(b.title) FROM Book b', 'Did you mean "UPPER"?'],
  ['SELECT SUBSTRING(b.title) FROM Book b', 'SUBSTRING takes 2 or 3 arguments, not 1'],
  ['SELECT CAST(b.id AS BLOB) FROM Book b', 'STRING, INTEGER'],
  ["SELECT TRIM('ab' FROM b.title) FROM Book b", 'one character'],
  ['SELECT CASE WHEN a THEN b FROM Book', 'Expected END'],
  ['FROM Book b RIGHT JOIN b.author a', 'only [INNER] JOIN and LEFT'],
  ['FROM Book WHERE title = "x"', 'single quotes'],
  ["FROM Book WHERE title = 'x", 'no closing quote'],
  ["FROM Book WHERE title LIKE 'x' ESCAPE ''", 'one character'],
  ['FROM Book WHERE id IN ()', 'Expected an expression'],
  ['FROM Book b WHERE :t IN b.tags', 'MEMBER OF'],
  ['FROM Book WHERE id = ?', 'as in ?1'],
  ['FROM Book WHERE id = ?0', 'numbered from 1'],
  ['FROM Book WHERE id = ?1 OR id = :id', 'cannot mix'],
  ['FROM Book WHERE id = 12abc', 'malformed'],
  ['FROM Book WHERE id = 1.5L', 'malformed'],
  ['FROM Book WHERE id = 1e999', 'out of range'],
  ['FROM Book WHERE id = 9223372036854775808L', 'out of range'],
  ['FROM Book WHERE a < b < c', 'Expected the end of the query'],
  ["FROM Book WHERE day = {d '2023-02-29'}", 'Expected a date'],
  ['FROM Book WHERE id IN (SELECT id FROM Book ORDER BY id)', 'cannot have ORDER BY'],
  ['FROM A ORDER BY id UNION FROM B', 'Expected the end of the query'],
])('refuses %s', (text, message) => {
  expect(refusal(text)).toContain(message);
});

it.each([
  ['brackets', `FROM A WHERE ${'('.repeat(50_000)}`],
  ['bracketed selects', '('.repeat(50_000)],
  ['NOTs', `FROM A WHERE ${'NOT '.repeat(50_000)}a`],
  ['signs', `FROM A WHERE ${'-'.repeat(50_000)}a`],
  ['sums', `FROM A WHERE ${'a+'.repeat(50_000)}a`],
  ['sums within sums', `FROM A WHERE ${'('.repeat(100)}a${`${'+a'.repeat(100)})`.repeat(100)}`],
  ['subqueries', 'FROM A WHERE EXISTS ('.repeat(5000)],
  ['unions', `${'FROM A UNION '.repeat(5000)}FROM A`],
  ['constructors', `SELECT ${'NEW A('.repeat(5000)}`],
  ['cases', `SELECT ${'CASE '.repeat(5000)}`],
  ['names', `SELECT ${'a.'.repeat(5000)}a FROM A`],
])('refuses too many %s before the stack overflows', (_, text) => {
  expect(refusal(text)).toContain(`more than ${QUERY_LIMITS.depth}`);
});

it.each([
  ['CASE WHEN ', ' BETWEEN 1 AND 2 THEN 1 ELSE 0 END'],
  ['CASE ', ' WHEN 1 THEN 1 WHEN 2 THEN 2 ELSE 0 END'],
  ['a > ALL (SELECT a FROM A WHERE ', ')'],
])('refuses nesting in "%s…" that would make its SQL grow exponentially', (open, close) => {
  const nested = (levels: number) => refusal(`FROM A WHERE ${open.repeat(levels)}a${close.repeat(levels)}`);
  expect(nested(5)).toBe('accepted');
  expect(nested(40)).toContain('too many are nested');
});

it('refuses text that is too long, or is not text', () => {
  expect(refusal(`FROM A${' '.repeat(QUERY_LIMITS.length)}`)).toContain('longer than');
  expect(refusal(undefined as never)).toContain('not undefined');
});

it('gives a tree or a syntax error, whatever is done to a query', () => {
  const words =
    `SELECT DISTINCT NEW a . B ( COUNT ( * ) , CASE x WHEN 1.5e3bd THEN TRIM ( LEADING 'x' FROM y ) ELSE - .5 END ) FROM A a
    LEFT JOIN TREAT ( a . b AS C ) c ON c . d NOT IN ( :p , 0x1L ) WHERE EXISTS ( SELECT b FROM a . b b ) AND x > { ts '2024-01-01 00:00:00' }
    GROUP BY a HAVING EXTRACT ( YEAR FROM LOCAL DATE ) BETWEEN 1 AND 2 UNION FROM B ORDER BY x NULLS FIRST`.split(
      /\s+/,
    );
  expect(refusal(words.join(' '))).toBe('accepted');
  const word = fc.oneof(
    fc.constantFrom('', 'constructor', '__proto__', ...words),
    fc.string({ unit: 'binary', maxLength: 3 }),
    fc.stringMatching(/^[\d._e+xbdl]{1,6}$/),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(words.length - 1), word), { minLength: 1, maxLength: 3 }), (edits) => {
      const text = edits.reduce((edited, [index, other]) => edited.with(index, other), words).join(' ');
      expect(refusal(text)).toMatch(/^accepted$|\(line \d+, column \d+\)/);
    }),
    { seed: 4, numRuns: 2000 },
  );
});
