import { IllegalStateError } from '@perdure/config';
import type { ClassMetaData } from '@perdure/metadata';
import type { QueryExecutor } from '../execution/query-executor';
import { readCursor, writeCursor } from './cursor';
import { projectionOf } from './projection';
import { refuseSteps, withCondition } from './select-steps';
import { requestFor, type Settings } from './terms/built-request';
import { KeyWriter } from './terms/key-writer';
import { call, compare, junction, test } from './terms/operation-term';
import { dottedPath, PathTerm } from './terms/path-term';
import { itemsOf, selectFrom, type SelectParts, SortKey } from './terms/query-parts';
import type { Term } from './terms/term';
import { ParameterTerm } from './terms/value-terms';

export interface KeysetPage<R> {
  items: R[];
  /** The cursor of the following page; `null` on the last. */
  next: string | null;
}

/** Reads the rows that sort after a cursor. The id ends the order, so that no two rows tie. */
export async function keysetPage<R>(
  executor: QueryExecutor,
  type: ClassMetaData,
  query: SelectParts,
  settings: Settings,
  cursor: string | null | undefined,
): Promise<KeysetPage<R>> {
  const { limit, offset } = settings;
  if (!limit) throw new IllegalStateError('A keyset page needs a limit() of at least 1.');
  refuseSteps('A keyset page', {
    'offset()': offset,
    'groupBy()': query.groupBy.length,
    'having()': query.having,
    'distinct()': query.distinct,
  });
  refuseSteps(
    'A keyset page',
    { joins: query.sources.length > 1 },
    'Use paths, some() or exists(), which never repeat an entity.',
  );

  const root = query.sources[0].variable;
  const descending = query.orderBy.at(-1)?.descending ?? false;
  const ids = idTerms(type, root);
  const missing = ids.filter((id) => !query.orderBy.some(({ term }) => term.equals(id)));
  const orderBy = [...query.orderBy, ...missing.map((id) => new SortKey(id, descending))];
  const ordering = new KeyWriter(executor.metamodel).query({ ...selectFrom(type.describedType, root), orderBy });

  const items = itemsOf(query);
  let paged: SelectParts = {
    ...query,
    orderBy,
    projection: projectionOf([...items, ...orderBy.map(({ term }) => term)]),
  };
  if (cursor !== undefined && cursor !== null) {
    const required = (term: Term): boolean => ids.some((id) => id.equals(term)) || isRequired(type, root, term);
    paged = withCondition(paged, after(orderBy, readCursor(ordering, cursor, orderBy.length), required));
  }
  const request = requestFor(executor.metamodel, paged, { ...settings, limit: limit + 1 });
  const rows = (await executor.list(request)) as unknown[][];
  const cursorAt = (index: number): string => writeCursor(ordering, rows[index].slice(items.length));
  return {
    items: rows.slice(0, limit).map((row) => (query.projection ? query.projection.fill(row) : row[0]) as R),
    next: rows.length > limit ? cursorAt(limit - 1) : null,
  };
}

function idTerms(type: ClassMetaData, owner: Term): Term[] {
  return type.identity.components.flatMap((field) => {
    if (field.surrogate) return call('id', owner);
    const path = dottedPath(owner, field.path);
    return field.value.target ? idTerms(field.value.target, path) : path;
  });
}

/** Leaving out `OR … IS NULL` where it cannot hold lets the database start its scan at the cursor. */
function isRequired(type: ClassMetaData, root: Term, term: Term): boolean {
  return term instanceof PathTerm && term.owner === root && type.findField(term.name)?.nullable === false;
}

/** Built from the last key outwards: `a >= ? AND (a > ? OR (b >= ? AND …))`, which an index on the keys serves. */
function after(keys: readonly SortKey[], values: readonly unknown[], required: (term: Term) => boolean): Term {
  let later: Term | undefined;
  for (let index = keys.length - 1; index >= 0; index--) {
    const { term, descending, nulls = descending ? 'first' : 'last' } = keys[index];
    const isNull = test('is-null', term);
    const tie = later ? [later] : [];
    if (values[index] === null) {
      later =
        nulls === 'first'
          ? junction('or', [test('not', isNull), ...tie])
          : junction('and', [isNull, junction('or', tie)]);
      continue;
    }
    const value = new ParameterTerm(values[index]);
    const beyond = junction('or', [compare(descending ? '<' : '>', term, value), ...tie]);
    later = later ? junction('and', [compare(descending ? '<=' : '>=', term, value), beyond]) : beyond;
    if (nulls === 'last' && !required(term)) later = junction('or', [later, isNull]);
  }
  return later!;
}
