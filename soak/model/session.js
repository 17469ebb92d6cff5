// A real entity manager beside its model: calls go to both, and the two are compared.
const { flush } = require('./flush-model');
const { CLASSES, reads } = require('./league');
const { ManagerModel } = require('./manager-model');
const { collectionsOf, columnsOf, typeOf } = require('./tables');

class Difference extends Error {}

const show = (value) => JSON.stringify(value) ?? 'undefined';
const comparable = (field, names) => (field === 'plays' ? names : names && [...names].sort());

function same(subject, actual, expected) {
  if (show(actual) !== show(expected))
    throw new Difference(`${subject} is ${show(actual)}, but the model has ${show(expected)}`);
}

class Session {
  inTransaction = false;
  /** A flush failed, so only a rollback of the innermost level is left. */
  doomed = false;
  /** The links that were edited since the last flush. A second edit could contradict the first. */
  relinked = new Set();

  constructor(world, title) {
    this.world = world;
    this.title = title;
    this.em = world.emf.createEntityManager();
    this.model = new ManagerModel(world);
  }

  log(text) {
    this.world.steps.push(`${this.title}: ${text}`);
  }

  /** One manager writes at a time, so that none waits for another's locks. */
  get mayWrite() {
    return this.world.sessions.every((other) => other === this || !other.model.own);
  }

  get nested() {
    return this.model.marks.length > 1;
  }

  objectOf(entry) {
    return (entry.object ??= this.em.getReference(CLASSES[entry.type], this.world.idOf(entry.name)));
  }

  /** The entry for an object that the manager manages. There must be one such object for a row. */
  meet(object) {
    const entry = this.model.entry(this.world.nameOf(object));
    if ((entry.object ??= object) !== object) throw new Difference(`The manager has two objects for ${entry.name}`);
    return entry;
  }

  /** Makes the real call, and reads in the model the entities that it read. */
  async call(work) {
    const outcome = {};
    try {
      outcome.value = await work(this.em);
    } catch (error) {
      outcome.error = error;
    }
    for (const object of reads.splice(0)) {
      const entry = this.meet(object);
      // If it was read again without a reason, or over an edit, the comparison shows it.
      const replaces = entry.reread && entry.status === 'managed' && entry.changedColumns.length === 0;
      if ((entry.hollow || replaces) && !this.model.read(entry))
        throw new Difference(`${entry.name} was read, but has no row`);
    }
    return outcome;
  }

  /** The call must have thrown one of these errors, or none if there are none. */
  expect({ value, error }, errors = []) {
    if (error ? !errors.includes(error.name) : errors.length > 0) {
      const expected = errors.join(' or ') || 'no error';
      throw new Difference(`The call gave ${error?.stack ?? 'no error'}\nbut the model has ${expected}`);
    }
    if (error) {
      this.log(`  threw ${error.name}`);
      this.world.count(error.name);
    }
    return value;
  }

  /** Runs a call that flushes. If it fails, the model is left as the manual says, or else `recover` is due. */
  async flushing(work, { commits = false } = {}) {
    const { model, world } = this;
    if (!model.own) model.mark();
    const outcome = await this.call(work);
    const fresh = model.all('new', 'unsaved');
    const takeBack = model.remember();
    const { errors, settled } = flush(model);
    this.expect(outcome, errors);
    if (!outcome.error) {
      for (const { name, object, status } of fresh) if (status === 'managed') world.learnId(name, object.id);
      this.relinked.clear();
      if (commits || !this.inTransaction) await this.committed();
    } else if (commits) {
      await this.rolledBack();
    } else if (this.inTransaction) {
      this.doomed = true;
    } else if (settled) {
      model.undoWrites();
      takeBack();
      await world.compareRows();
    } else {
      // How much it had read and persisted by then is not specified.
      await this.em.getTransaction().begin();
      await this.rollback();
    }
    if (outcome.error?.id !== undefined) {
      const { entity, id } = outcome.error;
      const entry = model.entries.get(world.nameOfId(entity === 'Captain' ? 'Player' : entity, id));
      if (entry?.seen) entry.reread = this.doomed ? 'may' : 'must';
    }
    return outcome;
  }

  async committed() {
    this.inTransaction = false;
    if (this.model.own) this.model.release();
    await this.world.compareRows();
  }

  async rollback() {
    this.log('rollback');
    this.expect(await this.call((em) => em.getTransaction().rollback()));
    await this.rolledBack();
  }

