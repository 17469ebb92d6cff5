// What the manual says that one entity manager holds. It uses nothing of Perdure.
const { collectionsOf, columnsOf, typeOf, without } = require('./tables');

/** One entity. `seen` is its state as last read or written and `held` its state now; both lack what is not loaded. */
class Entry {
  /** `unsaved` (left to a cascade), `new`, `managed` or `removed`. */
  status = 'managed';
  /** `undefined` for a reference, and before the first flush. */
  seen = undefined;
  held = {};
  /** The real entity, once the test has met it. */
  object = undefined;
  removedByUser = false;
  /** Whether the next read `may` or `must` replace its state, as after a bulk update or a conflict. */
  reread = undefined;
  edited = false;
  /** The players that a team holds as detached objects. */
  detached = new Set();

  constructor(name) {
    this.name = name;
    this.type = typeOf(name);
  }

  get stored() {
    return this.status === 'managed' || this.status === 'removed';
  }

  get hollow() {
    return this.stored && !this.seen;
  }

  added(field) {
    return without(this.held[field] ?? [], this.seen?.[field] ?? []);
  }

  dropped(field) {
    return without(this.seen?.[field] ?? [], this.held[field] ?? []);
  }

  get changedColumns() {
    return columnsOf(this.name).filter((field) => this.held[field] !== this.seen?.[field]);
  }
}

/** The start of a transaction's writes, or a savepoint. */
class Mark {
  /** `Team1` for an entity's columns, and `Team1.notes` for a collection, that were read since. */
  read = new Set();
  inserted = [];
  deleted = [];

  constructor(tables, entries) {
    this.tables = tables;
    this.seen = new Map([...entries.values()].map((entry) => [entry, entry.seen && { ...entry.seen }]));
  }
}

class ManagerModel {
  entries = new Map();
  marks = [];
  /** The tables with this manager's uncommitted writes, while it is the writer. */
  own = undefined;

  /** `database.committed` is what every manager shares. */
  constructor(database) {
    this.database = database;
  }

  get tables() {
    return this.own ?? this.database.committed;
  }

  all(...statuses) {
    return [...this.entries.values()].filter(({ status }) => statuses.includes(status));
  }

  /** The entity of that name, or a new reference. */
  entry(name) {
    if (!this.entries.has(name)) this.entries.set(name, new Entry(name));
    return this.entries.get(name);
  }

  create(name, values, status) {
    const entry = Object.assign(new Entry(name), { status, held: { ...values } });
    this.entries.set(name, entry);
    return entry;
  }

  /**
   * Reads the columns, and says whether there is a row. What was assigned to a reference stays. An entity that was loaded
   * already has its loaded collections read again, unless told otherwise.
   */
  read(entry, { collections = true } = {}) {
    const row = this.tables.find(entry.name);
    if (!row) return false;
    const columns = Object.fromEntries(columnsOf(entry.name).map((field) => [field, row[field]]));
    const outdated = entry.seen && collections ? collectionsOf(entry.name).filter((field) => entry.held[field]) : [];
    entry.held = entry.seen ? { ...entry.held, ...columns } : { ...columns, ...entry.held };
    entry.seen = { ...entry.seen, ...columns };
    entry.reread = undefined;
    for (const mark of this.marks) mark.read.add(entry.name);
    for (const field of outdated) {
      entry.seen[field] = entry.held[field] = undefined;
      this.fillCollection(entry, field);
    }
    return true;
  }

  fill(entry) {
    return !entry.hollow || this.read(entry);
  }

  /** A collection is read once. One that was assigned before that now shows as a change. */
  fillCollection(entry, field) {
    if (!entry.seen || entry.seen[field]) return;
    entry.seen[field] = this.tables.collection(entry.name, field);
    entry.held[field] ??= entry.seen[field];
    for (const mark of this.marks) mark.read.add(`${entry.name}.${field}`);
  }

