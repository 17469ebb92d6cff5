import { type FieldMetaData, type JoinColumnList, type JoinColumnOptions, refuse } from '@perdure/metadata';
import type { Column, Table } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { Position } from '../model/container-mapping';
import type { Join } from '../model/join';
import type { ValueMapping } from '../model/value-mapping';
import { ContainerTable } from '../strategies/container-table-strategy';
import { InverseKey } from '../strategies/inverse-key-strategy';
import { addTableConstraints } from './map-constraints';
import { mapJoin } from './map-joins';
import { mapValue, type Place } from './map-values';
import type { Mapper } from './mapper';

export const listOf = (given: JoinColumnList | undefined): JoinColumnOptions[] => [given ?? []].flat();

/** Join columns without a join table mean that the key is in the elements' own table. */
export function isOneSided({ relation, mappedBy, annotations }: FieldMetaData): boolean {
  const hasJoinColumns = annotations.has('JoinColumn') || annotations.has('ElementJoinColumn');
  return relation === 'one-to-many' && !mappedBy && hasJoinColumns && !annotations.has('JoinTable');
}

/** A read-only container has neither flag. */
export const isWritten = (field: FieldMetaData): boolean => field.insertable || field.updatable;

function tableNameOf({ defaults }: Mapper, mapping: ClassMapping): string {
  return mapping.layout === 'none' ? defaults.tableName(mapping.type) : mapping.table.name.name;
}

function placeIn(table: Table, nullable: boolean): Place {
  return { table: () => table, nullable, sibling: () => undefined };
}

export function mapContainerTable(mapper: Mapper, owner: ClassMapping, field: FieldMetaData): ContainerTable {
  const { defaults, repository } = mapper;
  const given = field.annotations.get('JoinTable');
  const ownerTable = tableNameOf(mapper, owner);
  if (field.relation) mapper.problems.require(field.value.target!);
  const targetTable = field.relation && tableNameOf(mapper, repository.of(field.value.target!));
  const inOwnersSchema =
    owner.layout !== 'none' && given?.name === undefined && given?.schema === undefined
      ? owner.table.name.schema?.name
      : undefined;
  const table = mapper.namedTable(field.fullName, { name: given?.name, schema: given?.schema ?? inOwnersSchema }, () =>
    defaults.containerTableName(field, ownerTable, targetTable),
  );
  const isFirst = table.columns.length === 0;
  addTableConstraints(mapper, field, table, given);

  const ownerJoin = mapJoin(mapper, owner, {
    field,
    label: `${field.fullName}#owner`,
    table,
    given: listOf(given?.joinColumns),
    nullable: false,
    defaultName: (column) => defaults.ownerColumnName(field, ownerTable, column),
    foreignKey: given?.foreignKey ?? given?.joinForeignKey,
    index: given?.joinIndex,
    dependent: true,
    setsAccess: true,
  });
  const key = field.key && mapValue(mapper, field.key, placeIn(table, false));
  const position = mapPosition(mapper, field, table, false);
  const element = mapValue(
    mapper,
    field.value,
    placeIn(table, false),
    field.relation && {
      given: given?.inverseJoinColumns ? listOf(given.inverseJoinColumns) : field.value.annotations('JoinColumn'),
      defaultName: (column) => defaults.elementColumnName(field, targetTable!, column),
      foreignKey: given?.inverseForeignKey ?? field.value.annotation('ForeignKey'),
      unique: field.relation === 'one-to-many' || field.relation === 'one-to-one',
      dependent: true,
    },
  );
  if (
    element.columns.some((column) => ownerJoin.columns.includes(column)) &&
    element.columns.every((column) => ownerJoin.columns.includes(column))
  ) {
    refuse('Its owner and element would use the same columns. Name them in @JoinTable.');
  }
  checkSharing(mapper, field, table, ownerJoin);

  checkSearchable(field, key ?? element);

  // An array of values may repeat them, and so has no key. Nor can an index hold long texts.
  const isLong = field.annotations.has('Lob') || element.columns.some(({ type }) => type === 'text');
  const isSet = field.relation || ((field.large || (field.container === 'set' && !element.fields)) && !isLong);
  const distinguishing = key?.columns ?? (position ? [position.column] : isSet ? element.columns : undefined);
  const keyed = distinguishing?.every((column) => !column.nullable && !isDocument(column));
  if (isFirst && keyed)
    table.primaryKey = [
      ...new Set([...ownerJoin.columns, ...ownerJoin.constants.map(({ column }) => column), ...distinguishing!]),
    ];
  return new ContainerTable(field, table, ownerJoin, element, key, position);
}

