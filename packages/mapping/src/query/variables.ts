import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import type { Checked, Variable } from '@perdure/query';
import { Select, type Sql, sql } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { ContainerMapping, ContainerRows } from '../model/container-mapping';
import type { MappingRepository } from '../model/mapping-repository';
import type { RelationValue } from '../model/relation-value';
import { openEntity, type SourceKind, type SourceOptions } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';
import { isFiltered } from '../select/statements';
import {
  columnTerm,
  EmbeddedRef,
  EntityRef,
  fieldIn,
  type Place,
  type QueryTerm,
  type Row,
  unsupported,
  type Value,
  valueIn,
} from './references';

/** What a variable stands for. */
export interface Binding {
  readonly element?: Value;
  readonly key?: Value;
  readonly index?: readonly QueryTerm[];
  /** The items of a derived variable. */
  readonly columns?: readonly Value[];
}

/** What adding a variable needs from the compiler. */
export interface VariableHost {
  readonly repository: MappingRepository;
  readonly select: Select;
  bind(variable: Variable, binding: Binding): void;
  /** The row that a path goes on from. */
  rowOf(owner: Checked): Row;
  /** Compiles an `ON` clause. Outer joins' conditions drop no rows of their own accord. */
  condition(on: Checked, dropsRows: boolean): Sql;
}

/** Adds a range or join to the statement. An inner join's `ON` goes in `WHERE`, where it can join more. */
export function addVariable(
  host: VariableHost,
  variable: Variable,
  isFirst: boolean,
  rangeOf: (type: ClassMetaData) => RangeChoice,
): void {
  const { origin, join, on } = variable;
  const kind: SourceKind = isFirst || (origin.kind === 'range' && join === 'inner') ? 'from' : join;
  const place: Place = { repository: host.repository, select: host.select, sealed: false, nullable: kind === 'left' };
  /** The `ON` clause of an outer join, in which the variable is what `binding` makes of its first table's columns. */
  const outerOn = (joining: Sql | undefined, binding: (sealed: Place) => Binding): Sql => {
    if (!on || kind !== 'left') return joining ?? sql`TRUE`;
    host.bind(variable, binding({ ...place, sealed: true }));
    return joining ? sql`${joining} AND ${host.condition(on, false)}` : host.condition(on, false);
  };

  if (origin.kind === 'range') {
    const { mapping, options } = rangeOf(origin.type);
    const onColumns = (column: ColumnOf): Sql =>
      outerOn(undefined, (sealed) => ({ element: new EntityRef(sealed, mapping, { column }) }));
    const source = openEntity(host.select, mapping, kind, { ...options, on: kind === 'left' ? onColumns : undefined });
    host.bind(variable, { element: new EntityRef(place, mapping, { source: () => source }) });
  } else if (origin.kind === 'field') {
    const owner = host.rowOf(origin.owner);
    host.bind(variable, joinField(place, kind, owner, origin.field, on && kind === 'left' ? outerOn : undefined));
  }
  if (on && kind !== 'left') host.select.where(host.condition(on, true));
}

export interface RangeChoice {
  readonly mapping: ClassMapping;
  readonly options?: SourceOptions;
}

type OuterOn = (joining: Sql, binding: (sealed: Place) => Binding) => Sql;

function joinField(
  place: Place,
  kind: SourceKind,
  owner: Row,
  field: FieldMetaData,
  outerOn: OuterOn | undefined,
): Binding {
  const { select } = place;
  const { container, value } = owner.storageOf(field);
  const finish: OuterOn = outerOn ?? ((joining) => joining);
  if (container) {
    const on = (column: ColumnOf): Sql => {
      const owned = container.ownerJoin.condition(column, owner instanceof EntityRef ? owner.joinColumn : owner.column);
      const joining = kind === 'left' ? withVisibleElement(owned, select, container, column) : owned;
      return finish(joining, (sealed) => bindContainer(sealed, container, column));
    };
    const rows = container.open(select, kind, on);
    return bindContainer(place, container, rows.column, rows);
  }
  const join = value?.join ?? unsupported(`The strategy of ${field.fullName} gives queries nothing to join.`, field);
  // A path takes the key from its owner's row, which says nothing of whether the target can be seen.
  const hidesRows = join.target.hidesRows || isFiltered(select, join.target);
  if (kind === 'left' && !outerOn && !hidesRows) return { element: fieldIn(owner, field) };
  const source = openEntity(select, join.target, kind, {
    anchor: join.links[0]?.target.table,
    ownFamilyOnly: field.value.ownFamilyOnly,
    on: (column) =>
      finish(join.condition(owner.column, column), (sealed) => ({
        element: new EntityRef(sealed, join.target, { column }),
      })),
  });
  return { element: new EntityRef(place, join.target, { source: () => source }) };
}

/** In an outer join, a join table's row whose element is hidden would show as a row without an element. */
function withVisibleElement(owned: Sql, outer: Select, { element }: ContainerMapping, column: ColumnOf): Sql {
  const target = element?.join?.target;
  if (!target || !(target.hidesRows || isFiltered(outer, target))) return owned;
  const select = new Select(outer.dictionary, outer);
  (element as RelationValue).openTarget(select, 'from', column);
  return sql`${owned} AND EXISTS (${select.toSql()})`;
}

/** Without `rows`, it is for the container's own `ON` clause. */
function bindContainer(place: Place, container: ContainerMapping, column: ColumnOf, rows?: ContainerRows): Binding {
  const { field, element, key, position } = container;
  const row: Row = { ...place, column, storageOf: () => ({}) };
  let elements = element && valueIn(row, field.value, element);
  if (field.value.kind === 'entity') {
    const mapping = place.repository.of(field.value.target!);
    // A join table's rows say enough, unless only some of the rows that they point at count.
    const hidesRows = mapping.hidesRows || isFiltered(place.select, mapping);
    const restricted = mapping.superclass !== undefined || hidesRows || !element?.join?.byKey;
    if (rows && restricted) rows.entity();
    if (rows)
      elements = new EntityRef(place, mapping, {
        source: () => rows.entity(),
        keys: restricted ? undefined : (elements as EntityRef).keys,
      });
    else elements ??= new EntityRef(place, mapping, { column });
  }
  const index =
    position &&
    columnTerm(
      position.column,
      position.base === 0 ? column(position.column) : `(${column(position.column)} - ${position.base})`,
      place.nullable,
    );
  return { element: elements, key: key && valueIn(row, field.key!, key), index: index && [index] };
}

/** The row behind a value that has fields. */
export function rowBehind(value: Value): Row {
  return value instanceof EmbeddedRef ? value.row : (value as EntityRef);
}