  /** Reads the entity again with its loaded collections, and gives those that the refresh cascades to. */
  refresh(entry) {
    const loaded = entry.seen ? collectionsOf(entry.name).filter((field) => entry.held[field]) : [];
    if (!this.tables.find(entry.name)) return undefined;
    Object.assign(entry, { held: {}, seen: undefined, edited: false });
    this.read(entry);
    for (const field of loaded) this.fillCollection(entry, field);
    const players = entry.type === 'Team' ? (entry.held.players ?? []) : [];
    return players.map((name) => this.entry(name)).filter(({ status }) => status === 'managed');
  }

  /** What a team's cascades reach at once: its players, but for those that it holds as detached objects. */
  children(entry) {
    if (entry.type !== 'Team' || entry.hollow || !entry.held.players) return [];
    const isHeld = (player) => player?.object && !entry.detached.has(player.name);
    return entry.held.players.map((name) => this.entries.get(name)).filter(isHeld);
  }

  persist(entry) {
    for (const each of [entry, ...this.children(entry).filter((child) => !child.removedByUser)]) {
      each.status = each.stored ? 'managed' : 'new';
      each.removedByUser = false;
    }
  }

  /** A player that names another team is not this one's. Of a reference, that is not known until it is read. */
  belongsTo(player, team) {
    return player.held.team === null || player.held.team === team.name;
  }

  remove(entry) {
    for (const each of [entry, ...this.children(entry).filter((child) => this.belongsTo(child, entry))]) {
      if (each.stored) each.status = 'removed';
      else this.entries.delete(each.name);
    }
    entry.removedByUser = true;
  }

  clear() {
    this.entries.clear();
    for (const mark of this.marks) mark.deleted = [];
  }

  /** Whether there is anything that a flush has to look at. */
  get pending() {
    return [...this.entries.values()].some(({ status, edited }) => edited || status !== 'managed');
  }

  /** Gives what takes back all that a failed flush derived from the edits. What it read stays. */
  remember() {
    const loaded = ({ held }) => Object.fromEntries(Object.entries(held).filter(([, value]) => value !== undefined));
    const before = new Map(this.all('new', 'unsaved', 'managed', 'removed').map((entry) => [entry, loaded(entry)]));
    const [removed, unsaved] = [this.all('removed'), this.all('unsaved')];
    return () => {
      for (const entry of unsaved) this.entries.set(entry.name, Object.assign(entry, { status: 'unsaved' }));
      for (const entry of this.entries.values()) {
        if (entry.status === 'removed' && !removed.includes(entry)) entry.status = 'managed';
        entry.held = { ...entry.seen, ...before.get(entry) };
        entry.edited ||= !entry.hollow;
      }
    };
  }

  mark() {
    this.marks.push(new Mark(this.tables, this.entries));
    this.own = this.tables.copy();
  }

  /** Commits the innermost level. */
  release() {
    this.marks.pop();
    if (this.marks.length > 0) return;
    this.database.committed = this.own;
    this.own = undefined;
  }

  /** Takes back the writes of the innermost level, and gives its mark. */
  undoWrites() {
    const mark = this.marks.pop();
    this.own = this.marks.length > 0 ? mark.tables : undefined;
    return mark;
  }

  /**
   * Rolls back the innermost level, and gives the new entities that are let go. What was read since `mark` is left to
   * the caller, since more than one outcome is right for it.
   */
  rollback(mark) {
    const letGo = [...this.all('new', 'unsaved'), ...(mark?.inserted ?? [])];
    for (const entry of letGo) if (this.entries.get(entry.name) === entry) this.entries.delete(entry.name);
    for (const entry of without(mark?.deleted ?? [], letGo)) this.entries.set(entry.name, entry);
    for (const outer of this.marks)
      for (const list of ['inserted', 'deleted']) outer[list] = without(outer[list], mark[list]);
    for (const entry of this.entries.values()) {
      if (mark) entry.seen = mark.seen.get(entry);
      Object.assign(entry, { status: 'managed', held: { ...entry.seen }, removedByUser: false, edited: false });
      entry.reread ??= 'may';
    }
    return letGo;
  }
}

module.exports = { ManagerModel };
