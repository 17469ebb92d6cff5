import { IllegalStateError } from '@perdure/config';
import { type ClassMetaData, TENANT_FILTER } from '@perdure/metadata';
import type { Model } from '../context/model';
import { EntityArguments } from '../queries/arguments';
import type { FilterSet, StoreFilter, StoreView } from '../store/store-view';
import type { DeclaredFilter } from './declared-filters';
import type { FilterParameters, ViewChoice } from './view-choice';

export type ActiveFilter = DeclaredFilter & StoreFilter;

export class ActiveFilters implements FilterSet {
  /** The root classes whose stored state can hide or show entities of other classes. */
  readonly reads: ReadonlySet<ClassMetaData>;
  /** Those that take values from the application, which may go on to edit them. */
  readonly parameterized: readonly ActiveFilter[];
  readonly #roots: ReadonlySet<ClassMetaData>;

  constructor(readonly filters: readonly ActiveFilter[]) {
    this.reads = new Set(filters.flatMap(({ local, query }) => (local ? [] : [...query.reads])));
    this.parameterized = filters.filter(({ name, shape }) => name !== TENANT_FILTER && shape.parameters.length > 0);
    this.#roots = new Set(filters.map(({ type }) => type.root));
  }

  hides(type: ClassMetaData): boolean {
    return this.#roots.has(type.root);
  }
}

/** One manager's tenant and filters, with their values. */
export class View implements StoreView {
  readonly #arguments = new Map<StoreFilter, readonly unknown[]>();

  constructor(
    private readonly model: Model,
    readonly choice: ViewChoice,
    readonly filterSet: ActiveFilters,
    /** By name, for the filters that are on; `undefined` for one that is on by default and was given no values. */
    private readonly values: ReadonlyMap<string, FilterParameters | undefined>,
    readonly schema: string | undefined,
  ) {
    for (const filter of filterSet.parameterized) if (values.get(filter.name)) this.argumentsOf(filter);
  }

  isOn(name: string): boolean {
    return this.values.has(name);
  }

  argumentsOf(filter: StoreFilter): readonly unknown[] {
    let args = this.#arguments.get(filter);
    if (!args) this.#arguments.set(filter, (args = this.#bind(filter as ActiveFilter)));
    return args;
  }

  #bind({ name, type, shape, query }: ActiveFilter): unknown[] {
    const given = this.values.get(name);
    if (!given) throw name === TENANT_FILTER ? noTenant(type) : noValues(type, name);
    const keys = new EntityArguments(this.model);
    const values = shape.parameters.map((parameter) => given[parameter]);
    const args = query.binders.map((bind) => bind(values, keys));
    keys.assertKeyed();
    return args;
  }
}

export function noTenant({ name }: ClassMetaData): IllegalStateError {
  return new IllegalStateError(
    `Each ${name} belongs to a tenant, and this entity manager has none. Give it { tenant }, or { tenant: ALL_TENANTS }.`,
    { entity: name },
  );
}

function noValues({ name }: ClassMetaData, filter: string): IllegalStateError {
  return new IllegalStateError(
    `The filter "${filter}" of ${name} is on, and this entity manager has no values for its parameters. Give them in "filters", or turn it off there.`,
    { entity: name },
  );
}
