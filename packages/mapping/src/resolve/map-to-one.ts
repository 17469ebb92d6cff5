import { type FieldMetaData, refuse } from '@perdure/metadata';
import type { ClassMapping } from '../model/class-mapping';
import { Join } from '../model/join';
import { RelationValue } from '../model/relation-value';
import type { ValueMapping } from '../model/value-mapping';
import { addJoinConstraints } from './map-constraints';
import { listOf, referencedColumn } from './map-joins';
import { mapOwnedTable, tableNameOf } from './map-owned-tables';
import { mapValue } from './map-values';
import type { Mapper } from './mapper';

/** Gives a to-one relation a join table, and makes that one of the tables of every class that has the field. */
export function mapLinkTable(mapper: Mapper, field: FieldMetaData): { value: ValueMapping; ownerJoin: Join } {
  const { repository, defaults } = mapper;
  const given = field.annotations.get('JoinTable')!;
  mapper.problems.require(field.value.target!);
  const targetTable = tableNameOf(mapper, repository.of(field.value.target!));
  const ownerJoin = mapOwnedTable(mapper, field, targetTable);
  const { table } = ownerJoin.columns[0];
  const owners = ownerJoin.target.hierarchy.filter(({ layout }) => layout !== 'none');
  if (owners.some(({ tables }) => tables.some((each) => each.table === table)))
    refuse(`${field.entity.name} uses table "${table.name.name}" already. Give this join table another name.`);

  const value = mapValue(
    mapper,
    field.value,
    { table: () => table, nullable: false, sibling: () => undefined },
    {
      given: listOf(given.inverseJoinColumns),
      defaultName: (column) => defaults.elementColumnName(field, targetTable, column),
      foreignKey: given.inverseForeignKey ?? field.value.annotation('ForeignKey'),
      dependent: true,
    },
  );
  if (value.columns.every((column) => ownerJoin.columns.includes(column)))
    refuse('Its owner and target would use the same columns. Name them in @JoinTable.');
  if (field.insertable || field.updatable) {
    const other = repository.containerTables.get(table);
    if (other) refuse(`Its table "${table.name.name}" is also written by ${other.fullName}. Give one side "mappedBy".`);
    repository.containerTables.set(table, field);
  }
  const link = { table, keyColumns: ownerJoin.keyColumns, optional: true, link: field };
  if (table.primaryKey.length === 0) table.primaryKey = [...new Set(link.keyColumns)];
  for (const { tables } of owners) tables.push(link);
  return { value, ownerJoin };
}

/** Joins a one-to-one's own key columns to its target's. */
export function mapSharedKey(mapper: Mapper, owner: ClassMapping, field: FieldMetaData): RelationValue {
  if (field.relation !== 'one-to-one')
    refuse('@PrimaryKeyJoinColumn serves only a one-to-one. Use @MapsId, or name the id column in @JoinColumn.');
  const target = mapper.repository.of(field.value.target!);
  mapper.problems.require(target.type);
  const { table, keyColumns } = owner.primary;
  const targetKey = target.stored.primary.keyColumns;
  const given = field.annotations.all('PrimaryKeyJoinColumn');
  const links = keyColumns.map((own, part) => {
    const options = given[part] ?? {};
    return {
      column: options.name === undefined ? own : mapper.findColumn([table], options.name),
      target: referencedColumn(mapper, target, options) ?? targetKey[part],
    };
  });
  const pairsUp =
    keyColumns.length === targetKey.length &&
    (given.length === 1 || given.length === keyColumns.length) &&
    keyColumns.every((column) => links.some((link) => link.column === column));
  const join = pairsUp ? new Join(mapper.dictionary, target, links) : undefined;
  if (!join?.byKey)
    refuse(
      `@PrimaryKeyJoinColumn must pair the whole id of ${owner.type.name} with the whole id of ${target.type.name}.`,
    );

  const label = `${field.fullName}#value`;
  links.forEach(({ column, target: { type, precision, scale } }, index) =>
    mapper.column(table, column.name, { type, precision, scale }, { label: label + index, type: field.entity, field }),
  );
  // An owner without a target has its key all the same, so only a required relation can have a foreign key.
  if (!field.nullable) {
    const foreignKey = given.map((each) => each.foreignKey).find(Boolean) ?? field.value.annotation('ForeignKey');
    const { ownFamilyOnly } = field.value;
    addJoinConstraints(mapper, join, { field, table, foreignKey, ownFamilyOnly });
  }
  return new RelationValue(field.value, join, field.nullable);
}
