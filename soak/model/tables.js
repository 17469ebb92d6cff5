// The model's database. A row is known by a name such as `Team3`, which it has before it has an id.

/**
 * `inverse` is the other side's field, and `owned` says that the rows of this side store the links. `plays` is a list
 * of values, in which order and repeats count.
 */
const COLLECTIONS = {
  Team: { players: { of: 'Player', inverse: 'team' }, notes: { of: 'Note', owned: true }, plays: { owned: true } },
  Player: { tags: { of: 'Tag', inverse: 'players', owned: true } },
  Tag: { players: { of: 'Player', inverse: 'tags' } },
  Note: {},
};
const COLUMNS = {
  Team: ['label', 'score', 'version'],
  Player: ['label', 'score', 'version', 'team'],
  Tag: ['label', 'score'],
  Note: ['label', 'score', 'version'],
};
const TYPES = Object.keys(COLUMNS);

const typeOf = (name) => name.replace(/\d+$/, '');
const columnsOf = (name) => COLUMNS[typeOf(name)];
const collectionsOf = (name) => Object.keys(COLLECTIONS[typeOf(name)]);
const ownedBy = (name) => collectionsOf(name).filter((field) => COLLECTIONS[typeOf(name)][field].owned);
const without = (names, others) => names.filter((name) => !others.includes(name));

/** Rows and their lists of names are replaced, never edited, so a copy is cheap. */
class Tables {
  constructor(rows = new Map()) {
    this.rows = rows;
  }

  copy() {
    return new Tables(new Map(this.rows));
  }

  /** A soft-deleted row is not found. */
  find(name) {
    const row = this.rows.get(name);
    return row?.deleted ? undefined : row;
  }

  names(type) {
    return [...this.rows.keys()].filter((name) => typeOf(name) === type && this.find(name));
  }

  collection(name, field) {
    const { of, inverse, owned } = COLLECTIONS[typeOf(name)][field];
    if (!of) return this.rows.get(name)?.[field] ?? [];
    if (owned) return (this.rows.get(name)?.[field] ?? []).filter((each) => this.find(each));
    return this.names(of).filter((each) => [this.rows.get(each)[inverse]].flat().includes(name));
  }

  update(name, values) {
    this.rows.set(name, { ...this.rows.get(name), ...values });
  }

  /** A deleted tag's links go with it, as the relation has an inverse side. */
  delete(name) {
    this.rows.delete(name);
    for (const [other, { tags }] of this.rows)
      if (tags?.includes(name)) this.update(other, { tags: without(tags, [name]) });
  }

  get keepsForeignKeys() {
    const targets = [...this.rows.values()].flatMap(({ team, tags, notes }) => [team ?? [], tags ?? [], notes ?? []]);
    return targets.flat().every((name) => this.rows.has(name));
  }
}

module.exports = { COLLECTIONS, collectionsOf, columnsOf, ownedBy, Tables, typeOf, TYPES, without };
