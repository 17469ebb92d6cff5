import type { ClassMetaData } from '@perdure/metadata';
import type { CheckedQuery } from '@perdure/query';

/** A condition that the entities of a class and its subclasses must meet to be seen. */
export interface StoreFilter {
  readonly type: ClassMetaData;
  /** A select of the class, whose `where` is the condition. */
  readonly query: CheckedQuery;
  /** Equal in any process for filters that decide alike, given the same arguments. */
  readonly description: string;
}

/** The filters that are on. Managers whose values call for the same SQL share one, so a store can keep its SQL by it. */
export interface FilterSet {
  readonly filters: readonly StoreFilter[];
  /** Whether any entity of the class's hierarchy may be hidden. */
  hides(type: ClassMetaData): boolean;
}

/** The part of the stored data that one manager sees. */
export interface StoreView {
  readonly filterSet: FilterSet;
  /** Where its tenant's tables are, if each tenant has a schema. */
  readonly schema: string | undefined;
  /** The arguments of one of the set's filters. Throws if the manager was not given its values. */
  argumentsOf(filter: StoreFilter): readonly unknown[];
}
