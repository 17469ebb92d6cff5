import { InvalidValueError } from '@perdure/config';
import { type Entries, tokenOf } from '@perdure/kernel';
import type { FieldMetaData } from '@perdure/metadata';
import type { Column, Select, Sql } from '@perdure/sql';
import type { EntityWrite, FlushRows } from '../flush/entity-write';
import { RowWrite } from '../flush/row-write';
import type { ClassMapping, EntityTable } from '../model/class-mapping';
import type { ContainerMapping, ContainerRows, Position } from '../model/container-mapping';
import type { Join } from '../model/join';
import { claimsOn } from '../model/mapping-repository';
import type { FieldStrategy } from '../model/strategies';
import type { ColumnSink, ValueMapping } from '../model/value-mapping';
import { isWritten, mapInverseKey } from '../resolve/map-containers';
import type { Mapper } from '../resolve/mapper';
import { openEntity, type SourceKind } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';
import { ColumnFieldStrategy } from './column-field-strategy';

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
    const owning = field.mappedBy && isWritten(field) && this.container.target.strategyOf(field.mappedBy);
    if (owning instanceof ColumnFieldStrategy)
      owning.observers.push((write, parent) => write.flush.later.push(() => this.#reparented(write, parent)));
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

  delete(write: EntityWrite): void {
    const { field, ownerJoin } = this.container;
    const { table } = ownerJoin.columns[0];
    const handled = table.foreignKeys.some(
      ({ columns, deleteAction }) => columns[0] === ownerJoin.columns[0] && deleteAction === 'CASCADE',
    );
    const clearsOwner = !handled && ownerJoin.columns.every((column) => column.nullable);
    if (!isWritten(field) || !(field.mappedBy ? this.#keyMayRefer : clearsOwner)) return;
    const row = write.update(table);
    ownerJoin.write(write.change.entity, row.matching, write.related);
    this.#write(write, row, null, undefined, 0);
  }

  /** Gives the update of the element's row, if it takes one. */
  #link(write: EntityWrite, element: object, entry: unknown, index: number): RowWrite | undefined {
    const own = write.flush.writeOf(element);
    // A new element gets the columns in its INSERT, so they can be required; one that moves, along with its owner.
    const isNew = own?.change.kind === 'insert';
    if (own && (isNew || own.change.changed.includes(this.container.field.mappedBy!)))
      return void this.#write(write, own, write.change.entity, entry, index);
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
    const { field, ownerJoin } = this.container;
    const deleted = write.flush.writeOf(element)?.change.kind === 'delete';
    if (deleted ? !this.#keyMayRefer : field.mappedBy) return;
    const row = this.#rowOf(write, element);
    if (deleted) return this.#clearPlace(row);
    ownerJoin.write(write.change.entity, row.matching, write.related);
    this.#write(write, row, null, undefined, 0);
  }

  /** An element's own field was written. Unless its new owner gave it a place, it must not keep its old one. */
  #reparented(write: EntityWrite, parent: unknown): void {
    const { field, key, target } = this.container;
    const { entity, type, kind } = write.change;
    if (!type.isA(target.type) || this.#taken.get(write.flush)?.has(entity)) return;
    if (parent instanceof field.entity.describedType && key?.columns.some(isUnshared)) {
      throw new InvalidValueError(`${field.fullName} needs a key for the ${type.name}. Put it in the map yourself.`, {
        entity: field.entity.name,
        field: field.path,
      });
    }
    if (kind === 'update') this.#clearPlace(write);
  }

  #clearPlace(sink: ColumnSink): void {
    const { key, position } = this.container;
    for (const column of key?.columns ?? (position ? [position.column] : []))
      if (column.nullable && isUnshared(column)) sink.set(column, null);
  }

  /** Such a key must not stay behind in an element's row, where it would keep its target from being removed. */
  get #keyMayRefer(): boolean {
    const { field, key } = this.container;
    return key !== undefined && field.key!.kind !== 'basic' && key.columns.some(isUnshared);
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
    if (!owner) return this.#clearPlace(sink);
    key?.write((entry as unknown[])[0], sink, related);
    if (position) sink.set(position.column, position.base + index);
  }
}

/** No field of the element writes it too. */
const isUnshared = (column: Column): boolean => claimsOn(column).filter(({ writes }) => writes).length <= 1;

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
