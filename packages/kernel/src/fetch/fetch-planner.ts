import { describeValue, IllegalArgumentError, suggest } from '@perdure/config';
import { type ClassMetaData, FetchMode, type FieldMetaData, type MetaDataRepository } from '@perdure/metadata';
import { type CacheModes, checkPathLength, type FetchOptions } from '@perdure/query';
import { LRUCache } from 'lru-cache';
import { checkCacheModes } from '../api/cache';
import { checkChoice } from '../api/check-options';
import { FetchPlan, PathTree } from './fetch-plan';

const MAX_PLANS = 1000;
const MAX_CHARACTERS = 1_000_000;

/** Turns fetch options into plans. Equal options give the same plan, by which stores cache their SQL. */
export class FetchPlanner {
  /** Eager fields only. */
  readonly standard: FetchPlan;
  /** The same for reads that a write rests on, which a cache that lags behind another node must not answer. */
  readonly current: FetchPlan;
  /** Nothing but the row itself. */
  readonly bare: FetchPlan;
  readonly #plans = new LRUCache<string, FetchPlan>({
    max: MAX_PLANS,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (_, key) => key.length,
  });

  constructor(
    private readonly repository: MetaDataRepository,
    private readonly defaults: { readonly eagerFetchMode: FetchMode; readonly maxFetchDepth: number },
  ) {
    this.standard = this.#build(undefined, {});
    this.current = this.standard.withCacheModes({ cacheRetrieveMode: 'BYPASS' });
    this.bare = this.#build(undefined, { eagerFetchMode: 'NONE', maxFetchDepth: 0 });
  }

  plan(type: ClassMetaData, options: (FetchOptions & CacheModes) | undefined): FetchPlan {
    if (options === undefined) return this.standard;
    const plan = this.#fetching(type, options);
    if (options.cacheRetrieveMode === undefined && options.cacheStoreMode === undefined) return plan;
    return plan.withCacheModes(checkCacheModes(options));
  }

  #fetching(type: ClassMetaData, options: FetchOptions): FetchPlan {
    const { fetch, fetchGroups, graph, eagerFetchMode, maxFetchDepth } = options;
    if ((fetch ?? fetchGroups ?? graph ?? eagerFetchMode ?? maxFetchDepth) === undefined) return this.standard;
    const key = JSON.stringify([type.index, fetch, fetchGroups, graph, eagerFetchMode, String(maxFetchDepth)]);
    let plan = this.#plans.get(key);
    if (!plan) this.#plans.set(key, (plan = this.#build(type, options)));
    return plan;
  }

  #build(type: ClassMetaData | undefined, options: FetchOptions): FetchPlan {
    const { eagerFetchMode = this.defaults.eagerFetchMode, maxFetchDepth = this.defaults.maxFetchDepth } = options;
    if (maxFetchDepth !== Infinity && !(Number.isInteger(maxFetchDepth) && maxFetchDepth >= -1)) {
      throw new IllegalArgumentError(
        `maxFetchDepth is a whole number, or -1 for no limit, not ${describeValue(maxFetchDepth)}.`,
      );
    }
    const paths = new PathTree();
    if (type)
      for (const path of [...namesIn('fetch', options.fetch), ...this.#graph(type, options.graph)])
        addPath(paths, type, checkPathLength(path));
    return new FetchPlan(
      {
        mode: checkChoice('eagerFetchMode', eagerFetchMode, Object.values(FetchMode)),
        groups: namesIn('fetchGroups', options.fetchGroups).map((name) => this.#group(name)),
        maxDepth: maxFetchDepth < 0 ? Infinity : maxFetchDepth,
        points: new Map(),
      },
      paths,
    );
  }

  #group(name: string): string {
    const known = this.repository.entities.flatMap((type) => [...type.fetchGroups.keys()]);
    if (!known.includes(name))
      throw new IllegalArgumentError(`No entity has a fetch group "${name}".${suggest(name, known)}`);
    return name;
  }

  #graph(type: ClassMetaData, name: string | undefined): readonly string[] {
    if (name === undefined) return [];
    const { entityGraphs } = this.repository;
    const graph = entityGraphs.get(name);
    if (graph && (type.isA(graph.type) || graph.type.isA(type))) return graph.paths;
    const hint = graph ? ` It belongs to ${graph.type.name}.` : suggest(String(name), entityGraphs.keys());
    throw new IllegalArgumentError(`${type.name} has no entity graph "${name}".${hint}`, { entity: type.name });
  }
}

function namesIn(option: string, names: readonly string[] = []): readonly string[] {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names;
  throw new IllegalArgumentError(`"${option}" is an array of names, not ${describeValue(names)}.`);
}

/** A step may name a field that only some subclasses have; sibling subclasses may each have one of that name. */
function addPath(tree: PathTree, type: ClassMetaData, path: string): void {
  const [name, ...rest] = path.split('.');
  const fields = new Set(type.hierarchy.flatMap((each) => each.findField(name) ?? []));
  for (const field of fields.size > 0 ? fields : [type.getField(name)]) {
    const { target } = field.value;
    if (field.large) throw unfetchable(field, 'never loads whole. Iterate over it');
    if (rest.length > 0 && !target) throw unfetchable(field, `has no field "${rest[0]}" to fetch`);
    const below = field.embedded ? tree : (tree.branches.get(field) ?? new PathTree());
    if (!field.embedded) tree.branches.set(field, below);
    if (rest.length > 0) addPath(below, target!, rest.join('.'));
  }
}

function unfetchable(field: FieldMetaData, reason: string): IllegalArgumentError {
  return new IllegalArgumentError(`${field.fullName} ${reason}.`, { entity: field.entity.name, field: field.path });
}