const isDocument = ({ type }: Column): boolean => type === 'json' || type === 'xml';

/** Equal documents can be spelled in many ways, so a search for one could miss it. */
function checkSearchable(field: FieldMetaData, lookup: ValueMapping | undefined): void {
  if (field.large && !field.mapKey && lookup?.columns.some(isDocument))
    refuse(`An @LRS field looks up its ${field.key ? 'keys' : 'elements'} by value, so they cannot hold JSON or XML.`);
}

function checkSharing({ repository }: Mapper, field: FieldMetaData, table: Table, ownerJoin: Join): void {
  if (!isWritten(field) || ownerJoin.constants.length > 0) return;
  const other = repository.containerTables.get(table);
  if (other)
    refuse(
      `Its table "${table.name.name}" is also written by ${other.fullName}. Give one side "mappedBy", or make its join columns read-only.`,
    );
  repository.containerTables.set(table, field);
}

export function mapInverseKey(mapper: Mapper, owner: ClassMapping, field: FieldMetaData): InverseKey {
  const { defaults, repository, problems } = mapper;
  const target = repository.of(field.value.target!);
  problems.require(target.type);
  const criteria = field.value.annotation('ClassCriteria');
  if (criteria?.value === false)
    refuse('A collection never holds rows of another class, so @ClassCriteria cannot be turned off.');
  if ((!field.mappedBy || field.key || field.indexed) && (target.branches.length > 1 || target.layout === 'none')) {
    refuse(`It would add columns to ${target.type.name}, whose subclasses have tables of their own. Use a join table.`);
  }

  let ownerJoin: Join;
  if (field.mappedBy) {
    problems.require(field.mappedBy);
    ownerJoin =
      target.strategyOf(field.mappedBy).value?.join ??
      refuse(`${field.mappedBy.fullName} has a custom strategy, which gives it no join to mirror.`);
    field.insertable = field.updatable = field.key !== undefined || field.indexed;
  } else {
    const given = [...field.annotations.all('JoinColumn'), ...field.value.annotations('JoinColumn')];
    ownerJoin = mapJoin(mapper, owner, {
      field,
      holder: target.type,
      label: `${field.fullName}#owner`,
      table: mapper.tableOf(target, given.map(({ table }) => table).find(Boolean)),
      given,
      nullable: true,
      defaultName: (column) => defaults.ownerColumnName(field, tableNameOf(mapper, owner), column),
      foreignKey: field.annotations.get('ForeignKey') ?? field.value.annotation('ForeignKey'),
      index: field.value.annotation('Index'),
      setsAccess: true,
    });
  }
  const { table } = ownerJoin.columns[0];
  const key = field.key && mapValue(mapper, field.key, placeIn(table, true));
  checkSearchable(field, key);
  return new InverseKey(field, target, ownerJoin, key, mapPosition(mapper, field, table, true));
}

/** With `OrderLists`, arrays that say nothing of their order keep it. */
export function applyOrderLists({ defaults }: Mapper, field: FieldMetaData): void {
  const unspecified = !field.annotations.has('OrderColumn') && !field.orderBy && !field.comparator;
  field.indexed ||=
    defaults.options.orderLists && field.container === 'array' && !field.mappedBy && !field.large && unspecified;
}

function mapPosition(mapper: Mapper, field: FieldMetaData, table: Table, mayBeUnset: boolean): Position | undefined {
  if (!field.indexed) return undefined;
  const { defaults } = mapper;
  const given = field.annotations.get('OrderColumn');
  const name = mapper.name(given?.name ?? defaults.options.orderColumnName, () => defaults.orderColumnName(field));
  const options = {
    type: 'int',
    nullable: given?.nullable ?? mayBeUnset,
    definition: given?.columnDefinition,
  } as const;
  const type = mayBeUnset ? field.value.target! : field.entity;
  return {
    column: mapper.column(table, name, options, { label: `${field.fullName}#order`, type, field, writes: true }),
    base: given?.base ?? 0,
  };
}
