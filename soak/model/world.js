// One episode of the model-based test: several managers take random steps on a database that starts empty.
const { diceOf } = require('../inputs/harness');
const edits = require('./edits');
const { CLASSES, reads: loaded, STORED_ROWS, TABLES } = require('./league');
const reads = require('./reads');
const { same, Session } = require('./session');
const { ownedBy, Tables, typeOf, TYPES, without } = require('./tables');
const writes = require('./writes');

const OPERATIONS = { ...edits, ...reads, ...writes };
// prettier-ignore
const WEIGHTS = {
  persist: 12, edit: 10, move: 8, toggle: 12, rearrange: 6, replace: 3, remove: 4, revive: 9, detach: 3, clear: 2,
  find: 9, load: 9, refresh: 4, query: 7, report: 5, merge: 7, mergeNew: 1,
  flush: 7, begin: 8, commit: 10, rollback: 3, nest: 5, lock: 5, bulkUpdate: 3, bulkDelete: 2, duplicate: 1, reopen: 1,
};
const DECK = Object.entries(WEIGHTS).flatMap(([kind, weight]) => Array(weight).fill(kind));

class World {
  committed = new Tables();
  steps = [];
  /** Detached entities, for merging. */
  copies = [];
  /** New entities that a rollback let go, for persisting again. */
  letGo = [];
  /** For each entity, the snapshot that it last had at each version. */
  snapshots = new WeakMap();
  /** The players that are of the subclass. */
  captains = new Set();
  #ids = new Map();
  #names = new Map();
  #christened = new WeakMap();
  #serial = 0;
  #last;

  /** `rows(sql)` reads through a connection that is not Perdure's. `counts` is added to. */
  constructor(emf, rows, seed, counts) {
    Object.assign(this, { emf, rows, counts, dice: diceOf(seed) });
    this.sessions = ['a', 'b', 'c'].slice(0, 1 + this.dice.below(3)).map((title) => new Session(this, title));
    this.#last = this.sessions[0];
  }

  count(kind) {
    this.counts[kind] = (this.counts[kind] ?? 0) + 1;
  }

  newName(type) {
    const name = `${type}${++this.#serial}`;
    if (type === 'Tag' || type === 'Note') this.learnId(name, type === 'Tag' ? `t${this.#serial}` : this.#serial);
    return name;
  }

  christen(object, name) {
    this.#christened.set(object, name);
    this.snapshots.delete(object);
    if (object instanceof CLASSES.Captain) this.captains.add(name);
    if (this.#ids.has(name)) object.id = this.#ids.get(name);
  }

  /** SQLite hands out an id again after a rollback. */
  learnId(name, id) {
    const former = this.nameOfId(typeOf(name), id);
    if (id === undefined || (former !== name && this.sessions.some(({ model }) => model.tables.rows.has(former))))
      same(`The id of ${name}`, id, 'an unused one');
    this.#ids.delete(former);
    this.#ids.set(name, id);
    this.#names.set(`${typeOf(name)} ${id}`, name);
  }

  idOf = (name) => this.#ids.get(name);

  nameOfId(type, id) {
    return this.#names.get(`${type} ${id}`);
  }

  nameOf = (object) => {
    const type = TYPES.find((each) => object instanceof CLASSES[each]);
    return this.#christened.get(object) ?? this.nameOfId(type, object.id);
  };

  namesWithIds(type) {
    const isNew = (name) => this.sessions.some(({ model }) => model.entries.get(name)?.stored === false);
    return [...this.#ids.keys()].filter((name) => typeOf(name) === type && !isNew(name));
  }

  isManaged(object) {
    return this.sessions.some(({ model }) => model.entries.get(this.nameOf(object))?.object === object);
  }

  keepCopy(object) {
    this.copies = [...this.copies.slice(-3), object];
  }

  replace(session) {
    this.sessions[this.sessions.indexOf(session)] = this.#last = new Session(this, session.title);
  }

  /** One operation, mostly by the manager that made the last one. Inside a nested transaction, its manager is `host`. */
  async step(host) {
    const { dice } = this;
    for (;;) {
      if (dice.below(4) === 0) this.#last = host && dice.below(2) === 0 ? host : dice.pick(this.sessions);
      const session = this.#last;
      const kind = dice.pick(DECK);
      if ((await OPERATIONS[kind](session, dice)) === false) continue;
      this.count(kind);
      this.count('operations');
      if (session.doomed && !session.nested) await writes.giveUp(session, dice);
      for (const each of this.sessions) each.compare();
      return;
    }
  }

  /** The committed rows must be the model's. */
  async compareRows() {
    const stored = (await this.rows(STORED_ROWS)).map((row) => row.map(String).join(' '));
    const expected = [...this.committed.rows].flatMap(([name, row]) => {
      const id = this.idOf(name);
      const last = row.deleted ? 'deleted' : row.team ? this.idOf(row.team) : null;
      const links = ownedBy(name).flatMap((field) =>
        row[field].map((other, at) =>
          field === 'plays'
            ? `plays ${id} null ${at} null ${other}`
            : `${field} ${id} null null null ${this.idOf(other)}`,
        ),
      );
      if (this.captains.has(name)) links.push(`Captain ${id} red null null null`);
      return [`${typeOf(name)} ${id} ${row.label} ${row.score} ${row.version ?? null} ${last}`, ...links];
    });
    same('What is stored, where they differ,', without(stored, expected), without(expected, stored));
    same('The number of stored rows', stored.length, expected.length);
    this.count('comparisons of stored rows');
  }
}

/** Gives a description of the first difference, with the seed and the steps that led to it, or else `undefined`. */
async function runEpisode({ emf, rows, run }, seed, operations, counts) {
  await run(TABLES.map((table) => `DELETE FROM ${table}`).join('; '));
  await emf.getCache().clear();
  loaded.length = 0;
  const world = new World(emf, rows, seed, counts);
  const end = (counts.operations ?? 0) + operations;
  try {
    while ((counts.operations ?? 0) < end) await world.step();
    return undefined;
  } catch (error) {
    return `Seed ${seed}, after these steps:\n  ${world.steps.join('\n  ')}\nSeed ${seed}: ${error.stack}`;
  } finally {
    for (const { em } of world.sessions) await em.close();
  }
}

module.exports = { KINDS: Object.keys(WEIGHTS), runEpisode };
