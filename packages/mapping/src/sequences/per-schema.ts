import type { DBIdentifier, SqlSession } from '@perdure/sql';
import { LRUCache } from 'lru-cache';

/** Forgetting a schema only wastes the rest of its blocks. */
const MAX_SCHEMAS = 1000;

/** What a generator keeps for a sequence or table. Unless that names its schema, each tenant's schema has its own. */
export class PerSchema<T extends object> {
  readonly #default: T;
  #others: LRUCache<string, T> | undefined;

  constructor(
    private readonly name: DBIdentifier,
    private readonly create: () => T,
  ) {
    this.#default = create();
  }

  of({ schema }: SqlSession): T {
    if (schema === undefined || this.name.schema) return this.#default;
    const others = (this.#others ??= new LRUCache({ max: MAX_SCHEMAS }));
    if (!others.has(schema)) others.set(schema, this.create());
    return others.get(schema)!;
  }

  all(): T[] {
    return [this.#default, ...(this.#others?.values() ?? [])];
  }
}
