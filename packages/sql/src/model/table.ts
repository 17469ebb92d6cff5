import { Column, type ColumnOptions } from './column';
import type {
  Check,
  CheckOptions,
  Constraint,
  ForeignKey,
  ForeignKeyOptions,
  Index,
  IndexOptions,
  Unique,
  UniqueOptions,
} from './constraints';
import type { DBIdentifier } from './db-identifier';
import type { SchemaGroup } from './schema-group';

/** A table as the mappings want it. Adding something equal to what it has gives the existing object. */
export class Table {
  /** The quoted, qualified name. */
  readonly sql: string;
  readonly columns: Column[] = [];
  primaryKey: Column[] = [];
  readonly foreignKeys: ForeignKey[] = [];
  readonly uniques: Unique[] = [];
  readonly indexes: Index[] = [];
  readonly checks: Check[] = [];
  comment?: string;
  private readonly columnsByKey = new Map<string, Column>();

  constructor(
    readonly group: SchemaGroup,
    readonly name: DBIdentifier,
  ) {
    this.sql = group.dictionary.quote(name);
  }

  findColumn(name: DBIdentifier): Column | undefined {
    return this.columnsByKey.get(this.group.dictionary.nameKey(name));
  }

  /** Gives the existing column, unchanged, if the name is taken. */
  addColumn(name: DBIdentifier, options: ColumnOptions): Column {
    const { dictionary } = this.group;
    let column = this.findColumn(name);
    if (!column) {
      column = new Column(this, name, dictionary.quote(name), this.columns.length, options);
      this.columns.push(column);
      this.columnsByKey.set(dictionary.nameKey(name), column);
    }
    return column;
  }

  addForeignKey(options: ForeignKeyOptions): ForeignKey {
    const { columns, target, targetColumns } = options;
    const key = this.findOrAdd(
      this.foreignKeys,
      options.name,
      (other) => other.target === target && same(other.columns, columns) && same(other.targetColumns, targetColumns),
      () => ({
        ...this.identify(options.name, columns, 'fkey'),
        columns: [...columns],
        target,
        targetColumns: [...targetColumns],
        deleteAction: 'NO_ACTION' as const,
        updateAction: 'NO_ACTION' as const,
        deferred: false,
      }),
    );
    // Both sides of a relation may describe one key; the side that says more wins.
    if (key.deleteAction === 'NO_ACTION') key.deleteAction = options.deleteAction ?? 'NO_ACTION';
    if (key.updateAction === 'NO_ACTION') key.updateAction = options.updateAction ?? 'NO_ACTION';
    key.deferred ||= options.deferred ?? false;
    return key;
  }

  addUnique({ name, columns, deferred = false }: UniqueOptions): Unique {
    const unique = this.findOrAdd(
      this.uniques,
      name,
      (other) => other.columns.length === columns.length && columns.every((column) => other.columns.includes(column)),
      () => ({ ...this.identify(name, columns, 'key'), columns: [...columns], deferred }),
    );
    unique.deferred ||= deferred;
    return unique;
  }

  addIndex(options: IndexOptions): Index {
    const { name, columns, unique = false } = options;
    const descending = columns.map((_, i) => options.descending?.[i] ?? false);
    return this.findOrAdd(
      this.indexes,
      name,
      (other) => other.unique === unique && same(other.columns, columns) && same(other.descending, descending),
      () => ({ ...this.identify(name, columns, 'idx'), columns: [...columns], descending, unique }),
    );
  }

  addCheck({ name, sql }: CheckOptions): Check {
    const mentioned = this.columns.filter((column) => sql.includes(column.sql));
    return this.findOrAdd(
      this.checks,
      name,
      (other) => other.sql === sql,
      () => ({ ...this.identify(name, mentioned, 'check'), sql }),
    );
  }

  toString(): string {
    return this.name.toString();
  }

  private findOrAdd<T extends Constraint>(
    list: T[],
    name: DBIdentifier | undefined,
    equal: (other: T) => boolean,
    create: () => T,
  ): T {
    let found = list.find(equal);
    if (!found) list.push((found = create()));
    else if (name && !found.named) Object.assign(found, this.identify(name, [], ''));
    return found;
  }

  private identify(name: DBIdentifier | undefined, columns: readonly Column[], suffix: string): Constraint {
    if (name) return { table: this, name: this.group.reserveName(name), named: true };
    const parts = [this.name, ...columns.map((column) => column.name)].map((id) =>
      this.group.dictionary.storedName(id),
    );
    const generated = this.group.freeName([...parts, suffix].join('_'));
    return { table: this, name: this.group.reserveName(generated), named: false };
  }
}

function same<T>(a: readonly T[], b: readonly T[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i]);
}
