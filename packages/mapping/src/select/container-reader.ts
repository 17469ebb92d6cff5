import { IllegalStateError } from '@perdure/config';
import type { Entries, FetchPlan } from '@perdure/kernel';
import { componentsOf, type FieldMetaData, type Key, locateError, ROW_KEY, type StateRow } from '@perdure/metadata';
import type { Select } from '@perdure/sql';
import type { ContainerMapping, ContainerRows } from '../model/container-mapping';
import { entityReader } from './entity-reader';
import {
  directed,
  fieldOperands,
  keyOperands,
  type Operand,
  operandsOf,
  type SortTerm,
  valueOperands,
} from './operands';
import { asFunction, type ReadScope } from './read-scope';

/** Collects the rows of a statement into one container's entries for each owner. */
export interface EntryReader {
  /** The order that the statement must have. */
  readonly order: readonly SortTerm[];
  add(entries: Entries, raw: readonly unknown[], deferred: StateRow[]): void;
  /** The field's state, once all of an owner's rows are in. */
  finish(entries: Entries): unknown;
}

export function entryReader(
  outer: ReadScope,
  container: ContainerMapping,
  rows: ContainerRows,
  plan: FetchPlan,
): EntryReader {
  const { field, position } = container;
  const scope = outer.within(rows, field);
  const isEntity = field.value.kind === 'entity';
  const element = isEntity
    ? entityReader(outer.within(rows.entity(), field), rows.entity(), plan)
    : asFunction(container.element!.read(scope));
  const key = container.key && asFunction(container.key.read(scope));
  const index = position && scope.read(position.column);
  const present = scope.read(container.ownerJoin.columns[0]).at;
  const order = orderOf(scope.select, container, rows);

  return {
    order,
    add(entries, raw, deferred) {
      if (raw[present] === null) return;
      try {
        const state = element(raw, deferred);
        if (state === null && isEntity) return;
        if (index && index.decode(raw[index.at]) !== position.base + entries.length) entries.gaps = true;
        entries.push(key ? [key(raw, deferred), state] : state);
      } catch (error) {
        throw locateError(error, field.entity.name, field.path);
      }
    },
    finish(entries) {
      if (!field.container) return soleEntry(field, entries);
      // Without an order of their own, entities come by id, whichever statement read them.
      if (isEntity && order.length === 0 && !field.large) sortByKey(entries, key !== undefined);
      return entries;
    },
  };
}

function orderOf(select: Select, container: ContainerMapping, rows: ContainerRows): SortTerm[] {
  const { field, position } = container;
  if (position) return directed(operandsOf([position.column], rows.column), false);
  if (!field.orderBy) return [];
  const terms = field.orderBy.flatMap((item) =>
    directed(elementOperands(select, container, rows, item.field), item.descending),
  );
  return field.value.kind === 'entity' ? [...terms, ...directed(keyOperands(rows.entity()), false)] : terms;
}

/** The columns of an element, or of one of its fields. */
export function elementOperands(
  select: Select,
  container: ContainerMapping,
  rows: ContainerRows,
  field?: FieldMetaData,
): Operand[] {
  if (container.field.value.kind === 'entity')
    return field ? fieldOperands(rows.entity(), field) : keyOperands(rows.entity());
  const element = container.element!;
  const values = field ? componentsOf(field).map((each) => element.fields!.get(each)!) : [element];
  return values.flatMap((value) => valueOperands(select, value, rows.column));
}

function sortByKey(entries: Entries, paired: boolean): void {
  const keyOf = (entry: unknown): Key => ((paired ? (entry as unknown[])[1] : entry) as StateRow)[ROW_KEY] as Key;
  for (let index = 1; index < entries.length; index++) {
    if (keyOf(entries[index - 1]) <= keyOf(entries[index])) continue;
    entries.sort((a, b) => (keyOf(a) < keyOf(b) ? -1 : keyOf(a) > keyOf(b) ? 1 : 0));
    return;
  }
}

function soleEntry(field: FieldMetaData, entries: Entries): unknown {
  if (entries.length <= 1) return entries[0] ?? null;
  throw new IllegalStateError(
    `${field.fullName} is one-to-one, but ${entries.length} stored rows point at one ${field.entity.name}.`,
    {
      entity: field.entity.name,
      field: field.path,
    },
  );
}
