import { type FieldMetaData, refuse } from '@perdure/metadata';
import type { ClassMapping } from '../model/class-mapping';
import type { Join } from '../model/join';
import { addTableConstraints } from './map-constraints';
import { listOf, mapJoin } from './map-joins';
import type { Mapper } from './mapper';

/** What default names call a class's table, also where it has none. */
export function tableNameOf({ defaults }: Mapper, mapping: ClassMapping): string {
  return mapping.layout === 'none' ? defaults.tableName(mapping.type) : mapping.table.name.name;
}

/** Adds the table that a field's `@JoinTable` describes, and gives the join from its rows to their owner. */
export function mapOwnedTable(mapper: Mapper, field: FieldMetaData, targetTable: string | undefined): Join {
  const { defaults, repository } = mapper;
  const owner = repository.of(field.entity);
  const ownerTable = tableNameOf(mapper, owner);
  const given = field.annotations.get('JoinTable');
  const ownersSchema = given?.name === undefined && owner.layout !== 'none' ? owner.table.name.schema?.name : undefined;
  const table = mapper.namedTable(field.fullName, { name: given?.name, schema: given?.schema ?? ownersSchema }, () =>
    defaults.containerTableName(field, ownerTable, targetTable),
  );
  addTableConstraints(mapper, field, table, given);
  const join = mapJoin(mapper, owner, {
    field: undefined,
    holder: field.entity,
    label: `${field.fullName}#owner`,
    table,
    given: listOf(given?.joinColumns),
    nullable: false,
    defaultName: (column) => defaults.ownerColumnName(field, ownerTable, column),
    foreignKey: given?.foreignKey ?? given?.joinForeignKey,
    index: given?.joinIndex,
    dependent: true,
  });
  if (!join.byKey || join.constants.length > 0)
    refuse(`Table "${table.name.name}" must be joined on the whole id of ${owner.type.name}, and on nothing else.`);
  return join;
}
