import { IllegalArgumentError, QuerySyntaxError, suggest } from '@perdure/config';
import {
  type EntityClass,
  MappingMistake,
  type Metamodel,
  type NamedQueryOptions,
  type Problems,
  refuse,
} from '@perdure/metadata';
import {
  type CheckedBulk,
  type CheckedQuery,
  checkStatement,
  type FlushModeType,
  jpqlShape,
  type QueryShape,
} from '@perdure/query';
import { LRUCache } from 'lru-cache';
import { withManagedFields } from '../flush/managed-fields';
import { assertConstructible } from './results';

const MAX_SHAPES = 1000;
/** Of the keys, once for each signature. A checked query and its SQL take memory in proportion to its key. */
const MAX_CHARACTERS = 1_000_000;
/** A query with many optional parameters has a signature for each mix of values and nulls. */
const MAX_SIGNATURES = 64;

export interface QuerySettings {
  readonly flushMode: FlushModeType;
  readonly queryTimeout: number | undefined;
  /** For `SELECT NEW`. */
  readonly resultClasses: readonly EntityClass[];
}

/** A factory's named queries, and the queries that it has checked. A store keeps its SQL by the identity of these. */
export class QueryCatalog {
  readonly #named = new Map<string, NamedQueryOptions>();
  readonly #checked = new LRUCache<string, Map<string | undefined, CheckedQuery | CheckedBulk>>({
    max: MAX_SHAPES,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (variants, key) => Math.min(variants.size * key.length, MAX_CHARACTERS),
  });

  constructor(
    private readonly model: Metamodel,
    readonly settings: QuerySettings,
  ) {}

  /** `signature` is that of the values; without it, only what does not depend on them is checked. */
  check(shape: QueryShape, signature: string | undefined): CheckedQuery | CheckedBulk {
    const variants = this.#checked.get(shape.key);
    let checked = variants?.get(signature);
    if (checked) return checked;
    checked = checkStatement(this.model, shape, signature);
    if (checked.kind !== 'query') checked = withManagedFields(checked);
    const hasRoom = variants && variants.size < Math.min(MAX_SIGNATURES, Math.ceil(MAX_CHARACTERS / shape.key.length));
    // A new map, as the cache measures a value only when it is new.
    this.#checked.set(shape.key, new Map(hasRoom ? variants : []).set(signature, checked));
    return checked;
  }

  /** Reads each `@NamedQuery`. Their text is checked only in a model without other mistakes, which would show in it. */
  readNamedQueries(problems: Problems): void {
    for (const type of this.model.entities) {
      for (const { name, query, lockMode } of type.annotations.all('NamedQuery')) {
        try {
          if (typeof name !== 'string' || typeof query !== 'string')
            refuse('A @NamedQuery needs a "name" and a "query".');
          // A mapped superclass lends its queries to each of its entities.
          if ((this.#named.get(name)?.query ?? query) !== query) refuse(`Another query is named "${name}".`);
          this.#named.set(name, { name, query, lockMode });
          const shape = jpqlShape(query);
          if (
            !this.model.entities.some(
              (each) => problems.hasFailed(each) || each.slots.some((field) => problems.hasFailed(field)),
            )
          ) {
            assertConstructible(this.check(shape, undefined), shape, this.settings.resultClasses);
          }
        } catch (error) {
          if (!(error instanceof QuerySyntaxError || error instanceof MappingMistake)) throw error;
          problems.add(
            type,
            error instanceof QuerySyntaxError ? `Named query "${name}": ${error.message}` : error.message,
          );
        }
      }
    }
  }

  /** `others` are the names of queries of other kinds, for the suggestion. */
  named(name: string, others: Iterable<string>): NamedQueryOptions {
    const found = this.#named.get(name);
    if (found) return found;
    throw new IllegalArgumentError(
      `No query is named "${name}".${suggest(String(name), [...this.#named.keys(), ...others])}`,
    );
  }
}
