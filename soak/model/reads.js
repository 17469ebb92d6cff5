// Operations that read: find, lazy load, refresh, queries and merge.
const { gte } = require('perdure');
const { choose, hasRoom } = require('./edits');
const { CONFLICT, NOT_FOUND } = require('./flush-model');
const { CLASSES, dataOf, labelPath } = require('./league');
const { same } = require('./session');
const { collectionsOf, columnsOf, typeOf, TYPES } = require('./tables');

async function find(session, dice) {
  const { model, world } = session;
  const type = dice.pick(TYPES);
  // Now and then one that is gone, or that another manager has yet to commit.
  const name = dice.pick(dice.below(5) > 0 ? model.tables.names(type) : world.namesWithIds(type));
  if (!name) return false;
  const field = dice.pick([undefined, ...collectionsOf(name)]);
  session.log(`find ${name}${field ? ` with ${field}` : ''}`);
  const options = field && { fetch: [field] };
  const object = session.expect(await session.call((em) => em.find(CLASSES[type], world.idOf(name), options)));
  const entry = model.entries.get(name);
  const exists = model.tables.find(name) !== undefined;
  if (session.dropsVanished(name)) return same(`The vanished ${name}`, object, null);
  if (entry?.status === 'removed' || !(exists || (entry && !entry.hollow))) return same(`find(${name})`, object, null);
  session.found(name, object);
  if (field) model.fillCollection(model.entry(name), field);
}

async function load(session, dice) {
  const { model } = session;
  const entry = choose(session, dice, dice.pick(TYPES));
  if (!entry) return false;
  const field = dice.pick(collectionsOf(entry.name));
  session.log(`load ${entry.name}${field ? `.${field}` : ''}`);
  const outcome = await session.call((em) => em.load(session.objectOf(entry), field));
  session.expect(outcome, model.fill(entry) ? [] : [NOT_FOUND]);
  if (field) model.fillCollection(entry, field);
}

async function refresh(session, dice) {
  const { model } = session;
  const entry = dice.pick(model.all('managed'));
  if (!entry) return false;
  session.log(`refresh ${entry.name}`);
  if (entry.hollow && model.tables.find(entry.name)) entry.held = {};
  const outcome = await session.call((em) => em.refresh(session.objectOf(entry)));
  const children = model.refresh(entry);
  session.expect(outcome, children ? [] : [NOT_FOUND]);
  for (const child of children ?? []) model.refresh(child);
}

/** Values that a query must give as if every pending change were stored. */
const REPORTS = [
  (type, least) => ({
    jpql: `SELECT e.id, e.${labelPath(type)} FROM ${type} e WHERE e.score >= ${least}`,
    rows: (tables, id) => matching(tables, type, least).map((name) => [id(name), tables.find(name).label]),
  }),
  (_, least) => ({
    jpql: `SELECT t.id, p.id FROM Team t JOIN t.players p WHERE p.score >= ${least}`,
    rows: (tables, id) =>
      matching(tables, 'Player', least).flatMap((name) => {
        const { team } = tables.find(name);
        return team ? [[id(team), id(name)]] : [];
      }),
  }),
  (_, least) => ({
    jpql: `SELECT c.id, c.armband FROM Captain c WHERE c.score >= ${least}`,
    rows: (tables, id, captains) =>
      matching(tables, 'Player', least).flatMap((name) => (captains.has(name) ? [[id(name), 'red']] : [])),
  }),
  () => ({
    jpql: 'SELECT t.id, INDEX(p), p FROM Team t JOIN t.plays p',
    rows: (tables, id) =>
      tables.names('Team').flatMap((name) => tables.find(name).plays.map((play, at) => [id(name), at, play])),
  }),
  ...[
    ['Player', 'tags'],
    ['Tag', 'players'],
    ['Team', 'notes'],
  ].map(([type, field]) => () => ({
    jpql: `SELECT e.id, o.id FROM ${type} e JOIN e.${field} o`,
    rows: (tables, id) =>
      tables.names(type).flatMap((name) => tables.collection(name, field).map((other) => [id(name), id(other)])),
  })),
];

const matching = (tables, type, least) => tables.names(type).filter((name) => tables.find(name).score >= least);
const asText = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** Whether the query flushes is Perdure's choice, so a flush follows it: the answer must be the same either way. */
async function report(session, dice) {
  const { model, world } = session;
  const { pending } = model;
  if (pending && !session.mayWrite) return false;
  const { jpql, rows } = dice.pick(REPORTS)(dice.pick(TYPES), dice.pick([0, 5]));
  session.log(`${jpql}${pending ? ', then flush' : ''}`);
  const ask = (em) => em.createQuery(jpql).getResultList();
  const askAndFlush = async (em) => [await ask(em), await em.flush()][0];
  const outcome = await (pending ? session.flushing(askAndFlush) : session.call(ask));
  if (pending && outcome.error) return;
  same('The result', asText(session.expect(outcome)), asText(rows(model.tables, world.idOf, world.captains)));
}

