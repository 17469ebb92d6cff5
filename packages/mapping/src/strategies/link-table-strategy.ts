import type { FetchStep } from '@perdure/kernel';
import type { FieldMetaData } from '@perdure/metadata';
import type { EntityWrite } from '../flush/entity-write';
import type { ClassMapping } from '../model/class-mapping';
import type { Join } from '../model/join';
import type { FieldStrategy } from '../model/strategies';
import type { ValueMapping } from '../model/value-mapping';
import { mapLinkTable } from '../resolve/map-to-one';
import type { Mapper } from '../resolve/mapper';
import type { Read, ReadScope } from '../select/read-scope';

/**
 * A to-one relation in a join table. The table counts among its entity's optional tables, so it is read, queried
 * and deleted as they are. It has a row exactly while the relation is set.
 */
export class LinkTableStrategy implements FieldStrategy {
  value!: ValueMapping;
  #ownerJoin!: Join;

  map(field: FieldMetaData, _owner: ClassMapping, mapper: Mapper): void {
    ({ value: this.value, ownerJoin: this.#ownerJoin } = mapLinkTable(mapper, field));
  }

  select(scope: ReadScope, step: FetchStep | undefined): Read {
    return this.value.read(scope, step);
  }

  insert(write: EntityWrite, state: unknown): void {
    if (state === null) return;
    const row = write.insert(this.#ownerJoin.columns[0].table);
    this.#ownerJoin.write(write.change.entity, row, write.related);
    this.value.write(state, row, write.related);
  }

  /** A new row takes the old one's place, so that owners can swap targets that are unique. */
  update(write: EntityWrite, state: unknown): void {
    const row = write.delete(this.#ownerJoin.columns[0].table);
    this.#ownerJoin.write(write.change.entity, row.matching, write.related);
    for (const column of this.value.columns) row.holding.set(column, write.storedValue(column));
    this.insert(write, state);
  }
}
