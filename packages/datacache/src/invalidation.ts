import type { ClassMetaData, Key } from '@perdure/metadata';

/** What has become stale: single entities, and every entry that carries one of the tags. */
export interface Invalidation {
  readonly ids: ReadonlySet<string>;
  readonly tags: ReadonlySet<string>;
}

/** Every entry carries this tag. */
export const ALL = '*';
export const QUERIES = 'q';
export const EVERYTHING: Invalidation = { ids: new Set(), tags: new Set([ALL]) };

export const tableTag = (table: string): string => `t:${table}`;
/** From a root's name or an entity's id alike, even if the name has a `#`. */
const tagOfName = (text: string): string => `r:${text.split('#', 1)[0]}`;
export const rootTag = (root: ClassMetaData): string => tagOfName(root.name);

/** The database may take other spellings for the same key, so those share an id, and go stale together. */
export function entityId(root: ClassMetaData, key: Key): string {
  return `${root.name}#${typeof key === 'string' ? key.trimEnd().toLowerCase() : key}`;
}

/** A shorter invalidation that covers this one: whole classes for single entities. */
export function coarsened({ ids, tags }: Invalidation): Invalidation {
  return { ids: new Set(), tags: new Set([...tags, ...Array.from(ids, tagOfName)]) };
}
