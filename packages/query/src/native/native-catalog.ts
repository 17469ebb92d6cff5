import { IllegalArgumentError, PersistenceError, suggest } from '@perdure/config';
import { type ClassMetaData, type Metamodel, type NamedNativeQueryOptions, Problems } from '@perdure/metadata';
import { checkKeys } from '../execution/option-checks';
import type { NativeResult, ResolvedResult } from './native-executor';
import { classBehind, MAPPING_KEYS, resolveClass, resolveMapping, textOf } from './result-mapping';

export interface NamedNative {
  readonly text: string;
  readonly result: ResolvedResult | undefined;
}

/** A unit's `@NamedNativeQuery` and `@SqlResultSetMapping` annotations, by name. */
export interface NativeCatalog {
  readonly queries: ReadonlyMap<string, NamedNative>;
  readonly mappings: ReadonlyMap<string, ResolvedResult>;
}

/** What only the store can check. Each throws if it finds a mistake. */
export interface NativeChecks {
  parse(text: string): unknown;
  checkResult(result: ResolvedResult): void;
}

const catalogs = new WeakMap<Metamodel, NativeCatalog>();

/** The first call, at start-up, reads the annotations. Mistakes go to `problems`, or else are thrown. */
export function nativeCatalogOf(metamodel: Metamodel, problems?: Problems, checks?: NativeChecks): NativeCatalog {
  let catalog = catalogs.get(metamodel);
  if (!catalog) {
    const own = new Problems();
    catalogs.set(metamodel, (catalog = readCatalog(metamodel, problems ?? own, checks)));
    own.throwIfAny();
  }
  return catalog;
}

export function resolveResult(metamodel: Metamodel, result: NativeResult | undefined): ResolvedResult | undefined {
  if (result === undefined) return undefined;
  if (typeof result === 'string') return mappingNamed(nativeCatalogOf(metamodel).mappings, result);
  if (typeof result === 'function') return resolveClass(metamodel, result);
  if (Array.isArray(result)) {
    throw new IllegalArgumentError(
      "A native query's second argument is its result class or mapping. Give values to setParameters.",
    );
  }
  checkKeys('A result mapping', result, MAPPING_KEYS);
  return resolveMapping(metamodel, result);
}

function readCatalog(metamodel: Metamodel, problems: Problems, checks: NativeChecks | undefined): NativeCatalog {
  const queries = new Map<string, NamedNative>();
  const mappings = new Map<string, ResolvedResult>();
  const { entities } = metamodel;
  const jpqlNames = new Set(
    entities.flatMap(({ annotations }) => annotations.all('NamedQuery').map(({ name }) => name)),
  );
  const attempt = (type: ClassMetaData, label: string, name: string, read: () => void): void => {
    try {
      textOf('name', name);
      read();
    } catch (error) {
      if (!(error instanceof PersistenceError)) throw error;
      problems.add(type, `@${label} "${name}": ${error.message}`);
    }
  };

  for (const type of entities) {
    for (const options of type.annotations.all('SqlResultSetMapping')) {
      const { name, entities, classes, columns } = options;
      attempt(type, 'SqlResultSetMapping', name, () => {
        const result = resolveMapping(metamodel, { entities, classes, columns });
        register(mappings, name, result);
        checks?.checkResult(result);
      });
    }
  }
  for (const type of entities) {
    for (const options of type.annotations.all('NamedNativeQuery')) {
      const { name, query, resultClass, resultSetMapping, entities, classes, columns } = options;
      attempt(type, 'NamedNativeQuery', name, () => {
        if (jpqlNames.has(name)) throw new IllegalArgumentError('A @NamedQuery has the same name. Rename one of them.');
        const result = resultOf(metamodel, mappings, { resultClass, resultSetMapping, entities, classes, columns });
        register(queries, name, { text: textOf('query', query), result });
        checks?.parse(query);
        if (result && resultSetMapping === undefined) checks?.checkResult(result);
      });
    }
  }
  return { queries, mappings };
}

function resultOf(
  metamodel: Metamodel,
  mappings: NativeCatalog['mappings'],
  { resultClass, resultSetMapping, ...inline }: Omit<NamedNativeQueryOptions, 'name' | 'query'>,
): ResolvedResult | undefined {
  const hasInline = Object.values(inline).some((items) => items !== undefined);
  if (Number(hasInline) + Number(resultClass !== undefined) + Number(resultSetMapping !== undefined) > 1)
    throw new IllegalArgumentError('Give only one of resultClass, resultSetMapping and a mapping of its own.');
  if (resultClass !== undefined) return resolveClass(metamodel, classBehind('resultClass', resultClass));
  if (resultSetMapping !== undefined) return mappingNamed(mappings, resultSetMapping);
  return hasInline ? resolveMapping(metamodel, inline) : undefined;
}

function mappingNamed(mappings: NativeCatalog['mappings'], name: string): ResolvedResult {
  const mapping = mappings.get(name);
  if (mapping) return mapping;
  throw new IllegalArgumentError(
    `No entity has a @SqlResultSetMapping named "${name}".${suggest(name, [...mappings.keys()])}`,
  );
}

/** A mapped superclass lends the same annotation to each of its entities, which is no conflict. */
function register<Entry>(entries: Map<string, Entry>, name: string, entry: Entry): void {
  if (entries.has(name) && !isSame(entries.get(name), entry))
    throw new IllegalArgumentError('Another has the same name. Names are shared by the whole unit.');
  entries.set(name, entry);
}

/** Compares the arrays and object literals by content, and the classes and metadata in them by identity. */
function isSame(a: unknown, b: unknown): boolean {
  const isData = (value: unknown): value is Record<string, unknown> =>
    Array.isArray(value) || (value instanceof Object && value.constructor === Object);
  if (!isData(a) || !isData(b)) return a === b;
  return Object.keys(a).length === Object.keys(b).length && Object.keys(a).every((key) => isSame(a[key], b[key]));
}
