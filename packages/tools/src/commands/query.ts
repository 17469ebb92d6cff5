import { IllegalArgumentError } from '@perdure/config';
import type { EntityManager } from '@perdure/kernel';
import type { ClassMetaData, EntityClass } from '@perdure/metadata';
import { parseJPQL, type QueryStatement, type SelectItem } from '@perdure/query';
import { openUnit } from '@perdure/runtime/unit';
import type { UnitOptions } from '../unit/unit-options';
import { readUnit } from '../unit/with-unit';

export interface QueryToolOptions extends UnitOptions {
  /** JPQL, or with `jdoql` a filter. */
  readonly query: string;
  /** The entity that the filter is about. */
  readonly jdoql?: string;
  /** By name, or by position from `'1'`. */
  readonly parameters?: Readonly<Record<string, unknown>>;
  readonly limit?: number;
  readonly offset?: number;
  /** Gives the SQL and the database's plan, and does not run the query. */
  readonly explain?: boolean;
  /** Lets an UPDATE or DELETE run. */
  readonly write?: boolean;
}

/**
 * In `results`, an entity is a plain object of its loaded fields, with the id for each to-one relation. `labels` name
 * the select items.
 */
export type QueryResult =
  | { readonly kind: 'results'; readonly labels: readonly string[]; readonly results: readonly unknown[] }
  | { readonly kind: 'update'; readonly count: number }
  | { readonly kind: 'plan'; readonly sql: string; readonly plan: string };

function labelOf({ value, alias }: SelectItem): string {
  if (alias !== undefined) return alias;
  if (value.kind === 'path') return value.names.join('.');
  return 'name' in value && /^\w+$/.test(value.name) ? value.name : 'value';
}

function labelsOf(statement: QueryStatement): string[] {
  if (statement.kind === 'set') return labelsOf(statement.left);
  return statement.kind === 'select' ? statement.items.map(labelOf) : [];
}

/** Turns results into data that can be printed without meeting a cycle or an unloaded field. */
class Flattener {
  constructor(private readonly manager: EntityManager) {}

  value(value: unknown): unknown {
    if (Array.isArray(value)) return value.map((item) => this.value(item));
    if (typeof value === 'function') return this.#typeOf(value)?.name ?? value.name;
    const type = typeof value === 'object' && value !== null ? this.#typeOf(value.constructor) : undefined;
    if (!type) return value;
    const { surrogate } = type.identity.fields[0];
    const id = surrogate ? { id: this.manager.getObjectId(value as object) } : {};
    return { ...id, ...this.#fields(type, value as object) };
  }

  #typeOf(constructor: unknown): ClassMetaData | undefined {
    return typeof constructor === 'function'
      ? this.manager.getMetamodel().findEntity(constructor as EntityClass)
      : undefined;
  }

  #fields(type: ClassMetaData, holder: object): object {
    // What is not loaded is no own property of an entity.
    const loaded = type.fields.filter(
      (field) =>
        !field.large && !field.stream && (Object.hasOwn(holder, field.name) || (field.accessor && !field.unloadable)),
    );
    const entries = loaded.map(({ name, value: { kind, target }, container }) => {
      const one = (item: unknown): unknown => {
        if (item === null || item === undefined || kind === 'basic') return item ?? null;
        return kind === 'entity' ? this.manager.getObjectId(item) : this.#fields(target!, item);
      };
      const held: unknown = Reflect.get(holder, name);
      if (!container || !held) return [name, one(held)];
      if (held instanceof Map) return [name, [...held].map(([key, item]) => [this.value(key), one(item)])];
      return [name, [...(held as Iterable<unknown>)].map(one)];
    });
    return Object.fromEntries(entries) as object;
  }
}

/** Runs a query. The schema is left as it is, whatever `SynchronizeMappings` says. */
export async function runQuery(options: QueryToolOptions): Promise<QueryResult> {
  const { query: text, jdoql, parameters = {}, limit, offset } = options;
  const statement = jdoql === undefined ? parseJPQL(text) : undefined;
  const writes = statement?.kind === 'update' || statement?.kind === 'delete';
  if (writes && !options.write && !options.explain)
    throw new IllegalArgumentError('This statement changes rows. Add --write to run it, or --explain to see its plan.');
  options.onProgress?.({ task: 'Loading the entities' });
  const needs = { entities: true, existing: true, overrides: { SynchronizeMappings: 'false' } };
  await using factory = await openUnit(await readUnit(options, needs));
  await using manager = factory.createEntityManager();

  const prepare = () => {
    if (jdoql === undefined) {
      const query = manager.createQuery(text).setParameters(parameters);
      if (limit !== undefined) query.setMaxResults(limit);
      return offset === undefined ? query : query.setFirstResult(offset);
    }
    let select = manager.select(manager.getMetamodel().entity(jdoql).describedType).filter(text, parameters);
    if (limit !== undefined) select = select.limit(limit);
    return offset === undefined ? select : select.offset(offset);
  };
  const query = prepare();
  options.onProgress?.({ task: 'Running the query' });
  if (options.explain) return { kind: 'plan', sql: query.toSQL().sql, plan: await query.explain() };
  if (writes) return { kind: 'update', count: await manager.transaction(() => query.executeUpdate()) };
  const flattener = new Flattener(manager);
  const results = (await query.getResultList()).map((result) => flattener.value(result));
  return { kind: 'results', labels: statement ? labelsOf(statement) : [jdoql!], results };
}
