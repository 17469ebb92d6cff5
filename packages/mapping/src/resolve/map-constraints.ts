import {
  type ClassMetaData,
  type ColumnOptions,
  type FieldMetaData,
  type ForeignKeyOptions,
  type IndexOptions,
  refuse,
  type TableOptions,
  type UniqueOptions,
  type ValueMetaData,
} from '@perdure/metadata';
import type { Column, DBIdentifier, ForeignKey, ForeignKeyAction, Table } from '@perdure/sql';
import { circularReferences } from '../flush/table-order';
import type { Join } from '../model/join';
import { claimsOn } from '../model/mapping-repository';
import type { JoinPlace } from './map-joins';
import type { Mapper } from './mapper';

const ACTIONS: Record<string, ForeignKeyAction> = {
  NO_ACTION: 'NO_ACTION',
  RESTRICT: 'RESTRICT',
  CASCADE: 'CASCADE',
  NULL: 'SET_NULL',
  DEFAULT: 'SET_DEFAULT',
};

const actionOf = (name: string | undefined): ForeignKeyAction | undefined =>
  name ? ACTIONS[name.toUpperCase().replace('-', '_')] : undefined;
const nameOf = ({ defaults }: Mapper, name: string | undefined): DBIdentifier | undefined =>
  name === undefined ? undefined : defaults.identifier(name);

export function addChecks(mapper: Mapper, table: Table, checks: ColumnOptions['check']): void {
  for (const check of [checks ?? []].flat()) {
    const { name, constraint } = typeof check === 'string' ? { name: undefined, constraint: check } : check;
    table.addCheck({ name: nameOf(mapper, name), sql: constraint ?? refuse('A check needs its "constraint".') });
  }
}

export function addUnique(
  mapper: Mapper,
  columns: readonly Column[],
  { name, enabled, deferred }: UniqueOptions,
): void {
  const { supportsDeferredUnique } = mapper.dictionary;
  // Where the database cannot defer one, the flush orders its writes around it, to the same effect.
  const options = {
    name: nameOf(mapper, name),
    columns,
    deferred: (deferred ?? mapper.defaults.options.deferConstraints) && supportsDeferredUnique,
  };
  if (enabled !== false) columns[0].table.addUnique(options);
}

function addIndex(
  mapper: Mapper,
  columns: readonly Column[],
  { name, enabled, unique }: IndexOptions,
  descending?: boolean[],
): void {
  if (enabled !== false) columns[0].table.addIndex({ name: nameOf(mapper, name), columns, unique, descending });
}

/** `@Index`, `@Unique` and `@ForeignKey` on a field. A relation's index and key come with its join. */
export function addValueConstraints(mapper: Mapper, value: ValueMetaData, columns: readonly Column[]): void {
  const unique = value.role === 'value' && value.field.annotations.get('Unique');
  if (unique) addUnique(mapper, columns, unique);
  if (value.kind !== 'basic') return;
  for (const index of value.annotations('Index')) addIndex(mapper, columns, index);
  const foreignKey = value.annotation('ForeignKey');
  if (!foreignKey) return;
  if (!foreignKey.implicit)
    refuse('A foreign key needs a relation. On a plain value, only @ForeignKey({ implicit: true }) applies.');
  if (mapper.defaults.options.indexLogicalForeignKeys)
    mapper.finishing.push([value.field, () => indexUnlessCovered(columns)]);
}

/** Constraints that name their columns, and so wait until all are mapped. */
export function addTableConstraints(
  mapper: Mapper,
  subject: ClassMetaData | FieldMetaData,
  table: Table,
  options: TableOptions | undefined,
): void {
  if (!options) return;
  const { uniqueConstraints = [], indexes = [], check } = options;
  addChecks(mapper, table, check);
  const step = (): void => {
    for (const unique of uniqueConstraints) {
      const names = unique.columnNames?.length
        ? unique.columnNames
        : refuse('A unique constraint of a table needs its "columnNames".');
      addUnique(
        mapper,
        names.map((name) => mapper.findColumn([table], name)),
        unique,
      );
    }
    for (const index of indexes) {
      const list = index.columnList ?? refuse('An index of a table needs its "columnList".');
      const items = (typeof list === 'string' ? list.split(',') : list).map((item) =>
        /^(.*?)(?:(?<!\s)\s+(asc|desc))?$/is.exec(item.trim())!,
      );
      addIndex(
        mapper,
        items.map(([, name]) => mapper.findColumn([table], name)),
        index,
        items.map(([, , way]) => way?.toLowerCase() === 'desc'),
      );
    }
  };
  // Before foreign keys, which look for the unique constraints that they can refer to.
  mapper.finishing.unshift([subject, step]);
}

type ConstraintPlace = Omit<JoinPlace, 'label' | 'given' | 'nullable' | 'defaultName'>;

