const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const p = require('perdure');
const { parsePluginString } = require('perdure/spi');
const { Author, Book } = require('./shop');

const list = (count, item, separator = ', ') => Array.from({ length: count }, (_, i) => item(i)).join(separator);
const nest = (count, open, core, close) => open.repeat(count) + core + close.repeat(count);

function fold(count, first, step) {
  let value = first;
  for (let i = 0; i < count; i++) value = step(value, i);
  return value;
}

const where = (text) => (em, n) => em.createQuery(`select b.id from Book b where ${text(n)}`);
const filter = (text) => (em, n) => em.select(Book).filter(text(n));
const built = (condition) => (em, n) => em.select(Book).where((b) => condition(b, n));
const native = (text) => (em, n) => em.createNativeQuery(`select id from book where ${text(n)}`);
const first = (em) => em.select(Book).where({ id: 1 });
const oneOfMany = (i) => (i === 0 ? 1 : -i);
const positional = (query, n) => fold(n, query, (each, i) => each.setParameter(i + 1, oneOfMany(i)));

const DEEP = /nested more than 200 levels/;
const LONG = /longer than 1000000 characters/;
const TERMS = /more than 1000000 operators/;
const REPEATS = /limit of 200000 repeats/;
const NATIVE_LONG = /longer than 20000000 characters/;
const SQL_LONG = /SQL of this query would be longer than 20000000/;
const PARAMETERS = /binds \d+ values, and the database takes/;
const PATH = /more than 200 names/;

/**
 * Queries that find book 1 alone. `make(em, n)` gives one of size `n`. At `within` it must answer. At `tooMuchForSome`
 * it must answer, or name the database's own limit. At `past` it must be refused with `refusal`. One that is `linear`
 * grows in width, and is timed at two sizes.
 */
