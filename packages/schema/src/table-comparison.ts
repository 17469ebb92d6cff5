import {
  type Catalog,
  type Check,
  type Column,
  type Constraint,
  DBIdentifier,
  type ForeignKey,
  type Index,
  type ReflectedIndex,
  type ReflectedTable,
  type Table,
} from '@perdure/sql';

/** Compares a table with what the database has of it, by content: a key or index may have any name there. */
export class TableComparison {
  readonly existing: ReflectedTable | undefined;

  constructor(
    readonly table: Table,
    private readonly catalog: Catalog,
  ) {
    this.existing = catalog.tables.get(table);
  }

  missingColumns(): Column[] {
    const present = new Set(this.existing?.columns.map(({ name }) => this.keyOfName(name)));
    return this.table.columns.filter((column) => !present.has(this.key(column)));
  }

  /** A table that has some other primary key keeps it. */
  lacksPrimaryKey(): boolean {
    return this.table.primaryKey.length > 0 && (this.existing?.primaryKey.length ?? 0) === 0;
  }

  hasUnique(columns: readonly Column[]): boolean {
    const wanted = columns.map((column) => this.key(column));
    return this.indexes().some(
      (index) =>
        index.unique && index.columns.length === wanted.length && wanted.every((key) => index.columns.includes(key)),
    );
  }

  /** An index with no name of the user's is there for speed, so any index that starts with its columns will do. */
  hasIndex(wanted: Index, planned: readonly (readonly Column[])[]): boolean {
    if (wanted.unique) return this.hasUnique(wanted.columns);
    const candidates = [...this.indexes(), ...(wanted.named ? [] : planned.map((columns) => this.asIndex(columns)))];
    return candidates.some((index) => {
      if (wanted.named && index.columns.length !== wanted.columns.length) return false;
      if (!wanted.columns.every((column, i) => index.columns[i] === this.key(column))) return false;
      // An index can be read backwards.
      const reversed = wanted.descending.map((descending, i) => descending !== (index.descending[i] ?? false));
      return reversed.every((flag) => flag === reversed[0]);
    });
  }

  hasForeignKey({ columns, target, targetColumns }: ForeignKey): boolean {
    return (this.existing?.foreignKeys ?? []).some(
      (key) =>
        key.target === target &&
        key.columns.length === columns.length &&
        columns.every((column, i) => {
          const at = key.columns.findIndex((name) => this.keyOfName(name) === this.key(column));
          return at >= 0 && this.keyOfName(key.targetColumns[at]) === this.key(targetColumns[i]);
        }),
    );
  }

  hasCheckNamed({ name }: Check): boolean {
    const key = this.table.group.dictionary.nameKey(name);
    return this.existing?.checks.some((check) => this.keyOfName(check.name) === key) ?? false;
  }

  /** Whether the database already uses the name. */
  clashes({ name }: Constraint): boolean {
    return this.catalog.isNameTaken(this.table, name);
  }

  /** Under a free name, if the name is ours to choose. */
  renamed<T extends Constraint>(constraint: T): T {
    if (constraint.named || !this.clashes(constraint)) return constraint;
    const name = this.table.group.freeName(constraint.name.name, (other) =>
      this.catalog.isNameTaken(this.table, other),
    );
    return { ...constraint, name };
  }

  /** The full indexes, the primary key among them, with name keys for columns. */
  private indexes(): ReflectedIndex[] {
    const { existing } = this;
    const indexes = (existing?.indexes ?? []).filter((index) => !index.partial);
    // SQLite's rowid is a key without an index.
    if (existing?.primaryKey.length)
      indexes.push({ columns: existing.primaryKey, descending: [], unique: true, partial: false });
    const keyed: ReflectedIndex[] = indexes.map((index) => ({
      ...index,
      columns: index.columns.map((name) => this.keyOfName(name)),
    }));
    return this.lacksPrimaryKey() ? [...keyed, this.asIndex(this.table.primaryKey)] : keyed;
  }

  private asIndex(columns: readonly Column[]): ReflectedIndex {
    return { columns: columns.map((column) => this.key(column)), descending: [], unique: true, partial: false };
  }

  private key(column: Column): string {
    return this.table.group.dictionary.nameKey(column.name);
  }

  private keyOfName(name: string | null | undefined): string | null {
    return name ? this.table.group.dictionary.nameKey(DBIdentifier.exact(name)) : null;
  }
}
