const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const p = require('perdure');
const { fold, list, QUERIES, REFUSED, UNCLOSED } = require('./shapes');
const { Author, Book } = require('./shop');

const DATABASE_LIMIT = /past the database's own limit/;
const show = (error) => String(error).slice(0, 300);

async function expectRefusal(work, refusal) {
  try {
    await work();
  } catch (error) {
    if (error instanceof p.PersistenceError && refusal.test(error.message)) return;
    throw error;
  }
  throw new Error('It was not refused.');
}

async function expectOneRow(query) {
  const { length } = await query.getResultList();
  if (length !== 1) throw new Error(`It gave ${length} rows.`);
}

/** Each check is a name and a function of an entity manager, which throws what it finds. */
const checksOf = (table, applies, check) =>
  Object.entries(table)
    .filter(([, each]) => applies(each))
    .map(([name, each]) => [name, (em) => check(em, each)]);

/** Input past a limit gets our own error, which names the limit. */
const refusals = () => [
  ...checksOf(
    QUERIES,
    ({ past }) => past,
    (em, { make, past, refusal }) => expectRefusal(() => make(em, past).toSQL(), refusal),
  ),
  ...checksOf(REFUSED, Boolean, async (em, [run, refusal]) => {
    const folder = mkdtempSync(join(tmpdir(), 'perdure-limits-'));
    await expectRefusal(() => run(em, folder), refusal).finally(() => rmSync(folder, { recursive: true }));
  }),
];

/** Input within the limits gets its answer. `widest` caps the size of the queries that grow in width. */
const answers = (widest = Infinity) => [
  ...checksOf(
    QUERIES,
    ({ within }) => within,
    (em, { make, within }) => expectOneRow(make(em, Math.min(within, widest))),
  ),
  ...checksOf(
    QUERIES,
    ({ tooMuchForSome }) => tooMuchForSome,
    (em, { make, tooMuchForSome }) =>
      expectOneRow(make(em, tooMuchForSome)).catch((error) => {
        if (!(error instanceof p.DatabaseError && DATABASE_LIMIT.test(error.message))) throw error;
      }),
  ),
  [
    'a merge along a chain',
    async (em) => {
      const length = widest < Infinity ? 5 * widest : 100_000;
      const chain = fold(length, null, (mentor, i) => ({ id: i + 2, name: 'a', mentor }));
      let merged = 0;
      for (let author = await em.merge(Author, chain); author; author = author.mentor) merged++;
      if (merged !== length) throw new Error(`It merged ${merged} of ${length}.`);
    },
  ],
];

let timings = 0;

/** The processor time of the quickest of three runs. Their sizes differ a little, so that no cache serves them. */
function costOf(work, size) {
  const costs = [0, 1, 2].map(() => {
    const before = process.cpuUsage();
    work(size - (timings++ % 300));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000;
  });
  return Math.min(...costs);
}

/** Eight times the size would take 64 times as long at quadratic cost. Short runs say more about the garbage collector. */
function expectLinear(work, size) {
  const [small, large] = [costOf(work, Math.ceil(size / 8)), costOf(work, size)];
  if (large > 500 && large > 30 * small)
    throw new Error(`An eighth took ${small.toFixed()} ms, and the whole ${large.toFixed()} ms.`);
}

const growth = () => [
  ...checksOf(
    QUERIES,
    ({ linear }) => linear,
    (em, { make, within, widest = within }) => expectLinear((size) => make(em, size).toSQL(), widest),
  ),
  ...checksOf(UNCLOSED, Boolean, (em, text) =>
    expectLinear((size) => {
      try {
        em.createNativeQuery(text(size)).toSQL();
      } catch (error) {
        if (!(error instanceof p.IllegalArgumentError)) throw error;
      }
    }, 100_000),
  ),
];

/** Each call has a shape that no other `n` has. `padding` characters make it large. */
const DISTINCT = {
  JPQL: (em, n, padding) => em.createQuery(`select b from Book b where b.title <> '${n}${'x'.repeat(padding)}'`),
  JDOQL: (em, n, padding) => em.select(Book).filter(`title != "${n}${'x'.repeat(padding)}"`),
  builder: (em, n, padding) => em.select(Book).where((b) => p.isNull(b.extra[`k${n}${'x'.repeat(padding)}`])),
  native: (em, n, padding) => em.createNativeQuery(`select ${n} as n, '${'x'.repeat(padding)}' as x`),
  // One query under ever new fetch plans, which the digits of `n` choose.
  'fetch plans': (em, n, padding) =>
    em
      .select(Book)
      .fetch(...list(1 + padding / 8, () => 'author').split(', '), `author${'.mentor'.repeat(n % 40)}`)
      .fetch(...[...String(n)].map((digit) => `author.books.author${'.mentor'.repeat(digit)}`)),
};

/** Each of 100 queries under each of ever new plans, so that neither their cache nor that of plans is ever full. */
const pairs = () => [
  'queries by fetch plans',
  async (em) => {
    const feed = async (from) => {
      let most = 0;
      for (let plan = from; plan < from + 45; plan++) {
        for (let id = 0; id < 100; id++)
          em.createQuery(`select b from Book b where b.id = ${id}`)
            .fetch('author', `author${'.books.author'.repeat(plan)}`)
            .toSQL();
        if (plan % 5 === 0) most = Math.max(most, heapInUse());
      }
      return most;
    };
    const [full, later] = [await feed(0), await feed(45)];
    if (later > 1.5 * full) throw new Error(`The heap grew from ${full.toFixed()} MB to ${later.toFixed()} MB.`);
  },
];

function heapInUse() {
  global.gc();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

/** Once the caches are full, as many shapes again take no more memory. Needs `--expose-gc`. */
const caches = (count, padding) =>
  checksOf(DISTINCT, Boolean, async (em, make) => {
    const feed = async (from) => {
      for (let n = from; n < from + count; n++) await make(em, n, padding).getResultList();
      return heapInUse();
    };
    // A cache that has just started afresh grows for one more round, and a leak in every round.
    const heaps = [await feed(0)];
    while (heaps.length < 4) {
      heaps.push(await feed(heaps.length * count));
      if (heaps.at(-1) - heaps.at(-2) <= 2) return;
    }
    throw new Error(`The heap went on growing: ${heaps.map((heap) => heap.toFixed(1)).join(', ')} MB.`);
  });

/** Gives what the checks found. */
async function runChecks(emf, checks, goesOn = () => true) {
  const findings = [];
  let count = 0;
  for (const [name, check] of checks) {
    if (!goesOn()) break;
    const em = emf.createEntityManager();
    count++;
    try {
      await check(em);
    } catch (error) {
      findings.push(`${name}: ${show(error)}`);
    } finally {
      await em.close();
    }
  }
  return { count, findings };
}

module.exports = { answers, caches, growth, pairs, refusals, runChecks };
