// Operations that change a manager's entities. Each gives `false` if there is nothing for it to work on.
const { CLASSES } = require('./league');
const { COLLECTIONS, collectionsOf, TYPES, without } = require('./tables');

const MOST_ROWS = { Team: 4, Player: 9, Tag: 4, Note: 4 };

const containerOf = (field, objects) => (field === 'players' || field === 'plays' ? [...objects] : new Set(objects));
const live = (session, type) => session.model.all('new', 'managed').filter((entry) => !type || entry.type === type);

/** Mostly an entity that the manager has, and otherwise a reference to a row. */
function choose(session, dice, type) {
  const { model } = session;
  const known = live(session, type);
  const name = known.length > 0 && dice.below(4) > 0 ? dice.pick(known).name : dice.pick(model.tables.names(type));
  const entry = name && model.entry(name);
  return entry && entry.status !== 'removed' ? entry : undefined;
}

function assign(session, entry, field, value, real = value) {
  session.objectOf(entry)[field] = real;
  entry.held[field] = value;
  entry.edited = true;
}

function setTeam(session, player, team) {
  assign(session, player, 'team', team?.name ?? null, team ? session.objectOf(team) : null);
}

/** Puts `other` into a loaded collection or takes it out, in place or by assigning a new one. */
function setMember(session, dice, entry, field, other, linked) {
  const names = entry.held[field];
  if (!names || names.includes(other.name) === linked) return;
  const container = entry.object[field];
  const objects = [...container].filter((each) => session.world.nameOf(each) !== other.name);
  if (linked) objects.push(session.objectOf(other));
  const inPlace = dice.below(3) > 0;
  if (inPlace && Array.isArray(container)) container.splice(0, Infinity, ...objects);
  else if (inPlace && linked) container.add(objects.at(-1));
  else if (inPlace) for (const each of without([...container], objects)) container.delete(each);
  const value = linked ? [...names, other.name] : without(names, [other.name]);
  assign(session, entry, field, value, inPlace ? container : containerOf(field, objects));
}

/** Claims links for one edit until the next flush. A player's team is one link, whichever team that is. */
function claim({ relinked }, field, entry, others) {
  const links = others.map((other) =>
    field === 'players' && entry.type === 'Team' ? other : [entry.name, other].sort().join(),
  );
  if (relinked.has('all') || links.some((link) => relinked.has(link))) return false;
  for (const link of links) relinked.add(link);
  return true;
}

/** A new object, or one that a rollback let go. */
function build(session, dice, type, name = session.world.newName(type), status = 'new') {
  const { world, model } = session;
  const again = world.letGo.findIndex((object) => object instanceof CLASSES[type]);
  const isCaptain = type === 'Player' && dice.below(3) === 0;
  const create = () => (isCaptain ? Object.assign(new CLASSES.Captain(), { armband: 'red' }) : new CLASSES[type]());
  const object = again >= 0 ? world.letGo.splice(again, 1)[0] : create();
  const values = { label: null, score: dice.below(10), ...(type === 'Player' && { team: null }) };
  Object.assign(object, values);
  for (const field of collectionsOf(name)) [object[field], values[field]] = [containerOf(field, []), []];
  world.christen(object, name);
  return Object.assign(model.create(name, values, status), { object });
}

const hasRoom = (session, type) =>
  session.model.tables.names(type).length + session.model.all('new').filter((each) => each.type === type).length <
  MOST_ROWS[type];

function persist(session, dice) {
  const type = dice.pick([...TYPES, 'Player']);
  if (!hasRoom(session, type)) return false;
  const team = type === 'Player' && dice.below(5) > 0 && choose(session, dice, 'Team');
  const byCascade = team && team.held.players && dice.below(2) === 0;
  const entry = build(session, dice, type, undefined, byCascade ? 'unsaved' : 'new');
  session.log(`persist ${entry.name}${team ? ` ${byCascade ? 'by adding it to' : 'in'} ${team.name}` : ''}`);
  session.relinked.add(entry.name);
  if (byCascade) return setMember(session, dice, team, 'players', entry, true);
  if (team) setTeam(session, entry, team);
  if (type === 'Team' && dice.below(2) === 0) {
    const child = build(session, dice, 'Player');
    session.log(`  with ${child.name}`);
    session.relinked.add(child.name);
    setMember(session, dice, entry, 'players', child, true);
  }
  session.em.persist(entry.object);
}

function edit(session, dice) {
  const entry = choose(session, dice, dice.pick(TYPES));
  if (!entry) return false;
  const [field, value] = dice.below(2) ? ['score', dice.below(10)] : ['label', dice.pick([null, '', 'a', 'b'])];
  session.log(`${entry.name}.${field} = ${JSON.stringify(value)}`);
  assign(session, entry, field, value);
}

