import type { ClassMetaData, FetchMode, FieldMetaData } from '@perdure/metadata';
import type { CacheModes } from '@perdure/query';

/** The explicit fetch paths below some point. */
export class PathTree {
  static #count = 0;
  static readonly EMPTY = new PathTree();
  readonly id = PathTree.#count++;
  readonly branches = new Map<FieldMetaData, PathTree>();
}

export interface FetchStep {
  readonly field: FieldMetaData;
  /** The plan for the entities or embeddables that the field leads to. */
  readonly next: FetchPlan;
}

/** What the points of one plan share. */
export interface FetchSettings {
  readonly mode: FetchMode;
  readonly groups: readonly string[];
  readonly maxDepth: number;
  readonly cacheModes?: CacheModes;
  /** Equal points are one object, which is what ends a walk through a cycle of eager relations. */
  readonly points: Map<string, FetchPlan>;
}

/** What to load for the entities at one point of a graph. It unfolds as it is followed, and never changes. */
export class FetchPlan {
  readonly #steps = new Map<ClassMetaData, readonly FetchStep[]>();
  /** Subclasses that follow a field alike have the same step, so that one statement serves them all. */
  readonly #known: FetchStep[] = [];
  #variants: Map<string, FetchPlan> | undefined;

  constructor(
    private readonly settings: FetchSettings,
    private readonly paths: PathTree,
    private readonly depth = 0,
    /** How often the way here has followed each field that has a recursion depth. */
    private readonly followed: ReadonlyMap<FieldMetaData, number> = new Map(),
  ) {}

  get mode(): FetchMode {
    return this.settings.mode;
  }

  /** How the reads of this plan use the data cache, where that differs from their manager's way. */
  get cacheModes(): CacheModes | undefined {
    return this.settings.cacheModes;
  }

  withCacheModes(cacheModes: CacheModes | undefined): FetchPlan {
    if (!cacheModes) return this;
    const key = `${cacheModes.cacheRetrieveMode}:${cacheModes.cacheStoreMode}`;
    let plan = (this.#variants ??= new Map<string, FetchPlan>()).get(key);
    if (!plan) {
      plan = new FetchPlan({ ...this.settings, cacheModes, points: new Map() }, this.paths, this.depth, this.followed);
      this.#variants.set(key, plan);
    }
    return plan;
  }

  /** The relations, containers and lazy fields to load for an instance of exactly this class. */
  steps(type: ClassMetaData): readonly FetchStep[] {
    let steps = this.#steps.get(type);
    if (!steps) this.#steps.set(type, (steps = type.slots.flatMap((field) => this.#step(type, field) ?? [])));
    return steps;
  }

  /** Whether there is anything to load for any instance of the class, or of its subclasses. */
  leadsOn(type: ClassMetaData): boolean {
    if (this.steps(type).length > 0) return true;
    for (const subclass of type.subclasses) if (this.leadsOn(subclass)) return true;
    return false;
  }

  /** The root classes that the plan can lead to. Further rounds of a cycle reach no others, so they are not unfolded. */
  classesReached(root: ClassMetaData): Set<ClassMetaData> {
    const classes = new Set<ClassMetaData>();
    const leastDepths = new Map<string, number>();
    const queue: [ClassMetaData, FetchPlan][] = [[root, this]];
    const places = new Map<ClassMetaData, number>();
    for (const [type, point] of queue) {
      if (!places.has(type)) places.set(type, places.size);
      const place = `${places.get(type)}:${point.paths.id}`;
      if (leastDepths.get(place)! <= point.depth) continue;
      leastDepths.set(place, point.depth);
      for (const { field, next } of type.hierarchy.flatMap((each) => point.steps(each))) {
        for (const value of [field.value, field.key]) {
          if (value?.kind === 'entity') classes.add(value.target!.root);
          if (value?.target) queue.push([value.target, next]);
        }
      }
    }
    return classes;
  }

  #step(type: ClassMetaData, field: FieldMetaData): FetchStep | undefined {
    if (!field.unloadable && !field.reference) return undefined;
    const { groups, maxDepth, points } = this.settings;
    const paths = this.paths.branches.get(field);
    const limit = field.eager
      ? Infinity
      : Math.max(0, ...groups.map((name) => type.fetchGroups.get(name)?.get(field) ?? 0));
    const times = this.followed.get(field) ?? 0;
    if (!paths && (times >= limit || (field.relation && this.depth >= maxDepth))) return undefined;

    const depth = field.relation && Number.isFinite(maxDepth) ? this.depth + 1 : this.depth;
    const followed =
      limit > times && Number.isFinite(limit) ? new Map(this.followed).set(field, times + 1) : this.followed;
    const below = paths?.branches.size ? paths : PathTree.EMPTY;
    const key = [below.id, depth, ...[...followed].map(([each, count]) => `${each.fullName}:${count}`).sort()].join();
    let next = points.get(key);
    if (!next) points.set(key, (next = new FetchPlan(this.settings, below, depth, followed)));
    let step = this.#known.find((each) => each.field === field && each.next === next);
    if (!step) this.#known.push((step = { field, next }));
    return step;
  }
}