  /** The innermost level has been rolled back. */
  async rolledBack() {
    const { em, model, world } = this;
    this.inTransaction = this.nested;
    this.doomed = false;
    this.relinked.clear();
    const written = model.tables;
    const mark = model.own && model.undoWrites();
    for (const { name, object, type } of model.rollback(mark)) {
      const id = type === 'Team' || type === 'Player' ? object.id : undefined;
      same(
        `Whether ${name} is managed, its id and version`,
        [em.contains(object), id, object.version],
        [false, null, null],
      );
      if (!model.entries.has(name)) world.letGo.push(object);
    }
    if (!this.inTransaction) await world.compareRows();
    if (!mark) return;
    const vanished = [...written.rows.keys()].filter((name) => !model.tables.rows.has(name));
    if (vanished.length > 0) world.copies.length = 0;
    const unsure = [...model.entries.values()].filter((entry) => mark.read.has(entry.name) && !this.#restored(entry));
    // What a manager read of its own undone writes, it must read again when it is next asked.
    for (const entry of unsure) {
      const found = this.expect(await this.call(() => em.find(CLASSES[entry.type], world.idOf(entry.name))));
      same(`Whether ${entry.name} is found after the rollback`, found !== null, model.read(entry));
    }
    if (unsure.some(({ name }) => !model.tables.find(name)) || vanished.some((name) => model.entries.has(name))) {
      this.log('  and clear, as it refers to rows that never were');
      em.clear();
      model.clear();
    }
    for (const entry of model.entries.values()) {
      this.#restoreCollections(entry, mark);
      entry.reread ??= 'may';
    }
  }

  /** An entity that was read since the mark has its state from before it, or what is stored now. */
  #restored(entry) {
    const { object, name } = entry;
    if (!object || !this.em.isLoaded(object)) return !entry.seen;
    const holds = (state) => state && columnsOf(name).every((field) => this.#valueOf(object, field) === state[field]);
    if (holds(entry.seen)) return true;
    if (!holds(this.model.tables.find(name))) {
      entry.seen ??= {};
      entry.held = { ...entry.seen };
      return false;
    }
    return this.model.read(entry, { collections: false });
  }

  /** So has such a collection, unless it is unloaded again. */
  #restoreCollections(entry, mark) {
    if (!entry.seen) return;
    for (const field of collectionsOf(entry.name)) {
      const wasRead = mark.read.has(`${entry.name}.${field}`) || mark.read.has(entry.name);
      if (wasRead && show(this.#valueOf(entry.object, field)) !== show(comparable(field, entry.seen[field])))
        entry.seen[field] = entry.held[field] = undefined;
    }
  }

  #valueOf(object, field) {
    const { nameOf } = this.world;
    if (field === 'team') return object.team && nameOf(object.team);
    if (!collectionsOf(nameOf(object)).includes(field)) return object[field];
    if (!this.em.isLoaded(object, field)) return undefined;
    return field === 'plays' ? object.plays : Array.from(object[field], nameOf).sort();
  }

  /** Every entity of the manager must be as the model has it. */
  compare() {
    if (this.doomed) return;
    const { em, model } = this;
    for (const entry of model.entries.values()) {
      const { name, object, status, held } = entry;
      if (!object) continue;
      same(`Whether ${name} is managed`, em.contains(object), status === 'new' || status === 'managed');
      same(`Whether ${name} is loaded`, em.isLoaded(object), !entry.hollow);
      if (entry.hollow) continue;
      const { captains, snapshots } = this.world;
      same(
        `Whether ${name} is a captain`,
        object.armband === 'red' && object instanceof CLASSES.Captain,
        captains.has(name),
      );
      snapshots.set(object, { ...snapshots.get(object), [entry.seen?.version]: entry.seen });
      for (const field of columnsOf(name)) same(`${name}.${field}`, this.#valueOf(object, field), held[field]);
      const related = object.team ? [object.team] : [];
      for (const field of collectionsOf(name)) {
        const names = this.#valueOf(object, field);
        // A load also serves the entities that came with the one that was asked for.
        if (names && !held[field]) model.fillCollection(entry, field);
        same(`${name}.${field}`, names, comparable(field, held[field]));
        if (names && field !== 'plays') related.push(...object[field]);
      }
      for (const other of related) if (em.contains(other)) this.meet(other);
    }
    const isDetached = (player) => model.entries.get(this.world.nameOf(player))?.object !== player;
    for (const team of model.entries.values()) {
      if (team.type === 'Team' && team.object && !team.hollow && team.held.players)
        team.detached = new Set(team.object.players.filter(isDetached).map(this.world.nameOf));
    }
  }

  /** An unedited entity that is read again, and whose row has gone, is let go. `surely` says that it was asked for. */
  dropsVanished(name, { surely = true } = {}) {
    const { em, model } = this;
    const entry = model.entries.get(name);
    if (!entry?.reread || !entry.seen || entry.status !== 'managed' || model.tables.find(name)) return false;
    const must = surely && entry.reread === 'must' && !entry.edited;
    return (must || (entry.changedColumns.length === 0 && !em.contains(entry.object))) && model.entries.delete(name);
  }

  /** What a find or a query gave must be the manager's entity for that row, read again if that was due. */
  found(name, object) {
    const entry = this.model.entries.get(name);
    if (entry?.reread === 'must' && !entry.edited && entry.status === 'managed') this.model.read(entry);
    same(`The ${typeOf(name)} that was found`, object && this.meet(object).name, name);
  }
}

module.exports = { Difference, same, Session };