// prettier-ignore
const QUERIES = {
  'JPQL: OR terms': { make: where((n) => list(n, (i) => `b.id = ${oneOfMany(i)}`, ' or ')), within: 10_000, linear: true, past: 100_000, refusal: LONG },
  'JPQL: AND terms': { make: where((n) => list(n, (i) => `b.id < ${i + 2}`, ' and ')), within: 5_000, linear: true },
  'JPQL: IN items': { make: where((n) => `b.id in (${list(n, oneOfMany)})`), within: 5_000, linear: true },
  'JPQL: IN strings': { make: where((n) => `b.title in (${list(n, (i) => `'t${oneOfMany(i)}'`)})`), within: 40_000, linear: true },
  'JPQL: IN parameters': { make: (em, n) => positional(where(() => `b.id in (${list(n, (i) => `?${i + 1}`)})`)(em), n), within: 66_000, linear: true },
  'JPQL: OR parameters': { make: (em, n) => positional(where(() => list(n, (i) => `b.id=?${i + 1}`, ' or '))(em), n), within: 10_000, linear: true },
  'JPQL: CASE branches': { make: where((n) => `case b.id ${list(n, (i) => `when ${i} then ${i}`, ' ')} end = 1`), within: 10_000, linear: true },
  'JPQL: a long string': { make: where((n) => `b.id = 1 and b.title <> '${"''".repeat(n)}'`), within: 400_000, linear: true },
  'JPQL: concatenations': { make: where((n) => `b.title${" || ''".repeat(n)} = 't1'`), within: 900, tooMuchForSome: 5_000 },
  'JPQL: COALESCE arguments': { make: where((n) => `coalesce(b.id${', 0'.repeat(n)}) = 1`), within: 100, tooMuchForSome: 5_000 },
  'JPQL: brackets': { make: where((n) => nest(n, '(', 'b.id = 1', ')')), within: 195, past: 50_000, refusal: DEEP },
  'JPQL: NOT': { make: where((n) => `${'not not '.repeat(n)}b.id = 1`), within: 95, past: 20_000, refusal: DEEP },
  'JPQL: sums': { make: where((n) => `b.id${' + 0'.repeat(n)} = 1`), within: 195, past: 20_000, refusal: DEEP },
  'JPQL: decimal sums': { make: where((n) => `b.price${' + 0.0'.repeat(n)} = 1.5`), within: 10, tooMuchForSome: 195 },
  'JPQL: divisions': { make: where((n) => `${nest(n, 'b.id / (', 'b.id', ')')} = 1 and b.id = 1`), within: 10, tooMuchForSome: 190 },
  'JPQL: subqueries': { make: where((n) => nest(n, 'exists (select o from Book o where ', 'b.id = 1 and o.id = 1', ' and o.id = 1)')), within: 20, past: 5_000, refusal: DEEP },
  'JPQL: unions': { make: (em, n) => em.createQuery(list(n, () => 'select b.id from Book b where b.id = 1', ' union ')), within: 100, tooMuchForSome: 160, past: 5_000, refusal: DEEP },
  'JPQL: a path': { make: where((n) => `b.id = 1 or b.author${'.mentor'.repeat(n)} is not null and b.id = 0`), past: 100_000, refusal: PATH },
  'JPQL: nested BETWEEN': { make: where((n) => `${nest(n, 'case when ', 'b.id', ' between 1 and 1 then 1 end')} = 1`), within: 8, past: 60, refusal: REPEATS },
  'JPQL: nested IN': { make: where((n) => `${nest(n, 'case when ', 'b.id', ' in (1, 2) then b.id end')} = 1 and b.id = 1`), within: 6, past: 60, refusal: REPEATS },
  'JPQL: nested NULLIF': { make: where((n) => `${nest(n, 'nullif(', 'b.id', ', 0)')} = 1`), within: 8, past: 100, refusal: SQL_LONG },
  'JPQL: chained joins': { make: (em, n) => em.createQuery(`select a0 from Author a0 ${list(n, (i) => `left join a${i}.mentor a${i + 1}`, ' ')}`), widest: 12_000, linear: true },
  'JPQL: fetch joins': { make: (em, n) => em.createQuery(`select b from Book b ${'left join fetch b.author '.repeat(n)} where b.id = 1`), within: 200, past: 10_000, refusal: /more than 200 fetch joins/ },
  'JPQL: fragments in a loop': { make: (em, n) => em.createQuery(p.jpql`select b.id from Book b where ${fold(n, p.jpql`b.id = 1`, (all, i) => p.jpql`${all} or b.id = ${-i}`)}`), within: 10_000, linear: true },
  'JPQL: a doubled fragment': { make: (em, n) => em.createQuery(fold(n, p.jpql`b.id = 1`, (all) => p.jpql`${all} or ${all}`)), past: 100, refusal: LONG },
  'JDOQL: || terms': { make: filter((n) => list(n, (i) => `id == ${oneOfMany(i)}`, ' || ')), within: 10_000, linear: true, past: 100_000, refusal: LONG },
  'JDOQL: && terms': { make: filter((n) => list(n, (i) => `id < ${i + 2}`, ' && ')), within: 5_000, linear: true },
  'JDOQL: brackets': { make: filter((n) => nest(n, '(', 'id == 1', ')')), within: 195, past: 50_000, refusal: DEEP },
  'JDOQL: methods': { make: filter((n) => `title${'.trim()'.repeat(n)} == 't1'`), within: 190, past: 20_000, refusal: DEEP },
  'builder: or() in a loop': { make: built((b, n) => fold(n, p.eq(b.id, 1), (all, i) => p.or(all, p.eq(b.id, -i)))), within: 10_000, linear: true, past: 400_000, refusal: TERMS },
  'builder: bound values': { make: built((b, n) => p.eq(p.coalesce(b.id, ...Array(n).fill(0)), 1)), past: 66_000, refusal: PARAMETERS },
  'builder: where() in a loop': { make: (em, n) => fold(n, first(em), (query, i) => query.where((b) => p.ne(b.id, -i))), within: 5_000, linear: true },
  'builder: isIn()': { make: built((b, n) => p.isIn(b.id, Array.from({ length: n }, (_, i) => oneOfMany(i)))), within: 200_000, linear: true },
  'builder: not()': { make: built((b, n) => fold(n, p.eq(b.id, 1), (all) => p.not(p.not(all)))), within: 95, past: 20_000, refusal: DEEP },
  'builder: unions': { make: (em, n) => fold(n, first(em), (all) => all.union(first(em))), within: 100, past: 20_000, refusal: DEEP },
  'builder: a doubled union': { make: (em, n) => fold(n, first(em), (all) => all.union(all)), within: 3, past: 100, refusal: TERMS },
  'builder: a doubled condition': { make: built((b, n) => fold(n, p.eq(b.id, 1), (all) => p.or(all, all))), within: 8, past: 100, refusal: TERMS },
  'builder: a doubled sum': { make: built((b, n) => p.eq(fold(n, b.id, (all) => p.add(all, all)), 2 ** n)), within: 8, past: 100, refusal: TERMS },
  'builder: nested between()': { make: built((b, n) => fold(n, p.eq(b.id, 1), (all) => p.between(p.when(all, 1).otherwise(0), 1, 1))), within: 8, past: 60, refusal: REPEATS },
  'builder: a sort path': { make: (em, n) => first(em).orderBy(`author${'.mentor'.repeat(n)}.id`), within: 10, past: 20_000, refusal: DEEP },
  'builder: a fetch path': { make: (em, n) => first(em).fetch(`author${'.mentor'.repeat(n)}`), within: 195, past: 100_000, refusal: PATH },
  'native: lists': { make: (em, n) => native(() => `case ${'when id in (:a) then 1 '.repeat(n)} end = 1`)(em).setParameter('a', [1]), within: 10_000, linear: true, past: 66_000, refusal: PARAMETERS },
  'native: a long string': { make: native((n) => `id = 1 and title <> '${"''".repeat(n)}'`), within: 9_000_000, linear: true, past: 11_000_000, refusal: NATIVE_LONG },
  'native: semicolons': { make: (em, n) => em.createNativeQuery(`${';'.repeat(n)}select 1`), within: 400_000, linear: true },
  'native: a doubled fragment': { make: (em, n) => em.createNativeQuery(fold(n, p.sql`1`, (all) => p.sql`${all} + ${all}`)), past: 100, refusal: NATIVE_LONG },
};

