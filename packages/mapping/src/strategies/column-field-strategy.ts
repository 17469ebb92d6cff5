import { InvalidValueError } from '@perdure/config';
import type { FetchStep } from '@perdure/kernel';
import type { FieldMetaData } from '@perdure/metadata';
import type { Column } from '@perdure/sql';
import type { EntityWrite } from '../flush/entity-write';
import type { ClassMapping } from '../model/class-mapping';
import { claimsOn } from '../model/mapping-repository';
import type { FieldStrategy } from '../model/strategies';
import type { ValueMapping } from '../model/value-mapping';
import { mapValue, placeInEntity } from '../resolve/map-values';
import type { Mapper } from '../resolve/mapper';
import type { Read, ReadScope } from '../select/read-scope';

/** A field that lies in its entity's own rows: a basic value, a to-one relation, or an embeddable's presence. */
export class ColumnFieldStrategy implements FieldStrategy {
  value!: ValueMapping;
  /** Told of each value that is written: the inverse sides that keep map keys or positions in the same row. */
  readonly observers: ((write: EntityWrite, state: unknown) => void)[] = [];
  #field!: FieldMetaData;
  /** Ids and versions are written with the row itself. */
  #writes = true;
  /** Some of its columns may be read-only. */
  #namesJoinColumns = false;
  /** The embeddables with a null indicator that this field is, or is the indicator of. */
  #indicated: (readonly [embedded: FieldMetaData, indicator: FieldMetaData])[] = [];

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper): void {
    this.#field = field;
    this.#writes = !field.id && !field.version && field.mapsId.length === 0;
    this.#namesJoinColumns = field.annotations.has('JoinColumn');
    this.value ??= mapValue(mapper, field.value, placeInEntity(mapper, owner, field));
    this.#indicated = [...mapper.indicators].filter((pair) => pair.includes(field));
  }

  select(scope: ReadScope, step: FetchStep | undefined): Read {
    return this.value.read(scope, step);
  }

  insert(write: EntityWrite, state: unknown): void {
    for (const observer of this.observers) observer(write, state);
    if (!this.#writes) return;
    for (const [embedded, indicator] of this.#indicated) assertIndicated(write, embedded, indicator);
    this.value.write(state, this.#namesJoinColumns ? this.#writable(write, 'insert') : write, write.related);
  }

  update(write: EntityWrite, state: unknown): void {
    const field = this.#field;
    for (const observer of this.observers) observer(write, state);
    for (const [embedded, indicator] of this.#indicated) assertIndicated(write, embedded, indicator);
    this.value.write(state, field.relation ? this.#writable(write, 'update', state === null) : write, write.related);
  }

  /** Leaves out a relation's read-only columns. Clearing it also spares those that other keys depend on. */
  #writable(
    write: EntityWrite,
    kind: 'insert' | 'update',
    clearing = false,
  ): { set(column: Column, value: unknown): void } {
    const ownClaim = (column: Column) => claimsOn(column).find(({ field }) => field === this.#field);
    const spared = clearing ? this.#spared(write) : [];
    return {
      set: (column, value) =>
        void (ownClaim(column)?.readOnly?.[kind] || spared.includes(column) || write.set(column, value)),
    };
  }

  /** One null column clears a relation, so it spares those that other fields write, or at least those they need. */
  #spared({ change }: EntityWrite): readonly Column[] {
    const { columns } = this.value;
    const others = (column: Column): FieldMetaData[] =>
      claimsOn(column).flatMap(({ field, type, writes }) =>
        field && field !== this.#field && (writes || field.id || field.relation) && change.type.isA(type)
          ? [field]
          : [],
      );
    const shared = columns.filter((column) => others(column).length > 0);
    const needed = shared.filter((column) => others(column).some(({ nullable }) => !nullable));
    return [shared, needed].find(({ length }) => length < columns.length) ?? [];
  }
}

/** With its indicator null, the embeddable would be stored and then read back as absent. */
function assertIndicated({ change: { after } }: EntityWrite, embedded: FieldMetaData, indicator: FieldMetaData): void {
  if (after[embedded.slot] === null || after[indicator.slot] !== null) return;
  throw new InvalidValueError(`Its null indicator ${indicator.path} is null, so ${embedded.path} itself must be.`);
}
