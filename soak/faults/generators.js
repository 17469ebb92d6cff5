const assert = require('node:assert/strict');
const p = require('perdure');

/** What each promises beyond unique stored ids: `once`, that no id is issued again after a rollback, or `gapless`. */
const GENERATORS = [
  ['identity'],
  ...['native', 'table', 'class-table', 'value-table', 'time'].map((alias) => [`${alias}(Allocate=3)`, 'once']),
  ['uuid-v4', 'once'],
  ['uuid-v7', 'once'],
  ['table(Table=transactional, Type=transactional, Allocate=3)'],
  ['table(Table=contiguous, Type=contiguous)', 'gapless'],
];

const THINGS = GENERATORS.map(([generator], index) => {
  const id = [p.Id({ type: generator.startsWith('uuid') ? 'uuid' : 'long' }), p.GeneratedValue({ generator })];
  return p.defineEntity(class {}, { name: `Thing${index}`, fields: { id } });
});

const openThings = (properties) => p.createEntityManagerFactory({ entities: THINGS, properties });
const STOP = new Error('Rolled back on purpose.');
const unlessStopped = (error) => assert.ok(error === STOP, error);

/** One process's share. A third of its transactions roll back, and a third roll back a nested one first. */
async function takeIds({ properties, tasks, rounds }) {
  const emf = await openThings(properties);
  const taken = THINGS.map(() => ({ issued: [], committed: [] }));
  const take = async (em, index) => {
    const things = [0, 1].map(() => em.persist(new THINGS[index]()));
    await em.flush();
    const ids = things.map(({ id }) => id);
    taken[index].issued.push(...ids);
    return ids;
  };
  const takeAndStop = (em, index) => take(em, index).then(() => Promise.reject(STOP));
  const work = async (em, index, kind) => {
    if (kind === 0) return takeAndStop(em, index);
    if (kind === 1) await em.transaction(() => takeAndStop(em, index), { propagation: 'NESTED' }).catch(unlessStopped);
    return take(em, index);
  };
  const task = async (_, number) => {
    for (let round = 0; round < rounds; round++) {
      for (const [index, { committed }] of taken.entries()) {
        const ids = emf.transaction((em) => work(em, index, (number + round) % 3));
        await ids.then((kept) => committed.push(...kept), unlessStopped);
      }
    }
  };
  await Promise.all(Array.from({ length: tasks }, task));
  await emf.close();
  return taken;
}

/** Gives the number of ids that were issued. */
async function checkIds(site, shares) {
  let count = 0;
  for (const [index, [generator, promise]] of GENERATORS.entries()) {
    const all = (kind) => shares.flatMap((share) => share[index][kind]).map(String);
    const [issued, committed] = [all('issued'), all('committed')];
    const subject = `On ${site.target}, ${generator}`;
    const stored = await site.rows(`SELECT id FROM thing${index}`);
    assert.equal(stored.sort().join(), committed.sort().join(), `${subject} stored other ids than it acknowledged.`);
    if (promise === 'once') assert.equal(new Set(issued).size, issued.length, `${subject} issued an id twice.`);
    const isGapless = committed.every((id) => id >= 1 && id <= committed.length);
    if (promise === 'gapless') assert.ok(isGapless, `${subject} left a gap.`);
    count += issued.length;
  }
  return count;
}

module.exports = { checkIds, openThings, takeIds };