export function addJoinConstraints(mapper: Mapper, join: Join, place: ConstraintPlace): void {
  const { repository, defaults } = mapper;
  const { columns, links, constants, target } = join;
  const branches = place.ownFamilyOnly && target.layout !== 'none' ? [target] : target.branches;
  const targetColumns = links.map((link) => link.target);
  mapper.finishing.push([
    place.field ?? place.holder!,
    () => {
      const whole = [...columns, ...constants.map(({ column }) => column)];
      const uniqueOff = place.field?.annotations.get('Unique')?.enabled === false;
      if (place.unique && !uniqueOff && !sameColumns(whole, place.table.primaryKey)) addUnique(mapper, whole, {});
      const constraint = addForeignKey(
        mapper,
        join,
        place,
        branches.length === 1 && !servesOtherRows(mapper, join, place),
      );
      for (const branch of branches) {
        const inBranch = (column: Column): Column =>
          branch.base === target.stored.base ? column : branch.table.findColumn(column.name)!;
        const referenced =
          branch.base === target.stored.base || !join.byKey ? targetColumns.map(inBranch) : branch.primary.keyColumns;
        const own = referenced === branch.primary.keyColumns ? join.keyColumns : columns;
        if (referenced.every((column) => column?.table === referenced[0].table))
          repository.references.push({ columns: own, targetColumns: referenced, constraint });
      }
      const byDefault = constraint
        ? defaults.options.indexPhysicalForeignKeys
        : defaults.options.indexLogicalForeignKeys;
      if (place.index) addIndex(mapper, columns, place.index);
      else if (byDefault) indexUnlessCovered(columns);
    },
  ]);
}

/** Whether rows of another class in the same table fill these columns with something other than such a key. */
function servesOtherRows(
  { repository }: Mapper,
  { columns, target }: Join,
  { field, holder }: ConstraintPlace,
): boolean {
  const type = holder ?? field!.entity;
  const { table } = columns[0];
  return type.root.hierarchy.some((other) => {
    if (other.isA(type) || !repository.of(other).ownTables.includes(table)) return false;
    const claims = columns.map((column) => claimsOn(column).filter((claim) => other.isA(claim.type)));
    const alike = claims.every((each) => each.some((claim) => claim.field?.value.target?.isA(target.type)));
    return claims.every((each) => each.length > 0) && !alike;
  });
}

function addForeignKey(
  mapper: Mapper,
  join: Join,
  { foreignKey, dependent }: ConstraintPlace,
  oneTarget: boolean,
): ForeignKey | undefined {
  const { options } = mapper.defaults;
  const given: ForeignKeyOptions = foreignKey ?? {};
  const defaultAction = dependent ? options.joinForeignKeyDeleteAction : options.foreignKeyDeleteAction;
  if (
    given.enabled === false ||
    given.value === 'NO_CONSTRAINT' ||
    given.implicit ||
    ((!foreignKey || given.value === 'PROVIDER_DEFAULT') && defaultAction === 'none')
  )
    return undefined;

  const targetColumns = join.links.map((link) => link.target);
  const { table } = targetColumns[0];
  // A key cannot refer to a deferred constraint, and DeferConstraints asks only for what is possible.
  for (const unique of table.uniques)
    if (options.deferConstraints && sameColumns(unique.columns, targetColumns)) unique.deferred = false;
  const identifying = [
    table.primaryKey,
    ...table.uniques.filter(({ deferred }) => !deferred).map(({ columns }) => columns),
    ...table.indexes.filter(({ unique }) => unique).map(({ columns }) => columns),
  ];
  if (!oneTarget || join.constants.length > 0 || !identifying.some((columns) => sameColumns(columns, targetColumns))) {
    if (foreignKey)
      refuse(
        'No foreign key can be made: in every row its columns must refer to one undeferred unique key of one table, ' +
          'without constants. Use { enabled: false }.',
      );
    return undefined;
  }
  const deleteAction = actionOf(given.deleteAction ?? defaultAction);
  const required = join.columns.some((column) => !column.nullable);
  if (given.deleteAction === 'NULL' && required)
    refuse('Its delete action sets null, so the relation must be optional.');
  if (given.updateAction === 'NULL' && required)
    refuse('Its update action sets null, so the relation must be optional.');
  const key = join.columns[0].table.addForeignKey({
    name: nameOf(mapper, given.name),
    columns: join.columns,
    target: table,
    targetColumns,
    deleteAction: deleteAction === 'SET_NULL' && required ? undefined : deleteAction,
    updateAction: actionOf(given.updateAction),
    deferred: given.deferred ?? options.deferConstraints,
  });
  if (given.deferred === false) mapper.neverDeferred.add(key);
  return key;
}

/** Indexes and unique constraints are named within a schema, so a second one of a name would never be created. */
export function checkConstraintNames({ repository, dictionary, problems }: Mapper): void {
  const taken = new Map<string, Table>();
  for (const table of repository.group.tables) {
    for (const { name, named, columns } of [...table.uniques, ...table.indexes]) {
      if (!named) continue;
      const key = dictionary.nameKey(name.inSchema(table.name.schema));
      const other = taken.get(key);
      taken.set(key, table);
      if (!other) continue;
      const [claim] = claimsOn(columns[0]);
      problems.add(
        claim.field ?? claim.type,
        `The index or unique constraint "${name.name}" is declared for table "${other.name.name}" and again for ` +
          `"${table.name.name}". Give them different names, or none.`,
      );
    }
  }
}

/** Rows in a circle of required keys could never be inserted if each key were checked at once. */
export function deferRequiredCycles({ repository: { group, references }, neverDeferred }: Mapper): void {
  const required = references.filter(({ columns }) => columns.every((column) => !column.nullable));
  for (const { constraint } of circularReferences(group.tables, required))
    if (constraint && !neverDeferred.has(constraint)) constraint.deferred = true;
}

function indexUnlessCovered(columns: readonly Column[]): void {
  const { table } = columns[0];
  const indexed = [table.primaryKey, ...[...table.uniques, ...table.indexes].map((each) => each.columns)];
  if (!indexed.some((each) => sameColumns(each.slice(0, columns.length), columns))) table.addIndex({ columns });
}

const sameColumns = (a: readonly Column[], b: readonly Column[]): boolean =>
  a.length === b.length && a.every((column) => b.includes(column));
