import { InvalidValueError } from '@perdure/config';
import type { FetchStep, RelatedKeys } from '@perdure/kernel';
import type { ClassMetaData, FieldMetaData, StateRow } from '@perdure/metadata';
import type { Column } from '@perdure/sql';
import { asFunction, type Read, type ReadScope, rowReader } from '../select/read-scope';
import type { Join } from './join';

export interface ColumnSink {
  set(column: Column, value: unknown): void;
}

/** Lays one value, element or map key out in the columns of a row. */
export interface ValueMapping {
  readonly columns: readonly Column[];
  /** For a relation. */
  readonly join?: Join;
  /** For an embeddable that is an element or map key: its fields' values. */
  readonly fields?: ReadonlyMap<FieldMetaData, ValueMapping>;
  /** For a single embeddable: the columns that are all null exactly when it is. None if it never is. */
  readonly nullColumns?: readonly Column[];
  /** `state` may be null. */
  write(state: unknown, sink: ColumnSink, related: RelatedKeys): void;
  read(scope: ReadScope, step?: FetchStep): Read;
}

/** A basic value, whose state is its column's value, or an array of its columns' values. */
export class BasicValue implements ValueMapping {
  constructor(readonly columns: readonly Column[]) {}

  write(state: unknown, sink: ColumnSink): void {
    const { columns } = this;
    if (columns.length === 1) sink.set(columns[0], state);
    else columns.forEach((column, index) => sink.set(column, state === null ? null : (state as unknown[])[index]));
  }

  read(scope: ReadScope): Read {
    // A version's column is read verbatim for the version itself; its field takes the decoded instant.
    const reads = this.columns.map((column) => scope.read(column, { ...column, verbatim: false }));
    if (reads.length === 1) return reads[0];
    return (raw) => {
      const values = reads.map(({ at, decode }) => decode(raw[at]));
      return values.every((value) => value === null) ? null : values;
    };
  }
}

/** Whether a single embeddable is there. Its fields have mappings of their own. */
export class EmbeddedPresence implements ValueMapping {
  readonly columns: readonly Column[];

  constructor(
    /** A column that exists only to say so. */
    private readonly indicator: Column | undefined,
    /** Asked for late, as the embeddable's fields are mapped after it. */
    private readonly telling: () => readonly Column[],
  ) {
    this.columns = indicator ? [indicator] : [];
  }

  get nullColumns(): readonly Column[] {
    return this.indicator ? this.columns : this.telling();
  }

  write(state: unknown, sink: ColumnSink): void {
    if (this.indicator) sink.set(this.indicator, state === null ? null : 1);
  }

  read(scope: ReadScope): Read {
    const positions = this.nullColumns.map((column) => scope.read(column).at);
    if (positions.length === 0) return () => true;
    return (raw) => (positions.some((at) => raw[at] !== null) ? true : null);
  }
}

/** An embeddable as an element or map key: its state is a row of its own. */
export class EmbeddedRow implements ValueMapping {
  readonly columns: readonly Column[];

  constructor(
    private readonly type: ClassMetaData,
    readonly fields: ReadonlyMap<FieldMetaData, ValueMapping>,
  ) {
    this.columns = [...new Set([...fields.values()].flatMap((value) => value.columns))];
  }

  write(state: unknown, sink: ColumnSink, related: RelatedKeys): void {
    const row = state as StateRow;
    for (const [field, value] of this.fields) {
      if (row[field.slot] === null && !field.nullable && !(field.parent && row[field.parent.slot] === null)) {
        throw new InvalidValueError(
          `${field.fullName} is required, but an element has none. Give it a value, or declare it nullable.`,
          {
            entity: field.entity.name,
            field: field.path,
          },
        );
      }
      value.write(row[field.slot], sink, related);
    }
  }

  read(scope: ReadScope): Read {
    const slots = this.type.slots.map((field) => this.fields.get(field)!.read(scope));
    return asFunction(rowReader(this.type, undefined, undefined, slots));
  }
}
