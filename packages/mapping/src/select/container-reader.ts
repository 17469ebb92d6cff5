import { IllegalStateError } from '@perdure/config';
import type { Entries, FetchPlan } from '@perdure/kernel';
import { componentsOf, type FieldMetaData, type Key, locateError, type StateRow } from '@perdure/metadata';
import type { Select } from '@perdure/sql';
import type { ContainerMapping, ContainerRows } from '../model/container-mapping';
import type { RelationValue } from '../model/relation-value';
import { entityReader } from './entity-reader';
import { entryOrder } from './entry-order';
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
import { isFiltered } from './statements';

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
  const fallbackOrder = order.length === 0 && !field.large ? entryOrder(field) : undefined;
  const join = container.element?.join;
  const storedKey = detectsOrphans(scope.select, container) ? asFunction(join!.readKey(scope)) : undefined;
  const keepsHidden = join && position && isFiltered(scope.select, join.target);
  const hiddenKey = keepsHidden && join.byKey ? asFunction(join.readKey(scope)) : undefined;

  return {
    order,
    add(entries: Entries & { orphans?: Key[] }, raw, deferred) {
      if (raw[present] === null) return;
      try {
        const state = element(raw, deferred);
        if (state === null && isEntity) {
          const orphan = storedKey?.(raw, deferred) ?? null;
          if (orphan !== null) (entries.orphans ??= []).push(orphan as Key);
          const hidden = keepsHidden ? (hiddenKey?.(raw, deferred) as Key | null | undefined) : null;
          if (hidden !== null) ((entries.hidden ??= []) as unknown[]).push(hidden);
          // The row still occupies its position or key, which a new entry may want.
          if (container.element && (position || (key && orphan !== null))) entries.gaps = true;
          return;
        }
        if (index && index.decode(raw[index.at]) !== position.base + entries.length) entries.gaps = true;
        entries.push(key ? [key(raw, deferred), state] : state);
      } catch (error) {
        throw locateError(error, field.entity.name, field.path);
      }
    },
    finish(entries) {
      if (!field.container) return soleEntry(field, entries);
      if (fallbackOrder && !isSorted(entries, fallbackOrder)) entries.sort(fallbackOrder);
      return entries;
    },
  };
}

/** Whether a join table's row that finds no element must be pointing at nothing, and not at a row that is hidden. */
export function detectsOrphans(select: Select, { field, element }: ContainerMapping): boolean {
  if (!element?.join || !(element as RelationValue).keyInRow || field.large || field.value.ownFamilyOnly) return false;
  const { superclass, hierarchy } = element.join.target;
  return (
    !superclass && !isFiltered(select, element.join.target) && hierarchy.every(({ strategy }) => !strategy.condition)
  );
}

/** Ties are broken, so that every statement gives one order. */
function orderOf(select: Select, container: ContainerMapping, rows: ContainerRows): SortTerm[] {
  const { field, position } = container;
  if (!position && !field.orderBy) return [];
  const terms = position
    ? directed(operandsOf([position.column], rows.column), false)
    : field.orderBy!.flatMap((item) => directed(elementOperands(select, container, rows, item.field), item.descending));
  if (position && container.element && !position.column.nullable) return terms;
  const ties = entryOperands(select, container, rows).filter(({ sql }) => !terms.some((term) => term.sql === sql));
  return [...terms, ...directed(ties, false)];
}

/** The columns that tell an owner's entries apart. Those of the container's own table are the ones its index has. */
export function entryOperands(select: Select, container: ContainerMapping, rows: ContainerRows): Operand[] {
  const { key, element } = container;
  const own = key ?? (element?.join && !(element as RelationValue).keyInRow ? undefined : element);
  if (!own?.fields) return own ? valueOperands(select, own, rows.column) : keyOperands(rows.entity());
  // The null indicator of a nested embeddable is no value of the element's.
  return [...own.fields].flatMap(([{ embedded }, value]) =>
    embedded ? [] : valueOperands(select, value, rows.column),
  );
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

/** They nearly always are, and sorting would copy them. */
function isSorted(entries: Entries, compare: (a: unknown, b: unknown) => number): boolean {
  for (let index = 1; index < entries.length; index++)
    if (compare(entries[index - 1], entries[index]) > 0) return false;
  return true;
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