async function query(session, dice) {
  const { model, world } = session;
  if (model.pending) return false;
  const [type, least] = [dice.pick(TYPES), dice.pick([0, 5])];
  const field = dice.pick([undefined, ...collectionsOf(type)]);
  const join = field && dice.below(2) === 0;
  const jpql = `SELECT DISTINCT e FROM ${type} e${join ? ` LEFT JOIN FETCH e.${field}` : ''} WHERE e.score >= ${least}`;
  const built = !join && field;
  session.log(`${jpql}${built ? `, built, with ${field}` : ''}`);
  const run = (em) =>
    built
      ? em
          .select(CLASSES[type])
          .where((e) => gte(e.score, least))
          .fetch(field)
          .getResultList()
      : em.createQuery(jpql).getResultList();
  const objects = session.expect(await session.call(run));
  same('The result', objects.map(world.nameOf).sort(), matching(model.tables, type, least).sort());
  for (const object of objects) {
    session.found(world.nameOf(object), object);
    if (field) model.fillCollection(session.meet(object), field);
  }
}

/** What a detached entity says, with those that it cascades to. `undefined` if one of them is not a stored one's copy. */
function describeCopy({ em, world }, object) {
  const isCopy = (each) =>
    world.idOf(world.nameOf(each)) === each.id && each.id !== undefined && !world.isManaged(each);
  if (!isCopy(object)) return undefined;
  const name = world.nameOf(object);
  const values = Object.fromEntries(columnsOf(name).map((field) => [field, object[field]]));
  const related = values.team ? [values.team] : [];
  values.team &&= world.nameOf(values.team);
  let cascaded = [];
  for (const field of collectionsOf(name).filter((each) => em.isLoaded(object, each))) {
    values[field] = Array.from(object[field], field === 'plays' ? String : world.nameOf);
    if (field !== 'plays') related.push(...object[field]);
    if (typeOf(name) === 'Team' && field === 'players')
      cascaded = object.players.map((player) => em.isLoaded(player) && describeCopy({ em, world }, player)?.[0]);
  }
  return related.every(isCopy) && cascaded.every(Boolean)
    ? [{ name, values, seen: world.snapshots.get(object)?.[values.version] }, ...cascaded]
    : undefined;
}

/** Data as a client would send it: some fields, and perhaps a version that is out of date. */
function inventData({ model, world }, dice) {
  const name = dice.pick(model.tables.names(dice.pick(TYPES)));
  if (!name) return undefined;
  const { version } = model.tables.find(name);
  const values = { [dice.pick(['score', 'label'])]: undefined };
  if ('score' in values) values.score = dice.below(10);
  else values.label = dice.pick([null, 'c']);
  if (version && dice.below(2) === 0) values.version = version > 1 && dice.below(4) === 0 ? version - 1 : version;
  if (typeOf(name) === 'Team' && dice.below(2) === 0) values.plays = ['z', 'x', 'z'].slice(dice.below(4));
  const data = { id: world.idOf(name), ...dataOf(typeOf(name), structuredClone(values)) };
  if (typeOf(name) === 'Player' && dice.below(2) === 0) {
    values.tags = model.tables.names('Tag').filter(() => dice.below(2) === 0);
    data.tags = values.tags.map(world.idOf);
  }
  return { sources: [{ name, values }], args: [CLASSES[typeOf(name)], data] };
}

async function merge(session, dice) {
  const { model, world } = session;
  const copy = dice.below(2) === 0 && dice.pick(world.copies);
  const { sources, args } =
    (copy ? { sources: describeCopy(session, copy), args: [copy] } : inventData(session, dice)) ?? {};
  // An unversioned entity without a row would be inserted, perhaps while another manager still holds the old one.
  const isGoneTag = ({ name }) => typeOf(name) === 'Tag' && !model.tables.find(name);
  if (!sources || session.relinked.size > 0 || sources.some(isGoneTag)) return false;
  session.log(`merge ${copy ? 'a detached copy' : 'data'} ${JSON.stringify(sources)}`);
  const outcome = await session.call((em) => em.merge(...args));
  const errors = sources.flatMap(({ name, values: { version }, seen }) => {
    const entry = model.entries.get(name);
    if (entry?.status === 'removed') return ['IllegalArgumentError', CONFLICT];
    session.dropsVanished(name, { surely: false });
    const stored = model.entries.get(name)?.seen;
    if (!stored || (version ?? stored.version) !== stored.version) return [CONFLICT];
    // A version that was rolled back, and that another write has reached since.
    const isUndone = version && seen && columnsOf(name).some((each) => seen[each] !== stored[each]);
    return isUndone ? [CONFLICT] : [];
  });
  const merged = session.expect(outcome, errors);
  if (!merged) return;
  session.relinked.add('all');
  for (const { name, values } of sources) {
    const entry = model.entry(name);
    Object.assign(entry.held, values);
    entry.edited = true;
  }
  session.found(sources[0].name, merged);
  // The players that were replaced may be read by the merge or by the flush. This makes it now.
  if (typeOf(sources[0].name) !== 'Team' || !sources[0].values.players) return;
  session.expect(await session.call((em) => em.load(merged, 'players')));
  model.fillCollection(model.entry(sources[0].name), 'players');
}

/** Merges data without a row, which makes a new entity. */
async function mergeNew(session, dice) {
  const { model, world } = session;
  const type = dice.pick(['Tag', 'Note']);
  if (!hasRoom(session, type)) return false;
  const name = world.newName(type);
  const values = { label: 'merged', score: dice.below(10) };
  session.log(`merge the new ${name}`);
  const data = { id: world.idOf(name), ...dataOf(type, values), ...(type === 'Tag' && { players: [] }) };
  const object = session.expect(await session.call((em) => em.merge(CLASSES[type], data)));
  Object.assign(model.create(name, { ...values, ...(type === 'Tag' && { players: [] }) }, 'new'), { object });
}

module.exports = { find, load, matching, merge, mergeNew, query, refresh, report };
