import type { ClassMapping } from '../model/class-mapping';
import type { ClassStrategy } from '../model/strategies';
import type { Mapper } from '../resolve/mapper';

/** `full`: a table with all of the class's fields. It serves root classes, and table-per-class subclasses. */
export class FullClassStrategy implements ClassStrategy {
  map(mapping: ClassMapping, mapper: Mapper): void {
    mapping.useOwnTable(mapper.entityTable(mapping));
  }
}

/** `flat`: the superclass's table. */
export class FlatClassStrategy implements ClassStrategy {
  map(mapping: ClassMapping): void {
    mapping.useSuperclassTable();
  }
}

/** `vertical`: a table for the class's own fields, joined to its superclass's. */
export class VerticalClassStrategy implements ClassStrategy {
  map(mapping: ClassMapping, mapper: Mapper): void {
    mapping.useJoinedTable(mapper.entityTable(mapping));
  }
}

/** `none`: no table. For an abstract class whose subclasses each have their own. */
export class NoneClassStrategy implements ClassStrategy {
  map(): void {
    // The mapping starts out without tables.
  }
}
