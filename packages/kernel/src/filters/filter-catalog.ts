import { IllegalArgumentError, IllegalStateError, suggest } from '@perdure/config';
import { type ClassMetaData, type Metamodel, TENANT_FILTER } from '@perdure/metadata';
import { type CheckedQuery, checkStatement, signatureOf } from '@perdure/query';
import { LRUCache } from 'lru-cache';
import type { Model } from '../context/model';
import { groupBy } from '../fetch/grouping';
import type { DeclaredFilter } from './declared-filters';
import { ActiveFilters, View } from './view';
import { ALL_TENANTS, type FilterParameters, type Tenant, type ViewChoice } from './view-choice';

const MAX_FILTER_SETS = 64;
/** PostgreSQL cuts longer names short, which could give two tenants one schema. */
const MAX_SCHEMA_BYTES = 63;

interface NamedFilter {
  readonly parts: readonly DeclaredFilter[];
  readonly parameters: readonly string[];
}

/** A factory's filters and tenancy. It makes each manager's view. */
export class FilterCatalog {
  /** Managers can differ in what they see. */
  readonly inUse: boolean;
  readonly #named = new Map<string, NamedFilter>();
  #sets: LRUCache<string, ActiveFilters> | undefined;

  constructor(
    private readonly metamodel: Metamodel,
    private readonly declared: readonly DeclaredFilter[],
    /** Set where each tenant has a schema. */
    readonly schemaPrefix: string | undefined,
  ) {
    for (const [name, parts] of groupBy(declared, (filter) => filter.name))
      this.#named.set(name, { parts, parameters: [...new Set(parts.flatMap(({ shape }) => shape.parameters))] });
    this.inUse = declared.length > 0 || schemaPrefix !== undefined;
  }

  /** How the filters of a root class's hierarchy decide, whether or not they are on; `undefined` if it has none. */
  dependenceOf(root: ClassMetaData): 'row' | 'anything' | undefined {
    const own = this.declared.filter(({ type }) => type.root === root);
    return own.length === 0 ? undefined : own.every(({ local }) => local) ? 'row' : 'anything';
  }

  check({ tenant, filters }: ViewChoice): void {
    if (tenant !== undefined && !this.#named.has(TENANT_FILTER) && this.schemaPrefix === undefined) {
      throw new IllegalArgumentError(
        'This unit has no tenants. Mark a field with @TenantId(), or set Tenancy to "schema".',
      );
    }
    for (const [name, given] of filters) {
      const filter = name === TENANT_FILTER ? undefined : this.#named.get(name);
      if (!filter) {
        const hint = name === TENANT_FILTER ? ' Use the "tenant" option.' : suggest(name, this.#named.keys());
        throw new IllegalArgumentError(`No filter that can be switched is named "${name}".${hint}`);
      }
      if (given) checkParameters(name, filter.parameters, given);
    }
  }

  viewOf(model: Model, choice: ViewChoice): View | undefined {
    this.check(choice);
    if (!this.inUse) return undefined;
    const active = new Map<string, FilterParameters | undefined>();
    let key = '';
    for (const [name, { parts, parameters }] of this.#named) {
      const given = name === TENANT_FILTER ? tenantParameters(choice) : choice.filters.get(name);
      const isOn = given === undefined ? parts[0].enabled : given !== false;
      if (isOn) active.set(name, given || (parameters.length === 0 ? {} : undefined));
      key += isOn ? `+${given ? signatureOf(parameters.map((each) => given[each])) : ''},` : '-,';
    }
    const sets = (this.#sets ??= new LRUCache({ max: MAX_FILTER_SETS }));
    let set = sets.get(key);
    if (!set) sets.set(key, (set = this.#activate(active)));
    return new View(model, choice, set, active, this.#schemaFor(choice));
  }

  schemaOf(tenant: Tenant): string {
    const schema = `${this.schemaPrefix}${tenant}`;
    if (Buffer.byteLength(schema) <= MAX_SCHEMA_BYTES && /^(?!pg_|information_schema$)[\w-]+$/.test(schema))
      return schema;
    throw new IllegalArgumentError(
      `The tenant ${JSON.stringify(String(tenant))} cannot name a schema. With its prefix it may have ${MAX_SCHEMA_BYTES} ASCII letters, digits, hyphens and underscores.`,
    );
  }

  #schemaFor({ tenant }: ViewChoice): string | undefined {
    if (this.schemaPrefix === undefined || tenant === ALL_TENANTS) return undefined;
    if (tenant !== undefined) return this.schemaOf(tenant);
    throw new IllegalStateError(
      'Each tenant has its own schema, and this entity manager has no tenant. Give it { tenant }, or { tenant: ALL_TENANTS } for the default schema.',
    );
  }

  #activate(active: ReadonlyMap<string, FilterParameters | undefined>): ActiveFilters {
    const filters = this.declared
      .filter(({ name }) => active.has(name))
      .map((filter) => {
        const given = active.get(filter.name);
        const signature = given && signatureOf(filter.shape.parameters.map((name) => given[name]));
        const query = checkStatement(this.metamodel, filter.shape, signature) as CheckedQuery;
        return { ...filter, query, description: `${signature} ${filter.shape.key}` };
      });
    return new ActiveFilters(filters);
  }
}

const tenantParameters = ({ tenant }: ViewChoice): FilterParameters | false | undefined =>
  tenant === ALL_TENANTS ? false : tenant === undefined ? undefined : { tenant };

function checkParameters(filter: string, names: readonly string[], given: FilterParameters): void {
  const unknown = Object.keys(given).find((name) => !names.includes(name));
  if (unknown !== undefined)
    throw new IllegalArgumentError(`The filter "${filter}" has no parameter "${unknown}".${suggest(unknown, names)}`);
  const missing = names.find((name) => !Object.hasOwn(given, name) || given[name] === undefined);
  if (missing !== undefined) throw new IllegalArgumentError(`The filter "${filter}" needs a value for "${missing}".`);
}
