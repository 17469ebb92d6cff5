import type { EntityChange, StoreLayout, UpsertRequest, WriteReach } from '@perdure/kernel';
import { type ClassMetaData, type FieldMetaData, type Key, ROW_KEY } from '@perdure/metadata';
import type { CheckedBulk } from '@perdure/query';
import type { Address } from './backend';
import { ALL, coarsened, entityId, type Invalidation, rootTag, tableTag } from './invalidation';
import type { Policies } from './policies';

/** Beyond this many entities, a transaction invalidates their whole classes. */
const MAX_IDS = 5000;

const tagsOf = (reach: WriteReach | undefined): string[] =>
  reach ? [...reach.tables.map(tableTag), ...reach.roots.map(rootTag)] : [ALL];

/** The tags that each kind of write makes stale, worked out once. */
export class Reaches {
  readonly #rows: Partial<Record<EntityChange['kind'], readonly string[]>>[] = [];
  readonly #fields = new Map<FieldMetaData, readonly string[]>();

  constructor(private readonly layout: StoreLayout) {}

  /** An insert or delete writes every field. */
  ofRow({ root }: ClassMetaData, kind: EntityChange['kind']): readonly string[] {
    return ((this.#rows[root.index] ??= {})[kind] ??= [
      ...new Set([
        ...tagsOf(this.layout.reachOfRow(root, kind)),
        ...(kind === 'update' ? [] : root.hierarchy.flatMap(({ slots }) => slots.flatMap((f) => this.ofField(f)))),
      ]),
    ]);
  }

  ofField(field: FieldMetaData): readonly string[] {
    let tags = this.#fields.get(field);
    if (!tags) this.#fields.set(field, (tags = tagsOf(this.layout.reachOfField(field))));
    return tags;
  }
}

/** What one transaction has made stale so far. */
export class Writes implements Invalidation {
  readonly ids = new Set<string>();
  readonly tags = new Set<string>();
  /** Stale for this transaction alone, as `EvictOnBulkUpdate=false` asks. */
  #unpublished: Set<string> | undefined;

  constructor(
    private readonly reaches: Reaches,
    private readonly policies: Policies,
  ) {}

  covers({ id, region }: Address): boolean {
    return this.ids.has(id) || region.tags.some((tag) => this.tags.has(tag) || this.#unpublished?.has(tag));
  }

  addChanges(changes: readonly EntityChange[]): void {
    const { reaches, policies, ids } = this;
    for (const { type, kind, changed, before, after } of changes) {
      this.add(reaches.ofRow(type, kind));
      if (kind === 'update') for (const field of changed) this.add(reaches.ofField(field));
      // A key that the database has yet to generate cannot be in the cache.
      const key = (before ?? after)[ROW_KEY] as Key | undefined;
      if (key !== undefined && policies.regions[type.root.index]) ids.add(entityId(type.root, key));
    }
    if (ids.size <= MAX_IDS) return;
    this.add(coarsened(this).tags);
    ids.clear();
  }

  /** Which rows it wrote is not known. */
  addUpsert({ type: { root }, changes }: UpsertRequest): void {
    this.add([rootTag(root), ...this.reaches.ofRow(root, 'insert'), ...this.reaches.ofRow(root, 'update')]);
    for (const field of new Set(changes.flatMap(({ changed }) => changed))) this.add(this.reaches.ofField(field));
  }

  addBulk({ type: { root }, kind, assignments }: CheckedBulk): void {
    this.add(this.reaches.ofRow(root, kind));
    // Unlike a flush, it can change a key, which cascades as a delete does.
    if (assignments.some(({ field }) => field.id || field.parent?.id)) this.add(this.reaches.ofRow(root, 'delete'));
    for (const { field } of assignments) this.add(this.reaches.ofField(field));
    if (this.policies.caches.get(root)?.evictOnBulkUpdate ?? true) this.tags.add(rootTag(root));
    else (this.#unpublished ??= new Set()).add(rootTag(root));
  }

  add(tags: Iterable<string>): void {
    for (const tag of tags) this.tags.add(tag);
  }
}
