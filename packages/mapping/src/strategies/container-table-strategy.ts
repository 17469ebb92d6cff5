import { InvalidValueError } from '@perdure/config';
import { diffEntries, type Entries, entryToken, groupBy, PendingKey, tokenOf } from '@perdure/kernel';
import { type FieldMetaData, refuse, ROW_KEY, unfit, type ValueMetaData } from '@perdure/metadata';
import type { Select, Sql, Table } from '@perdure/sql';
import type { EntityWrite } from '../flush/entity-write';
import type { RowWrite } from '../flush/row-write';
import type { ClassMapping } from '../model/class-mapping';
import type { ContainerMapping, ContainerRows, Position } from '../model/container-mapping';
import type { Join } from '../model/join';
import { RelationValue } from '../model/relation-value';
import type { FieldStrategy } from '../model/strategies';
import type { ColumnSink, ValueMapping } from '../model/value-mapping';
import { isWritten, mapContainerTable } from '../resolve/map-containers';
import type { Mapper } from '../resolve/mapper';
import { addSource, type EntitySource, type SourceKind } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';

const ANY_VALUE = { kind: 'basic' } as ValueMetaData;

/** The rows of a join table or collection table, seen from one side. */
export class ContainerTable implements ContainerMapping {
  constructor(
    readonly field: FieldMetaData,
    readonly table: Table,
    readonly ownerJoin: Join,
    readonly element: ValueMapping,
    readonly key: ValueMapping | undefined,
    readonly position: Position | undefined,
  ) {}

  open(select: Select, kind: SourceKind, on: (column: ColumnOf) => Sql): ContainerRows {
    const columnsOf =
      (alias: string): ColumnOf =>
      (column) =>
        `${alias}.${column.sql}`;
    const column = columnsOf(addSource(select, this.table, kind, (alias) => on(columnsOf(alias))));
    let entity: EntitySource | undefined;
    return {
      column,
      entity: () =>
        (entity ??= (this.element as RelationValue).openTarget(select, kind === 'left' ? 'left' : 'inner', column)),
    };
  }

  /** Deletes all of an owner's rows, whether or not they are loaded. */
  clear(write: EntityWrite): void {
    this.ownerJoin.write(write.change.entity, write.delete(this.table).matching, write.related);
  }
}

