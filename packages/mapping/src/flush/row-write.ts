import { describeValue, InvalidValueError } from '@perdure/config';
import { PendingKey } from '@perdure/kernel';
import { deepEqual } from '@perdure/metadata';
import type { Column, Table } from '@perdure/sql';
import type { ColumnSink } from '../model/value-mapping';
import type { EntityWrite } from './entity-write';

const NO_COLUMNS: readonly Column[] = [];

/** One row to insert, or the rows to update or delete that match some values. Values are canonical. */
export class RowWrite implements ColumnSink {
  /** By `Column.index`; `undefined` where the column is left alone. */
  readonly values: unknown[];
  whereColumns: readonly Column[] = NO_COLUMNS;
  whereValues: readonly unknown[] = NO_COLUMNS;
  /** Matching no row means that another transaction got there first. */
  checked = false;
  /** Takes the place of an update that matches no row, in a table where an entity's row is optional. */
  orInsert: (() => RowWrite) | undefined = undefined;
  /** The id that the database generates as it inserts this row. */
  generates: { readonly column: Column; readonly key: PendingKey } | undefined = undefined;
  /** Some values are `PendingKey`s. */
  pending = false;
  /** A write that must come first for a reason that the values do not show. */
  after: RowWrite | undefined = undefined;
  #stored: Map<Column, unknown> | undefined = undefined;

  constructor(
    readonly kind: 'insert' | 'update' | 'delete',
    readonly table: Table,
    /** The entity on whose behalf it is written. */
    readonly owner: EntityWrite,
    /** It is that entity's own row, as opposed to a container's. */
    readonly own = false,
  ) {
    this.values = kind === 'delete' ? [] : new Array<unknown>(table.columns.length);
  }

  /** Fields that share a column must agree on it; a null gives way to a value. */
  set(column: Column, value: unknown): void {
    const earlier = this.values[column.index];
    if (earlier !== undefined && earlier !== null) {
      if (value === null || deepEqual(earlier, value)) return;
      throw new InvalidValueError(
        `It shares column ${String(column)} with another field, and they disagree: ${describeValue(value)} against ${describeValue(earlier)}.`,
      );
    }
    if (typeof value === 'object' && value instanceof PendingKey) this.pending = true;
    this.values[column.index] = value;
  }

  /** Narrows an update or delete. A null value matches null. */
  where(columns: readonly Column[], values: readonly unknown[]): this {
    this.whereColumns = this.whereColumns.length === 0 ? columns : [...this.whereColumns, ...columns];
    this.whereValues = this.whereValues.length === 0 ? values : [...this.whereValues, ...values];
    for (const value of values) this.pending ||= value instanceof PendingKey;
    return this;
  }

  /** Takes what a `ValueMapping` writes as conditions. */
  get matching(): ColumnSink {
    return { set: (column, value) => void this.where([column], [value]) };
  }

  /** Takes what a `ValueMapping` writes as what the row holds now, which decides the order of writes. */
  get holding(): ColumnSink {
    return { set: (column, value) => void (this.#stored ??= new Map()).set(column, value) };
  }

  /** `undefined` where it is not known. */
  valueBefore(column: Column): unknown {
    if (this.kind === 'insert') return undefined;
    if (this.#stored?.has(column)) return this.#stored.get(column);
    const at = this.whereColumns.indexOf(column);
    if (at >= 0) return this.whereValues[at];
    return this.own ? this.owner.storedValue(column) : undefined;
  }

  valueAfter(column: Column): unknown {
    if (this.generates?.column === column) return this.generates.key;
    const value = this.values[column.index];
    return value === undefined && this.kind === 'update' ? this.valueBefore(column) : value;
  }

  sets(columns: readonly Column[]): boolean {
    return columns.some(({ index }) => this.values[index] !== undefined);
  }

  /** Whether a write of the same table has the same part in a flush, and the same shape. */
  isLike(other: RowWrite): boolean {
    const { values, whereColumns, whereValues } = this;
    if (other.kind !== this.kind || other.own !== this.own || other.whereColumns.length !== whereColumns.length)
      return false;
    for (let index = 0; index < values.length; index++)
      if ((values[index] === undefined) !== (other.values[index] === undefined)) return false;
    for (let at = 0; at < whereColumns.length; at++) {
      if (
        whereColumns[at] !== other.whereColumns[at] ||
        (whereValues[at] === null) !== (other.whereValues[at] === null)
      )
        return false;
    }
    return true;
  }

  /** Equal for the writes of one table and kind that can share a statement. */
  get shape(): string | number {
    const { values, whereColumns, whereValues } = this;
    let mask = 0;
    let shape = '';
    for (let index = 0; index < values.length; index++) {
      if (values[index] === undefined) continue;
      if (index < 30) mask |= 1 << index;
      else shape += `${index},`;
    }
    for (let at = 0; at < whereColumns.length; at++) {
      shape += `${whereValues[at] === null ? '!' : whereColumns[at].verbatim ? '~' : '='}${whereColumns[at].index}`;
    }
    return shape === '' ? mask : `${mask}:${shape}`;
  }
}