/** Moves a player to another team or to none, on one side of the relation or on both. */
function move(session, dice) {
  const player = choose(session, dice, 'Player');
  const team = dice.below(6) > 0 ? choose(session, dice, 'Team') : undefined;
  if (!player || !claim(session, 'players', { type: 'Team' }, [player.name])) return false;
  const former = session.model.entries.get(player.held.team);
  const sides = (team ?? former)?.held.players ? dice.pick(['team', 'players', 'both']) : 'team';
  const leaves = former && former !== team && (!team || dice.below(2) === 0);
  session.log(`move ${player.name} to ${team?.name ?? 'no team'} through ${sides}${leaves ? ', leaving the old' : ''}`);
  if (sides !== 'players') setTeam(session, player, team);
  if (sides === 'team') return;
  if (leaves) setMember(session, dice, former, 'players', player, false);
  if (team) setMember(session, dice, team, 'players', player, true);
}

/** Links or unlinks in a many-to-many. */
function toggle(session, dice) {
  const [type, field] = dice.pick([
    ['Player', 'tags'],
    ['Tag', 'players'],
    ['Team', 'notes'],
  ]);
  const { of, inverse } = COLLECTIONS[type][field];
  const entry = dice.pick(live(session, type).filter(({ held }) => held[field]));
  const other = choose(session, dice, of);
  if (!entry || !other || !claim(session, field, entry, [other.name])) return false;
  const linked = !entry.held[field].includes(other.name);
  const both = inverse && dice.below(3) === 0;
  session.log(`${entry.name}.${field} ${linked ? '+' : '-'} ${other.name}${both ? ' on both sides' : ''}`);
  setMember(session, dice, entry, field, other, linked);
  if (both) setMember(session, dice, other, inverse, entry, linked);
}

/** Splices an ordered list in place, or assigns one that may not be loaded. */
function rearrange(session, dice) {
  const entry = choose(session, dice, 'Team');
  if (!entry) return false;
  const plays = entry.held.plays ?? [];
  const some = Array.from({ length: dice.below(plays.length > 4 ? 2 : 4) }, () => dice.pick(['x', 'y', 'z']));
  const splice = [dice.below(plays.length + 1), dice.below(3), ...some];
  const value = plays.toSpliced(...splice);
  session.log(`${entry.name}.plays = [${value}]`);
  const own = entry.held.plays && !entry.hollow && dice.below(3) > 0 && entry.object.plays;
  if (own) own.splice(...splice);
  assign(session, entry, 'plays', value, own || [...value]);
}

/** Assigns a whole collection of entities, loaded or not. */
function replace(session, dice) {
  const entry = choose(session, dice, dice.pick(['Team', 'Player', 'Tag']));
  if (!entry || session.relinked.size > 0) return false;
  const field = dice.pick(without(collectionsOf(entry.name), ['plays']));
  const { of } = COLLECTIONS[entry.type][field];
  const others = [...new Set([0, 1, 2].map(() => choose(session, dice, of)))].filter(Boolean);
  const names = others.map(({ name }) => name);
  session.log(`${entry.name}.${field} = [${names}]`);
  session.relinked.add('all');
  assign(
    session,
    entry,
    field,
    names,
    containerOf(
      field,
      others.map((other) => session.objectOf(other)),
    ),
  );
}

/** An entity that was never stored cannot go while another refers to it, as no flush could store that. */
function mayLeave({ model }, entry) {
  const leaving = [entry, ...model.children(entry)];
  const unstored = leaving.filter(({ stored }) => !stored).map(({ name }) => name);
  const refersToOne = ({ held }) =>
    Object.values(held)
      .flat()
      .some((value) => unstored.includes(value));
  return unstored.length === 0 || (leaving.length === 1 && ![...model.entries.values()].some(refersToOne));
}

function remove(session, dice) {
  const entry = choose(session, dice, dice.pick(TYPES));
  if (!entry || !mayLeave(session, entry)) return false;
  session.log(`remove ${entry.name}`);
  session.em.remove(session.objectOf(entry));
  session.model.remove(entry);
}

function revive(session, dice) {
  const entry = dice.pick(session.model.all('removed'));
  if (!entry) return false;
  session.log(`persist the removed ${entry.name}`);
  session.em.persist(session.objectOf(entry));
  session.model.persist(entry);
}

function detach(session, dice) {
  const { model, em, world } = session;
  const entry = dice.pick(model.all('new', 'managed', 'removed'));
  if (!entry || !mayLeave(session, entry)) return false;
  session.log(`detach ${entry.name}`);
  const object = session.objectOf(entry);
  em.detach(object);
  for (const each of [entry, ...model.children(entry)]) model.entries.delete(each.name);
  if (entry.seen) world.keepCopy(object);
}

function clear(session, dice) {
  const { model, world } = session;
  session.log('clear');
  session.em.clear();
  const copy = dice.pick(model.all('managed').filter(({ seen }) => seen));
  if (copy) world.keepCopy(copy.object);
  model.clear();
  session.relinked.clear();
}

module.exports = {
  build,
  choose,
  clear,
  detach,
  edit,
  hasRoom,
  move,
  persist,
  rearrange,
  remove,
  replace,
  revive,
  toggle,
};