/** A collection or map in a table of its own. It writes only the rows that differ. */
export class ContainerTableStrategy implements FieldStrategy {
  container!: ContainerTable;

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper): void {
    this.container = mapContainerTable(mapper, owner, field);
  }

  insert(write: EntityWrite, state: unknown): void {
    this.#checkDistinct(state as Entries);
    (state as Entries).forEach((entry, index) => this.#insertRow(write, entry, index));
  }

  update(write: EntityWrite, state: unknown, stored: unknown): void {
    const [before, after] = [stored as Entries, state as Entries];
    const { key, position } = this.container;
    if (before.gaps) {
      this.container.clear(write);
      this.insert(write, after);
      return this.#keepHidden(write, before, after);
    }
    if (!key && !position) return this.#updateBag(write, before, after);
    this.#checkDistinct(after);
    const addressOf = (entry: unknown, index: number): unknown =>
      key ? tokenOf(this.container.field.key!, (entry as unknown[])[0]) : index;
    const earlier = new Map(before.map((entry, index) => [addressOf(entry, index), { entry, index }]));
    after.forEach((entry, index) => {
      const replaced = earlier.get(addressOf(entry, index));
      earlier.delete(addressOf(entry, index));
      if (replaced) this.#replaceRow(write, replaced.entry, entry, index);
      else this.#insertRow(write, entry, index);
    });
    for (const { entry, index } of earlier.values())
      this.#address(write, write.delete(this.container.table), entry, index);
  }

  delete(write: EntityWrite): void {
    if (isWritten(this.container.field)) this.container.clear(write);
  }

  /** The elements that a filter hides go after the others, so that they are there again when it does not. */
  #keepHidden(write: EntityWrite, { hidden }: Entries, after: Entries): void {
    if (!hidden) return;
    if (hidden.includes(undefined) || !this.container.element.join!.byKey)
      throw new InvalidValueError(
        'A filter hides some of its elements, which it would lose. Turn the filter off to edit it.',
      );
    const returned = new Set(after.map((entity) => write.related.rowOf(entity as object)?.[ROW_KEY]));
    after.hidden = hidden.filter((key) => !returned.has(key));
    after.hidden.forEach((key, at) => this.#insertRow(write, key, after.length + at));
    after.gaps = true;
  }

  /** Equal rows cannot be told apart, so taking one away means deleting them all and putting the rest back. */
  #updateBag(write: EntityWrite, before: Entries, after: Entries): void {
    const { field, table } = this.container;
    const { added, removed } = diffEntries(before, after, (entry) => entryToken(field, entry));
    if (added.length > 0) this.#checkDistinct(after, added);
    const stored = (entry: unknown): unknown => this.#storedToken(write, entry);
    const gone = groupBy(removed, stored);
    for (const [entry] of gone.values()) this.#address(write, write.delete(table), entry, 0);
    const isGone = (entry: unknown): boolean => gone.has(stored(entry));
    const inserted = gone.size > 0 ? [...after.filter(isGone), ...added.filter((entry) => !isGone(entry))] : added;
    for (const entry of inserted) this.#insertRow(write, entry, 0);
  }

  /** Equal for the elements that one DELETE matches, which unequal ones can be: `1.0` and `1.00`, say. */
  #storedToken({ related }: EntityWrite, entry: unknown): unknown {
    const { field, element } = this.container;
    if (field.value.kind === 'entity') return entry;
    const values: unknown[] = [];
    const set: ColumnSink['set'] = ({ type }, value) =>
      void values.push(
        type === 'decimal' && typeof value === 'string' ? value.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1') : value,
      );
    element.write(entry, { set }, related);
    return tokenOf(
      ANY_VALUE,
      values.map((value) => (value instanceof PendingKey ? 'new' : value)),
    );
  }

  /** A Map or Set tells equal objects apart, and an array repeats entities; a table with a key does neither. */
  #checkDistinct(entries: Entries, added: readonly unknown[] = entries): void {
    const { field, table, key, position } = this.container;
    if (entries.length < 2 || position || (!key && table.primaryKey.length === 0)) return;
    const token = (entry: unknown): unknown =>
      key ? tokenOf(field.key!, (entry as unknown[])[0]) : tokenOf(field.value, entry);
    const repeated = new Map<unknown, boolean>();
    for (const each of entries.map(token)) repeated.set(each, repeated.has(each));
    if (repeated.size === entries.length || !added.some((entry) => repeated.get(token(entry)))) return;
    throw new InvalidValueError(
      key
        ? 'Two of its keys are equal in value, and only one can be stored. Set the entry under the key object that the map has.'
        : 'It holds an element twice, which only an array with an @OrderColumn can store.',
    );
  }

  #replaceRow(write: EntityWrite, before: unknown, after: unknown, index: number): void {
    const { field, table, element, key } = this.container;
    if (entryToken(field, before) === entryToken(field, after)) return;
    // Updates that hand unique values round would trip over each other.
    const isUnique =
      table.uniques.length > 0 ||
      table.indexes.some(({ unique }) => unique) ||
      element.columns.some((column) => table.primaryKey.includes(column));
    // The row of an element that is being deleted may be gone already, with all the others that point at it.
    const replaced = key ? (before as unknown[])[1] : before;
    if (isUnique || (element.join && write.flush.writeOf(replaced as object)?.change.kind === 'delete')) {
      this.#address(write, write.delete(table), before, index);
      return this.#insertRow(write, after, index);
    }
    const row = this.#address(write, write.update(table), before, index);
    row.checked = true;
    this.#writeElement(write, after, row);
  }

  #insertRow(write: EntityWrite, entry: unknown, index: number): void {
    const row = write.insert(this.container.table);
    this.#writeAddress(write, entry, index, row);
    this.#writeElement(write, entry, row);
  }

  #address(write: EntityWrite, row: RowWrite, entry: unknown, index: number): RowWrite {
    const { key, position, element } = this.container;
    this.#writeAddress(write, entry, index, row.matching);
    element.write(key ? (entry as unknown[])[1] : entry, key || position ? row.holding : row.matching, write.related);
    return row;
  }

  #writeAddress({ change, related }: EntityWrite, entry: unknown, index: number, sink: ColumnSink): void {
    const { ownerJoin, key, position } = this.container;
    ownerJoin.write(change.entity, sink, related);
    key?.write((entry as unknown[])[0], sink, related);
    if (position) sink.set(position.column, position.base + index);
  }

  #writeElement({ related }: EntityWrite, entry: unknown, sink: ColumnSink): void {
    const { key, element } = this.container;
    const state = key ? (entry as unknown[])[1] : entry;
    if (state === null && element.columns.some((column) => !column.nullable))
      unfit('elements that are not null, as its column is not nullable', state);
    element.write(state, sink, related);
  }
}

/** The inverse side of a join table. It reads the owning side's rows, and writes none but to delete its own. */
export class InverseTableStrategy implements FieldStrategy {
  container!: ContainerTable;

  constructor(private readonly owning: ContainerTable) {}

  map(field: FieldMetaData): void {
    const { table, ownerJoin, element } = this.owning;
    if (field.key || field.indexed)
      refuse('The inverse side of a join table cannot store keys or positions. Use @MapKey or @OrderBy.');
    field.insertable = field.updatable = false;
    this.container = new ContainerTable(
      field,
      table,
      element.join!,
      new RelationValue(field.value, ownerJoin, false),
      undefined,
      undefined,
    );
  }

  insert(): void {
    // The owning side writes the rows.
  }

  update(): void {
    // The owning side writes the rows.
  }

  delete(write: EntityWrite): void {
    if (isWritten(this.owning.field)) this.container.clear(write);
  }
}
