import { type EntityChange, PendingKey, type RelatedKeys } from '@perdure/kernel';
import { type FieldMetaData, locateError, ROW_VERSION } from '@perdure/metadata';
import type { Column, SqlSession, Table } from '@perdure/sql';
import type { ClassMapping, EntityTable } from '../model/class-mapping';
import type { ColumnSink } from '../model/value-mapping';
import { RowWrite } from './row-write';

/** What the entities of one flush share while their rows are prepared. */
export interface FlushRows {
  readonly related: RelatedKeys;
  readonly rows: RowWrite[];
  /** Run once every entity has prepared its rows. */
  readonly later: (() => void)[];
  /** Run in order once the rows are written. */
  readonly afterwards: ((session: SqlSession) => Promise<void>)[];
  writeOf(entity: object): EntityWrite | undefined;
}

/** Prepares the rows for one entity's change. Strategies are handed this to say what to write. */
export class EntityWrite implements ColumnSink {
  /** The row of the mapping's first table, which for most classes is the only one. */
  #first: RowWrite | undefined = undefined;
  /** Those of the others, by their place among the tables. */
  #others: (RowWrite | undefined)[] | undefined = undefined;

  constructor(
    readonly change: EntityChange,
    readonly mapping: ClassMapping,
    readonly flush: FlushRows,
  ) {}

  get related(): RelatedKeys {
    return this.flush.related;
  }

  /** Sets a column of one of the entity's own tables. */
  set(column: Column, value: unknown): void {
    const { tables } = this.mapping;
    const index = this.#tableOf(column);
    const part = this.change.kind === 'update' ? tables[index].keyColumns.indexOf(column) : -1;
    if (part < 0) return this.#row(index).set(column, value);
    // A relation may share a column with the id, which never changes; all it can do is agree with it.
    const check = new RowWrite('insert', column.table, this);
    check.set(column, this.#keyPart(part));
    check.set(column, value);
  }

  /** A row of another table, such as a container's. The flush orders it by its foreign keys. */
  insert(table: Table): RowWrite {
    return this.#add(new RowWrite('insert', table, this));
  }

  update(table: Table): RowWrite {
    return this.#add(new RowWrite('update', table, this));
  }

  delete(table: Table): RowWrite {
    return this.#add(new RowWrite('delete', table, this));
  }

  /** Runs statements of a strategy's own, in the same transaction, after all rows are written. */
  afterwards(work: (session: SqlSession) => Promise<void>): void {
    this.flush.afterwards.push(work);
  }

  storedValue(column: Column): unknown {
    const { before } = this.change;
    return before && this.mapping.columnValue(column, before, this.related);
  }

  prepare(): void {
    const { change, mapping } = this;
    const { kind, before, after } = change;
    if (kind !== 'update') for (let index = 0; index < mapping.tables.length; index++) this.#row(index);
    const strategies = mapping.strategiesBySlot;
    let field: FieldMetaData | undefined;
    try {
      for (field of kind === 'update' ? change.changed : change.type.slots) {
        const strategy = strategies[field.slot];
        const state = after[field.slot];
        if (kind === 'update') strategy.update(this, state, before![field.slot]);
        else if (kind === 'delete') strategy.delete?.(this, state);
        else if (state !== undefined && field.insertable) strategy.insert(this, state);
      }
    } catch (error) {
      throw field ? locateError(error, field.entity.name, field.path) : error;
    }
    if (kind === 'insert') mapping.base.discriminator?.insert?.(this);
    if (mapping.versionColumns.length > 0) this.#version();
    for (let each: ClassMapping | undefined = mapping; each; each = each.superclass) each.strategy.write?.(this);
  }

  /** Hands the entity's own rows to the flush, now that no strategy will add to them. */
  finish(): void {
    const { tables } = this.mapping;
    for (let index = 0; index < tables.length; index++) {
      const row = this.#rowAt(index);
      if (row && !(row.kind === 'insert' && tables[index].optional && isBlank(row, tables[index]))) this.#add(row);
    }
  }

  #tableOf({ table }: Column): number {
    let index = 0;
    while (this.mapping.tables[index].table !== table) index++;
    return index;
  }

