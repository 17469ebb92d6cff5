import { type FieldMetaData, refuse } from '@perdure/metadata';
import type { Column } from '@perdure/sql';
import type { ClassMapping, EntityTable } from '../model/class-mapping';
import type { Join } from '../model/join';
import { claimsOn } from '../model/mapping-repository';
import type { FieldStrategy } from '../model/strategies';
import { BasicValue } from '../model/value-mapping';
import { handledType } from '../handlers/handled-type';
import { ColumnFieldStrategy } from '../strategies/column-field-strategy';
import { listOf, mapJoin } from './map-joins';
import { mapValue, placeInEntity } from './map-values';
import type { Mapper } from './mapper';

/** Gives each class's tables their key columns, after those of the classes that its id derives from. */
export class KeyMapper {
  readonly #started = new Set<ClassMapping>();

  constructor(private readonly mapper: Mapper) {}

  async map(mapping: ClassMapping): Promise<void> {
    if (this.#started.has(mapping)) return;
    this.#started.add(mapping);
    const { mapper } = this;
    const { type, superclass } = mapping;
    if (superclass) await this.map(superclass);
    await mapper.guard(type, async () => {
      for (const field of type.slots.filter((each) => (each.id && each.relation) || each.mapsId.length > 0)) {
        await this.map(mapper.repository.of(field.value.target!).stored);
      }
      if (mapping.layout === 'own') this.#mapId(mapping);
      const inherited = mapping.layout === 'own' ? [mapping.primary] : (superclass?.tables ?? []);
      for (const added of mapping.tables) if (!inherited.includes(added)) this.#mapJoinedTable(mapping, added);
    });
  }

  #mapId(mapping: ClassMapping): void {
    const { type, primary } = mapping;
    for (const field of type.slots) if (field.mapsId.length > 0) this.#mapSupplier(mapping, field);
    primary.keyColumns = type.identity.components.flatMap((field) => {
      this.mapper.problems.require(field);
      const { value } = mapping.fields.get(field) ?? this.#add(mapping, field, new ColumnFieldStrategy());
      if (value!.columns.some(({ table }) => table !== primary.table))
        refuse(`Its id field "${field.path}" must lie in its primary table.`);
      return value!.join ? this.#keyColumnsOf(field, value!.join) : value!.columns;
    });
    this.#makeKey(mapping, primary);
  }

  /** The id fields that a `@MapsId` relation supplies have no columns but the relation's. */
  #mapSupplier(mapping: ClassMapping, relation: FieldMetaData): void {
    const { mapper } = this;
    const stated = relation.annotations.all('JoinColumn');
    const named = relation.mapsId.map((field) => ({ name: field.annotations.get('Column')?.name }));
    const given = stated.length === 0 && named.every(({ name }) => name !== undefined) ? named : stated;
    const strategy = new ColumnFieldStrategy();
    strategy.value = mapValue(mapper, relation.value, placeInEntity(mapper, mapping, relation), { given });
    const columns = this.#keyColumnsOf(relation, this.#add(mapping, relation, strategy).value.join!);
    relation.mapsId.forEach((field, part) => {
      mapper.problems.require(field);
      const column = columns[part];
      const { name } = named[part];
      if (name !== undefined && column.table.findColumn(mapper.defaults.identifier(name)) !== column) {
        refuse(
          `Its id field "${field.path}" lies in "${column.name.name}", as @MapsId fills it, and not in "${name}".`,
        );
      }
      const handler = mapper.handlers.get(field.value)!;
      const [own] = handler.columns(field.value);
      if ((own.type === 'int' ? 'long' : own.type) !== (column.type === 'int' ? 'long' : column.type)) {
        refuse(`Its id field "${field.path}" is '${own.type}', but the id that @MapsId gives it is '${column.type}'.`);
      }
      field.value.type = handledType(handler, [column], field);
      claimsOn(column).push({ label: `${field.fullName}#value0`, type: field.entity, field });
      this.#add(mapping, field, Object.assign(new ColumnFieldStrategy(), { value: new BasicValue([column]) }));
    });
  }

  #mapJoinedTable(mapping: ClassMapping, added: EntityTable): void {
    const { mapper } = this;
    const { type } = mapping;
    const isPrimary = added === mapping.primary;
    const secondary = type.annotations
      .all('SecondaryTable')
      .find(({ name }) => !isPrimary && mapper.isNamed(added.table, name));
    const target = isPrimary ? mapping.superclass! : mapping;
    const given = isPrimary ? type.annotations.all('PrimaryKeyJoinColumn') : listOf(secondary?.pkJoinColumns);
    const onOtherColumns = `Table "${added.table.name.name}" must be joined on the whole id, and on nothing else.`;
    // So far the target's tables have their key columns only.
    for (const { referencedColumnName: name } of given) {
      if (name !== undefined && !target.ownTables.some((table) => table.findColumn(mapper.defaults.identifier(name))))
        refuse(`${onOtherColumns} "${name}" is not an id column of ${target.type.name}.`);
    }
    const join = mapJoin(mapper, target, {
      field: undefined,
      holder: type,
      label: `key of ${String(added.table)}#`,
      table: added.table,
      given,
      nullable: false,
      defaultName: (column) => column,
      foreignKey: isPrimary ? type.annotations.get('ForeignKey') : secondary?.foreignKey,
      dependent: true,
      ownFamilyOnly: true,
    });
    if (!join.byKey || join.constants.length > 0) refuse(onOtherColumns);
    added.keyColumns = join.keyColumns;
    this.#makeKey(mapping, added);
  }

  #keyColumnsOf(field: FieldMetaData, join: Join): Column[] {
    return join.byKey
      ? join.keyColumns
      : refuse(`"${field.path}" is part of the id, so it must join on the whole id of its target.`);
  }

  #makeKey({ type }: ClassMapping, { table, keyColumns }: EntityTable): void {
    if (table.primaryKey.length === 0) table.primaryKey = [...new Set(keyColumns)];
    keyColumns.forEach((column, part) => {
      column.nullable = false;
      claimsOn(column).push({ label: `key#${part}`, type: type.root });
    });
  }

  #add(mapping: ClassMapping, field: FieldMetaData, strategy: ColumnFieldStrategy): ColumnFieldStrategy {
    strategy.map(field, mapping, this.mapper);
    shareWithFamily(mapping, field, strategy);
    return strategy;
  }
}

/** The subclasses that share a class's tables share its fields' strategies. */
export function shareWithFamily(mapping: ClassMapping, field: FieldMetaData, strategy: FieldStrategy): void {
  for (const each of mapping.hierarchy) if (each.base === mapping.base) each.fields.set(field, strategy);
}
