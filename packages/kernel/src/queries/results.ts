import { suggest } from '@perdure/config';
import {
  type ClassMetaData,
  type EntityClass,
  type Key,
  locateError,
  type StateRow,
  withInner,
} from '@perdure/metadata';
import {
  type CheckedBulk,
  type CheckedQuery,
  queryError,
  type QueryShape,
  type QueryType,
  type ResultShape,
  valueTypeOf,
} from '@perdure/query';
import type { StateManager } from '../context/state-manager';
import { shapeOf } from '../enhance/shape';
import { stateOf } from '../enhance/stamp';
import type { Loader } from '../fetch/loader';

/** Turns one item's state, which is not null, into its value. */
export type ItemReader = (state: unknown) => unknown;

/** Puts values in the place of states. With one item, a row is that item's state. */
export function readItems(rows: unknown[], readers: readonly ItemReader[]): void {
  if (readers.length === 1) {
    for (let at = 0; at < rows.length; at++) if (rows[at] !== null) rows[at] = readers[0](rows[at]);
    return;
  }
  for (const row of rows as unknown[][])
    for (let item = 0; item < row.length; item++) if (row[item] !== null) row[item] = readers[item](row[item]);
}

/** The entities among results that have been read: the results themselves, or one item of each. */
export function statesIn(results: readonly unknown[], item: number | undefined): StateManager[] {
  const states: StateManager[] = [];
  for (const result of results) {
    const entity = (item === undefined ? result : (result as unknown[])[item]) as object | null;
    if (entity !== null) states.push(stateOf(entity)!);
  }
  return states;
}

export function itemReader(type: QueryType, loader: Loader, entityOf: (row: StateRow) => StateManager): ItemReader {
  switch (type.kind) {
    case 'entity':
      return (row) => entityOf(row as StateRow).entity;
    case 'embedded':
      return (row) => embeddable(type.type, row as StateRow, loader);
    case 'id':
      return (key) => type.type.identity.idOfKey(key as Key);
    case 'class':
      return (index) => loader.broker.kernel.model.repository.entities[index as number].describedType;
    case 'scalar': {
      if (type.name === 'opaque') return (state) => state;
      const valueType = valueTypeOf(type, true);
      const field = type.value?.field;
      return (state) => {
        try {
          return valueType.fromState(state);
        } catch (error) {
          throw field ? locateError(error, field.entity.name, field.path) : error;
        }
      };
    }
    default:
      throw new TypeError('A collection is selected as its elements.');
  }
}

/** A copy that belongs to no entity. Its relations are managed entities, and its collections are not loaded. */
function embeddable(type: ClassMetaData, row: StateRow, loader: Loader): object {
  for (const field of type.fields.flatMap(withInner)) {
    if (field.reference && row[field.slot] !== null && row[field.slot] !== undefined)
      row[field.slot] = loader.adopt(field, row[field.slot]);
  }
  return shapeOf(type).create(row);
}

/** Puts one result together from its items' values. */
export function assembler(
  result: ResultShape,
  shape: QueryShape,
  classes: readonly EntityClass[],
): (items: readonly unknown[]) => unknown {
  if (typeof result === 'number') return (items) => items[result];
  const parts = result.parts.map((part) => assembler(part, shape, classes));
  if (result.kind === 'entry') return (items) => ({ key: parts[0](items), value: parts[1](items) });
  if (result.kind !== 'new') return (items) => parts.map((part) => part(items));

  const name = result.className.slice(result.className.lastIndexOf('.') + 1);
  const resultClass = classes.find((each) => each.name === name) as (new (...args: unknown[]) => object) | undefined;
  if (resultClass) return (items) => new resultClass(...parts.map((part) => part(items)));
  const hint = suggest(
    name,
    classes.map((each) => each.name),
  );
  throw queryError(
    `No result class is named "${name}". List it in the ResultClasses property, or pass it to createQuery.${hint}`,
    shape.text,
    result.at,
  );
}

export function assertConstructible(
  query: CheckedQuery | CheckedBulk,
  shape: QueryShape,
  classes: readonly EntityClass[],
): void {
  if (query.kind === 'query') assembler(query.result, shape, classes);
}