  #add(row: RowWrite): RowWrite {
    this.flush.rows.push(row);
    return row;
  }

  #keyPart(part: number): unknown {
    return this.flush.related.keyPart(this.change.entity, part);
  }

  #key(): unknown[] {
    // Sized at once: growing an empty array would reserve room for 17.
    const parts = new Array<unknown>(this.change.type.identity.parts.length);
    for (let part = 0; part < parts.length; part++) parts[part] = this.#keyPart(part);
    return parts;
  }

  #rowAt(index: number): RowWrite | undefined {
    return index === 0 ? this.#first : this.#others?.[index];
  }

  #place(index: number, row: RowWrite | undefined): void {
    if (index === 0) this.#first = row;
    else (this.#others ??= new Array<RowWrite | undefined>(this.mapping.tables.length))[index] = row;
  }

  #row(index: number): RowWrite {
    let row = this.#rowAt(index);
    if (row) return row;
    const { kind } = this.change;
    const own = this.mapping.tables[index];
    this.#place(index, (row = new RowWrite(kind, own.table, this, true)));
    if (kind === 'insert') return this.#withKey(row, own);
    row.where(own.keyColumns, this.#key()).checked = kind === 'update' || !own.optional;
    if (own.optional && kind === 'update') row.orInsert = this.#missingRow.bind(this, row, own);
    return row;
  }

  #withKey(row: RowWrite, { keyColumns }: EntityTable): RowWrite {
    for (let part = 0; part < keyColumns.length; part++) {
      const column = keyColumns[part];
      const key = this.#keyPart(part);
      if (column.identity && key instanceof PendingKey) row.generates = { column, key };
      else row.set(column, key);
    }
    return row;
  }

  #missingRow(update: RowWrite, own: EntityTable): RowWrite {
    const row = this.#withKey(new RowWrite('insert', own.table, this, true), own);
    update.values.forEach((value, index) => (row.values[index] = value));
    return row;
  }

  #version(): void {
    const { versionColumns: columns, version, type } = this.mapping;
    const { kind, before, after } = this.change;
    const previous = before && (columns.length === 1 ? [before[ROW_VERSION]] : (before[ROW_VERSION] as unknown[]));
    const next = kind === 'delete' ? undefined : version!.next?.(previous, columns);
    for (let at = 0; at < columns.length; at++) {
      const column = columns[at];
      const row = this.#row(this.#tableOf(column));
      if (next) row.set(column, next[at]);
      if (!previous) continue;
      row.where([column], [previous[at]]);
      // A value shows that the row was there, so its absence is a conflict.
      if (previous[at] !== null) {
        row.orInsert = undefined;
        row.checked = true;
      }
    }
    if (next) {
      after[ROW_VERSION] = next.length === 1 ? next[0] : next;
      if (type.versionField) after[type.versionField.slot] = next[0];
    } else if (kind === 'update') {
      for (let index = 0; index < this.mapping.tables.length; index++) {
        const row = this.#rowAt(index);
        if (!row || row.sets(row.table.columns)) continue;
        // An UPDATE that is only there to test a table must still set something. An empty optional row needs none.
        const at = columns.findIndex((column) => column.table === row.table && !column.verbatim);
        if (at < 0 || row.orInsert) this.#place(index, undefined);
        else row.set(columns[at], previous![at]);
      }
    }
  }
}

/** An optional row that would hold nothing but its key is not worth having. */
function isBlank(row: RowWrite, { table, keyColumns }: EntityTable): boolean {
  return table.columns.every((column) => {
    const value = row.values[column.index];
    return keyColumns.includes(column) || value === null || (value === undefined && column.defaultSql === undefined);
  });
}
