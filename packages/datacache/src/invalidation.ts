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
export const rootTag = (root: ClassMetaData): string => `r:${root.name}`;

/** The database may take other spellings for the same key, so those share an id, and go stale together. */
export function entityId(root: ClassMetaData, key: Key): string {
  return `${root.name}#${typeof key === 'string' ? key.trimEnd().toLowerCase() : key}`;
}

/** A shorter invalidation that covers this one: whole classes for single entities. */
export function coarsened({ ids, tags }: Invalidation): Invalidation {
  const roots = Array.from(ids, (id) => `r:${id.slice(0, id.indexOf('#'))}`);
  return { ids: new Set(), tags: new Set([...tags, ...roots]) };
}
