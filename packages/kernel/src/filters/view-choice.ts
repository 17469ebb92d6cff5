import { isDeepStrictEqual } from 'node:util';
import { describeValue, IllegalArgumentError, isPlainObject } from '@perdure/config';

/** As a tenant: the manager sees and writes every tenant's rows. With a schema for each, it uses the default schema. */
export const ALL_TENANTS: unique symbol = Symbol('ALL_TENANTS');

export type Tenant = string | number | bigint;
export type FilterParameters = Readonly<Record<string, unknown>>;

/** What a manager sees. What is left out comes from the context or transaction that it is made in. */
export interface ManagerOptions {
  tenant?: Tenant | typeof ALL_TENANTS | undefined;
  /** By name: a filter's parameters, or just whether it is on. */
  filters?: Readonly<Record<string, FilterParameters | boolean>>;
}

export const MANAGER_OPTIONS = ['tenant', 'filters'] as const;

/** The same, checked and with what it inherits. */
export interface ViewChoice {
  readonly tenant: ManagerOptions['tenant'];
  readonly filters: ReadonlyMap<string, FilterParameters | false>;
}

export const DEFAULT_CHOICE: ViewChoice = { tenant: undefined, filters: new Map() };

export function choose(inherited: ViewChoice, options: ManagerOptions | undefined): ViewChoice {
  if (options === undefined || !('tenant' in options || options.filters !== undefined)) return inherited;
  // A tenant that was looked for and not found must not fall back on another.
  const tenant = 'tenant' in options ? checkTenant(options.tenant) : inherited.tenant;
  if (options.filters === undefined) return { tenant, filters: inherited.filters };
  if (!isPlainObject(options.filters))
    throw new IllegalArgumentError(`"filters" is an object of filters by name, not ${describeValue(options.filters)}.`);
  const filters = new Map(inherited.filters);
  for (const [name, given] of Object.entries(options.filters)) {
    if (typeof given !== 'boolean' && !isPlainObject(given)) {
      throw new IllegalArgumentError(
        `The filter "${name}" takes true, false or an object of its parameters, not ${describeValue(given)}.`,
      );
    }
    filters.set(name, given !== false && { ...(given === true ? {} : (given as FilterParameters)) });
  }
  return { tenant, filters };
}

export function checkTenant(tenant: unknown): ViewChoice['tenant'] {
  const isId =
    (typeof tenant === 'string' && tenant !== '') || Number.isSafeInteger(tenant) || typeof tenant === 'bigint';
  if (isId || tenant === undefined || tenant === ALL_TENANTS) return tenant as ViewChoice['tenant'];
  throw new IllegalArgumentError(`A tenant is a string, a whole number or ALL_TENANTS, not ${describeValue(tenant)}.`);
}

export function isSameChoice(a: ViewChoice, b: ViewChoice): boolean {
  const names = new Set([...a.filters.keys(), ...b.filters.keys()]);
  return (
    a.tenant === b.tenant && [...names].every((name) => isDeepStrictEqual(a.filters.get(name), b.filters.get(name)))
  );
}
