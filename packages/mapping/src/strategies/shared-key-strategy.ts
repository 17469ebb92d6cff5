import { InvalidValueError } from '@perdure/config';
import { type FetchStep, PendingKey } from '@perdure/kernel';
import { deepEqual, type FieldMetaData, type Key, ROW_KEY } from '@perdure/metadata';
import { Select, type SqlSession } from '@perdure/sql';
import type { EntityWrite, FlushRows } from '../flush/entity-write';
import type { ClassMapping } from '../model/class-mapping';
import type { RelationValue } from '../model/relation-value';
import type { FieldStrategy } from '../model/strategies';
import { mapSharedKey } from '../resolve/map-to-one';
import type { Mapper } from '../resolve/mapper';
import { hasAnyKey } from '../select/entity-finder';
import { openEntity } from '../select/entity-source';
import type { Read, ReadScope } from '../select/read-scope';

/**
 * A one-to-one on `@PrimaryKeyJoinColumn`: its target is whichever row has the owner's id. There is nothing to
 * write, so a value that reading would not give back is refused.
 */
export class SharedKeyStrategy implements FieldStrategy {
  value!: RelationValue;
  /** A new owner may meet a target that was stored before it. */
  readsBack = false;
  #field!: FieldMetaData;
  #owner!: ClassMapping;
  /** The keys of the owners whose relation a flush clears. */
  readonly #cleared = new WeakMap<FlushRows, Key[]>();

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper): void {
    this.#field = field;
    this.#owner = owner;
    this.readsBack = field.nullable;
    this.value = mapSharedKey(mapper, owner, field);
  }

  select(scope: ReadScope, step: FetchStep | undefined): Read {
    return this.value.read(scope, step);
  }

  insert({ change, related }: EntityWrite, target: unknown): void {
    if (target === null) return;
    this.value.join.keyColumns.forEach((column, part) => {
      const own = related.keyPart(change.entity, this.#owner.primary.keyColumns.indexOf(column));
      const other = related.keyPart(target as object, part);
      if (own === other || (!(own instanceof PendingKey || other instanceof PendingKey) && deepEqual(own, other)))
        return;
      throw new InvalidValueError(
        `It joins on the id, so its ${this.#field.value.target!.name} must have the same id as its owner. ` +
          'Assign that id, or derive one id from the other with @MapsId.',
      );
    });
  }

  update(write: EntityWrite, target: unknown): void {
    if (target !== null) return this.insert(write, target);
    const keys = this.#cleared.get(write.flush) ?? [];
    this.#cleared.set(write.flush, keys);
    if (keys.push(write.change.after[ROW_KEY] as Key) === 1)
      write.afterwards((session) => this.#assertGone(session, keys));
  }

  async #assertGone(session: SqlSession, keys: readonly Key[]): Promise<void> {
    const field = this.#field;
    const select = new Select(this.#owner.table.group.dictionary);
    const owners = openEntity(select, this.#owner, 'from', { exact: true });
    this.value.openTarget(select, 'inner', owners.column);
    const statement = select.dictionary.render(select.where(hasAnyKey(owners)).toSql());
    if ((await session.query(statement.text, statement.bind(keys))).length === 0) return;
    throw new InvalidValueError(
      `${field.fullName} joins on the id, so it cannot be cleared while its ${field.value.target!.name} exists. ` +
        'Remove that too, or add orphanRemoval: true.',
      { entity: field.entity.name, field: field.path },
    );
  }
}
