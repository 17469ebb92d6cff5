import { InvalidValueError } from '@perdure/config';
import { type Entries, tokenOf } from '@perdure/kernel';
import type { FieldMetaData } from '@perdure/metadata';
import type { Select, Sql } from '@perdure/sql';
import type { EntityWrite, FlushRows } from '../flush/entity-write';
import { RowWrite } from '../flush/row-write';
import type { ClassMapping, EntityTable } from '../model/class-mapping';
import type { ContainerMapping, ContainerRows, Position } from '../model/container-mapping';
import type { Join } from '../model/join';
import type { FieldStrategy } from '../model/strategies';
import type { ColumnSink, ValueMapping } from '../model/value-mapping';
import { isWritten, mapInverseKey } from '../resolve/map-containers';
import type { Mapper } from '../resolve/mapper';
import { openEntity, type SourceKind } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';

/** Elements whose own rows point at their owner. */
export class InverseKey implements ContainerMapping {
  readonly element = undefined;

  constructor(
    readonly field: FieldMetaData,
    readonly target: ClassMapping,
    readonly ownerJoin: Join,
    readonly key: ValueMapping | undefined,
    readonly position: Position | undefined,
  ) {}

  open(select: Select, kind: SourceKind, on: (column: ColumnOf) => Sql): ContainerRows {
    const anchor = this.ownerJoin.columns[0].table;
    const source = openEntity(select, this.target, kind, { on, anchor, ownFamilyOnly: this.field.value.ownFamilyOnly });
    return { column: source.column, entity: () => source };
  }
}

/**
 * A one-to-many or one-to-one whose key is in the target's table. With `mappedBy` the target's own field writes
 * that key, and this side writes only positions and map keys; a one-sided collection writes the key too.
 */
export class InverseKeyStrategy implements FieldStrategy {
  container!: InverseKey;
  /** The elements that some owner has taken in during a flush. */
  readonly #taken = new WeakMap<FlushRows, Set<object>>();

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper): void {
    this.container = mapInverseKey(mapper, owner, field);
  }

  insert(write: EntityWrite, state: unknown): void {
    this.update(write, state, []);
  }

  update(write: EntityWrite, state: unknown, stored: unknown): void {
    const { field, key, position } = this.container;
    const [before, after] = [(stored ?? []) as Entries, state as Entries];
    const elementOf = (entry: unknown): object => (key ? (entry as object[])[1] : (entry as object));
    const placeOf = (entry: unknown, index: number): unknown =>
      key ? tokenOf(field.key!, (entry as unknown[])[0]) : position ? index : true;
    const earlier = new Map(before.map((entry, index) => [elementOf(entry), index]));
    const taken = this.#taken.get(write.flush) ?? new Set();
    this.#taken.set(write.flush, taken);

    const present = new Set<object>();
    after.forEach((entry, index) => {
      const element = elementOf(entry);
      if (present.has(element) && !key && !position) return;
      present.add(element);
      const was = before.gaps ? undefined : earlier.get(element);
      if (was !== undefined && placeOf(before[was], was) === placeOf(entry, index)) return;
      if (taken.has(element)) throw heldTwice(field);
      taken.add(element);
      write.flush.later.push(() => {
        const row = this.#link(write, element, entry, index);
        if (row && was !== undefined) this.#noteStored(write, row, before[was], was);
      });
    });
    if (present.size < after.length && (key || position)) throw heldTwice(field);
    for (const element of earlier.keys()) {
      if (!present.has(element)) write.flush.later.push(() => taken.has(element) || this.#unlink(write, element));
    }
  }

  delete(write: EntityWrite, before: unknown): void {
    const { field, ownerJoin } = this.container;
    if (field.mappedBy) return isWritten(field) ? this.update(write, [], before) : undefined;
    const { table } = ownerJoin.columns[0];
    const handled = table.foreignKeys.some(
      ({ columns, deleteAction }) => columns[0] === ownerJoin.columns[0] && deleteAction === 'CASCADE',
    );
    if (!isWritten(field) || handled || ownerJoin.columns.some((column) => !column.nullable)) return;
    const row = write.update(table);
    ownerJoin.write(write.change.entity, row.matching, write.related);
    this.#write(write, row, null, undefined, 0);
  }

  /** Gives the update of the element's row, if it takes one. */
  #link(write: EntityWrite, element: object, entry: unknown, index: number): RowWrite | undefined {
    const own = write.flush.writeOf(element);
    // A new element gets the columns in its INSERT, so they can be required.
    if (own?.change.kind === 'insert') return void this.#write(write, own, write.change.entity, entry, index);
    const row = this.#rowOf(write, element);
    row.checked = true;
    this.#write(write, row, write.change.entity, entry, index);
    if (this.#table.optional && !this.container.field.mappedBy) row.orInsert = () => missingRow(row);
    return row;
  }

  /** With this, a flush can order the updates that hand unique positions or keys round. */
  #noteStored(write: EntityWrite, row: RowWrite, entry: unknown, index: number): void {
    this.container.ownerJoin.write(write.change.entity, row.holding, write.related);
    this.#write(write, row.holding, write.change.entity, entry, index);
  }

  #unlink(write: EntityWrite, element: object): void {
    const { field, ownerJoin, key, position } = this.container;
    if (write.flush.writeOf(element)?.change.kind === 'delete') return;
    // A key that stayed behind could be a foreign key, and keep its target from being removed.
    if (field.mappedBy && !key && !position?.column.nullable) return;
    const row = this.#rowOf(write, element);
    if (!field.mappedBy) ownerJoin.write(write.change.entity, row.matching, write.related);
    this.#write(write, row, null, undefined, 0);
  }

  /** The elements' table that has the key. */
  get #table(): EntityTable {
    const { target, ownerJoin } = this.container;
    return target.stored.tables.find(({ table }) => table === ownerJoin.columns[0].table)!;
  }

  #rowOf(write: EntityWrite, element: object): RowWrite {
    const { table, keyColumns } = this.#table;
    return write.update(table).where(
      keyColumns,
      keyColumns.map((_, part) => write.related.keyPart(element, part)),
    );
  }

  #write({ related }: EntityWrite, sink: ColumnSink, owner: object | null, entry: unknown, index: number): void {
    const { field, ownerJoin, key, position } = this.container;
    if (!field.mappedBy) ownerJoin.write(owner, sink, related);
    key?.write(owner && (entry as unknown[])[0], sink, related);
    if (position) sink.set(position.column, owner && position.base + index);
  }
}

/** An element need not have a row in a secondary table until it has an owner. */
function missingRow({ table, owner, values, whereColumns, whereValues }: RowWrite): RowWrite {
  const row = new RowWrite('insert', table, owner);
  values.forEach((value, index) => row.set(table.columns[index], value));
  whereColumns.forEach((column, at) => row.set(column, whereValues[at]));
  return row;
}

function heldTwice(field: FieldMetaData): InvalidValueError {
  return new InvalidValueError(
    `One ${field.value.target!.name} stands in two places, but its row can record only one.`,
  );
}
