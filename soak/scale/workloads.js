// Work whose cost must grow in proportion to its size. `step(name, work)` runs and measures one part of it.
const assert = require('node:assert/strict');
const p = require('perdure');

class Crate {}
class Item {}
class Link {}

const id = [p.Id({ type: 'int' }), p.GeneratedValue()];
p.defineEntity(Crate, { fields: { id, items: p.OneToMany(() => Item, { mappedBy: 'crate', cascade: ['ALL'] }) } });
p.defineEntity(Item, {
  fields: {
    id,
    name: { type: 'string' },
    size: { type: 'int' },
    version: p.Version(),
    crate: p.ManyToOne(() => Crate),
  },
});
p.defineEntity(Link, {
  annotations: [p.FetchGroup({ name: 'rest', attributes: [{ name: 'next', recursionDepth: -1 }] })],
  fields: { id, place: { type: 'int' }, next: p.ManyToOne(() => Link, { optional: true, cascade: ['ALL'] }) },
});

const counter = (rows) => async (from) => Number((await rows(`SELECT count(*) FROM ${from}`))[0][0]);

/** Versioned items with generated ids, all in the two-way collection of one crate. */
async function flat({ emf, rows }, size, step) {
  const count = counter(rows);
  const em = emf.createEntityManager();
  const grow = (crate) => crate.items.forEach((item) => item.size++);
  await step('persist and flush', () => {
    const items = Array.from({ length: size }, (_, index) => Object.assign(new Item(), { name: `i${index}`, size: 0 }));
    em.persist(Object.assign(new Crate(), { items }));
    return em.flush();
  });
  em.clear();
  const crate = await step('load', () => em.find(Crate, 1, { fetch: ['items'] }));
  await step('update and flush', () => em.transaction(() => grow(crate)));
  assert.equal(await count('item WHERE size = 1'), size);

  await em.getTransaction().begin();
  grow(crate);
  await em.flush();
  await step('rollback', () => em.getTransaction().rollback());
  assert.ok(crate.items.every((item) => item.size === 1 && item.version === 2));

  em.clear();
  grow(crate);
  const merged = await step('merge and flush', () => em.transaction(() => em.merge(crate)));
  assert.equal(await count('item WHERE size = 2 AND version = 3'), size);
  await step('remove and flush', () => em.transaction(() => em.remove(merged)));
  assert.equal(await count('item'), 0);
  await em.close();
}

/** Each link refers to the next, so every cascade, and the order of the statements, is as deep as the chain is long. */
async function chain({ emf, rows }, size, step) {
  const count = counter(rows);
  const em = emf.createEntityManager();
  const linksFrom = (link) => {
    const links = [];
    for (; link; link = link.next) links.push(link);
    return links;
  };
  let head = null;
  for (let place = 0; place < size; place++) head = Object.assign(new Link(), { place, next: head });

  await step('chain: persist and flush', () => em.transaction(() => em.persist(head)));
  assert.equal(await count('link a JOIN link b ON b.id = a.next_id AND b.place = a.place - 1'), size - 1);
  await step('chain: detach', () => em.detach(head));
  assert.ok(!em.contains(linksFrom(head).at(-1)));
  const merged = await step('chain: merge', () => em.merge(head));
  linksFrom(merged).at(-1).place = -1;
  await step('chain: refresh', () => em.refresh(merged));
  assert.equal(linksFrom(merged).at(-1).place, 0);

  em.clear();
  const fetched = await step('chain: fetch', () => em.find(Link, head.id, { fetchGroups: ['rest'] }));
  assert.equal(linksFrom(fetched).length, size);
  await em.getTransaction().begin();
  await step('chain: remove and flush', () => (em.remove(fetched), em.flush()));
  await em.getTransaction().rollback();

  em.clear();
  await step('chain: remove unloaded', () => em.transaction(() => em.remove(em.getReference(Link, head.id))));
  assert.equal(await count('link'), 0);
  await em.close();
}

module.exports = { chain, CLASSES: [Crate, Item, Link], flat };
