// What the manual says that a flush does, on a `ManagerModel`.
const { collectionsOf, ownedBy, without } = require('./tables');

const [CONFLICT, VIOLATION, NOT_FOUND, MISUSE] = [
  'OptimisticLockError',
  'ConstraintViolationError',
  'EntityNotFoundError',
  'IllegalStateError',
];

/** Gives the names of the errors of which the flush must throw one; none if it must succeed. */
function flush(model) {
  const refusals = settle(model);
  const { tables, failures } = write(model);
  if (refusals.size > 0 || failures.size > 0)
    return { errors: [...refusals, ...failures], settled: refusals.size === 0 };
  model.own = tables;
  for (const entry of model.all('removed')) {
    model.entries.delete(entry.name);
    for (const mark of model.marks) mark.deleted.push(entry);
  }
  for (const entry of model.all('new', 'managed')) {
    if (entry.status === 'new') for (const mark of model.marks) mark.inserted.push(entry);
    if (entry.nextVersion) entry.held.version = entry.nextVersion;
    if (!entry.hollow) entry.seen = { ...entry.held };
    Object.assign(entry, { status: 'managed', edited: false });
  }
  return { errors: [], settled: true };
}

/** Cascades, the other sides of relations, orphans, and removed entities leaving their collections. */
function settle(model) {
  const errors = new Set();
  const orphans = new Set();
  const state = () => JSON.stringify([...model.entries.values()].map(({ status, held }) => [status, held]));
  for (let before; before !== (before = state()) && errors.size === 0;) {
    for (const entry of model.all('new', 'managed')) admit(model, entry, errors);
    if (errors.size > 0) return errors;
    const edits = model.all('new', 'managed').flatMap(linkEditsOf);
    for (const edit of edits) if (!edit.linked) mirror(model, edit, errors, orphans);
    for (const edit of edits) if (edit.linked) mirror(model, edit, errors, orphans);
  }
  for (const player of orphans) if (player.held.team === null && player.status === 'managed') player.status = 'removed';

  for (const entry of model.all('removed')) {
    if (!model.fill(entry)) errors.add(NOT_FOUND);
    if (entry.type !== 'Team' || entry.hollow) continue;
    model.fillCollection(entry, 'players');
    for (const player of [...entry.seen.players, ...entry.held.players].map((name) => model.entry(name))) {
      if (!model.fill(player) || !model.belongsTo(player, entry)) continue;
      if (player.stored) player.status = 'removed';
      else model.entries.delete(player.name);
    }
  }
  for (const entry of model.all('unsaved')) model.entries.delete(entry.name);
  const removed = model.all('removed').map(({ name }) => name);
  for (const entry of model.all('new', 'managed')) {
    for (const field of collectionsOf(entry.name)) entry.held[field] &&= without(entry.held[field], removed);
  }
  return errors;
}

/** Reads what an edit has to be compared with, and looks at what was newly related. */
function admit(model, entry, errors) {
  if (Object.keys(entry.held).length > 0 && !model.fill(entry)) return errors.add(NOT_FOUND);
  for (const field of collectionsOf(entry.name)) if (entry.held[field]) model.fillCollection(entry, field);
  const { team } = entry.held;
  if (team && team !== entry.seen?.team && model.entry(team).status === 'removed') errors.add(MISUSE);
  if (entry.type !== 'Team') return;
  for (const name of entry.added('players')) if (!model.entry(name).removedByUser) model.persist(model.entry(name));
  // A link to a soft-deleted row is refused as one to no row is.
  for (const name of entry.added('notes')) if (!model.fill(model.entry(name))) errors.add(NOT_FOUND);
}

/** How the two-way relations of an entity differ from what was last read or written. */
function linkEditsOf(entry) {
  if (entry.type === 'Note') return [];
  const edits = (field, linked, names) => names.map((other) => ({ entry, field, linked, other }));
  const field = entry.type === 'Player' ? 'tags' : 'players';
  const [was, is] = [entry.seen?.team, entry.held.team].map((team) => (team ? [team] : []));
  return [
    ...edits(field, false, entry.dropped(field)),
    ...edits(field, true, entry.added(field)),
    ...edits('team', false, without(was, is)),
    ...edits('team', true, without(is, was)),
  ];
}

function mirror(model, { entry, field, linked, other: name }, errors, orphans) {
  const other = model.entry(name);
  if (field === 'team' && !linked) orphans.add(entry);
  if (other.status === 'removed') return;
  const follow = (inverse) => {
    const names = other.held[inverse];
    if (names && names.includes(entry.name) !== linked)
      other.held[inverse] = linked ? [...names, entry.name] : without(names, [entry.name]);
  };
  if (entry.type === 'Player') return follow('players');

  // The other side stores the link, so it has to be read.
  if (!model.fill(other)) return (linked || entry.type === 'Team') && errors.add(NOT_FOUND);
  if (entry.type === 'Tag') {
    model.fillCollection(other, 'tags');
    return follow('tags');
  }
  const { team } = other.held;
  if (!linked) {
    orphans.add(other);
    if (team === entry.name) other.held.team = null;
  } else if (team && team !== entry.name && team !== other.seen?.team) errors.add(MISUSE);
  else other.held.team = entry.name;
}

/** Applies the settled changes to a copy of the tables. */
function write(model) {
  const tables = model.tables.copy();
  const failures = new Set();
  const isCurrent = ({ name, seen }) => {
    const row = model.tables.rows.get(name);
    if (!row || row.version !== seen.version) failures.add(CONFLICT);
    return row !== undefined;
  };
  for (const entry of model.all('removed')) {
    if (entry.hollow || !isCurrent(entry)) continue;
    if (entry.type === 'Note') tables.update(entry.name, { deleted: true, version: entry.seen.version + 1 });
    else tables.delete(entry.name);
  }
  for (const entry of model.all('new')) {
    if (tables.rows.has(entry.name)) failures.add(VIOLATION);
    entry.nextVersion = entry.type === 'Tag' ? undefined : 1;
    tables.rows.set(entry.name, { ...entry.held, version: entry.nextVersion });
  }
  for (const entry of model.all('managed')) {
    entry.nextVersion = undefined;
    if (entry.hollow) continue;
    const { name, held, seen } = entry;
    const values = Object.fromEntries(entry.changedColumns.map((field) => [field, held[field]]));
    if (String(held.plays) !== String(seen.plays)) values.plays = held.plays;
    for (const field of without(ownedBy(name), ['plays'])) {
      // A soft-deleted note keeps its links.
      const isMarked = (other) => field === 'notes' && model.entries.get(other)?.status === 'removed';
      const [added, dropped] = [entry.added(field), entry.dropped(field).filter((other) => !isMarked(other))];
      if (added.length + dropped.length === 0) continue;
      const links = tables.rows.get(name)?.[field] ?? [];
      if (added.some((other) => links.includes(other))) failures.add(VIOLATION);
      values[field] = [...without(links, dropped), ...added];
    }
    if (Object.keys(values).length === 0 || !isCurrent(entry)) continue;
    if (entry.type !== 'Tag') values.version = entry.nextVersion = seen.version + 1;
    tables.update(name, values);
  }
  if (!tables.keepsForeignKeys) failures.add(VIOLATION);
  return { tables, failures };
}

module.exports = { CONFLICT, flush, NOT_FOUND };