/** Text that is never closed, where a careless scanner searches to the end again and again. Only its SQL is made. */
const UNCLOSED = {
  'native: open square brackets': (n) => `select ${'[a '.repeat(n)}`,
  'native: open dollar quotes': (n) => `select ${list(n, (i) => `$a${i}$`, ' ')}`,
  'native: open escape strings': (n) => `select ${"e\\'".repeat(n)}`,
  'native: open comments': (n) => `select ${'/* '.repeat(n)}`,
};

function saved(folder, name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const configured = (content) => (_em, folder) =>
  p.createEntityManagerFactory(undefined, { ConfigFile: saved(folder, 'persistence.json', content()) });
const mapped = (content) => (_em, folder) =>
  p.createEntityManagerFactory({
    entities: [],
    mappingFiles: [saved(folder, 'orm.xml', content())],
    properties: { ConnectionURL: 'sqlite::memory:' },
  });
const laughs = () =>
  `<!DOCTYPE a [<!ENTITY e0 "ha">${list(30, (i) => `<!ENTITY e${i + 1} "&e${i};&e${i};">`, '')}]><a>&e30;</a>`;

async function readDeepJson(em) {
  const store = (json) =>
    em.createNativeQuery('update book set extra = ? where id = 3').setParameter(1, json).executeUpdate();
  await store(nest(10_000, '[', '', ']'));
  await em.find(Book, 3).finally(() => store(null));
}

const endlessAuthor = (id) => ({
  id,
  get mentor() {
    return endlessAuthor(id + 1);
  },
});

const deepJson = (depth) => fold(depth, 1, (inner) => ({ inner }));

/** Other input past its limit, and the refusal that it gets. */
// prettier-ignore
const REFUSED = {
  'a long plugin string': [() => parsePluginString('a'.repeat(10_000_000)), /limit of 100000 characters/],
  'a deep plugin string': [() => parsePluginString('a(b='.repeat(20_000)), /limit of 32/],
  'a large persistence.json': [configured(() => Buffer.alloc(5 << 20, ' ')), /limit of 4194304 bytes/],
  'a deep persistence.json': [configured(() => '['.repeat(4_000_000)), /limit of 32/],
  'nested variables': [configured(() => `{"persistenceUnits":[{"name":"${nest(100_000, '${UNSET_:-', 'a', '}')}"}]}`), /limit of 32/],
  'a large XML file': [mapped(() => Buffer.alloc(65 << 20, ' ')), /limit of 67108864 bytes/],
  'deep XML': [mapped(() => '<a>'.repeat(3_000_000)), /limit of 64/],
  'many XML elements': [mapped(() => `<a>${'<a/>'.repeat(3_000_000)}</a>`), /limit of 1000000/],
  'many XML instructions': [mapped(() => `<a>${'<?a?>'.repeat(3_000_000)}</a>`), /limit of 1000000/],
  'many XML attributes': [mapped(() => `<a ${list(200_000, (i) => `a${i}=""`, ' ')}/>`), /limit of 256/],
  'XML entities': [mapped(laughs), /<!ENTITY> declarations are not read/],
  'a deep JSON value': [(em) => em.merge(Book, { id: 1, extra: deepJson(100_000) }), /over 500 levels/],
  'a deep stored JSON value': [readDeepJson, /limit is 500 levels/],
  'a merge without end': [(em) => em.merge(Author, endlessAuthor(2)), /limit of 100000 relations/],
  'a long path in a merge': [(em) => em.merge(Author, { id: 1 }, { fields: [`${'mentor.'.repeat(100_000)}name`] }), PATH],
};

module.exports = { fold, list, QUERIES, REFUSED, UNCLOSED };
