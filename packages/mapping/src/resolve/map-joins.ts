import { InvalidValueError } from '@perdure/config';
import {
  builtInType,
  type ClassMetaData,
  type FieldMetaData,
  type ForeignKeyOptions,
  type IndexOptions,
  type JoinColumnList,
  type JoinColumnOptions,
  refuse,
} from '@perdure/metadata';
import type { Column, ColumnType, Table } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { Join, type JoinConstant, type JoinLink } from '../model/join';
import { claimsOn } from '../model/mapping-repository';
import { addJoinConstraints } from './map-constraints';
import type { Mapper } from './mapper';

/** Where a join's columns go, and what the user said of them. */
export interface JoinPlace {
  readonly field: FieldMetaData | undefined;
  /** The class whose rows have the columns, where that is not the field's entity. */
  readonly holder?: ClassMetaData;
  readonly label: string;
  readonly table: Table;
  readonly given: readonly JoinColumnOptions[];
  readonly nullable: boolean;
  defaultName(this: void, targetColumn: string): string;
  readonly foreignKey?: ForeignKeyOptions;
  readonly index?: IndexOptions;
  readonly unique?: boolean;
  /** The row belongs to its target, as a container's or a secondary table's does. */
  readonly dependent?: boolean;
  readonly ownFamilyOnly?: boolean;
  /** The columns' `insertable` and `updatable` decide whether the field is written. */
  readonly setsAccess?: boolean;
}

const CONSTANT = /^(?:-?\d+(?:\.\d+)?|'.*'|null)$/is;

export const listOf = (given: JoinColumnList | undefined): JoinColumnOptions[] => [given ?? []].flat();

export function mapJoin(mapper: Mapper, target: ClassMapping, place: JoinPlace): Join {
  mapper.problems.require(target.type);
  const { keyColumns } = target.stored.primary;
  if (keyColumns.length === 0) refuse(`Its id derives from itself, through ${target.type.name}.`);
  const { field, table } = place;
  const targetTables = target.stored.tables.map((each) => each.table);
  const isConstant = ({ referencedColumnName }: JoinColumnOptions): boolean =>
    CONSTANT.test(referencedColumnName ?? '');
  const named = place.given.filter((given) => !isConstant(given));
  // One column's options without a name speak for a whole composite key.
  const spread = named.length === 0 || (named.length === 1 && named[0].name === undefined && !namesTarget(named[0]));
  const entries = spread ? keyColumns.map((): JoinColumnOptions => named[0] ?? {}) : named;
  if (entries.length !== keyColumns.length && !entries.every(namesTarget)) {
    refuse(
      `It has ${entries.length} join column(s), but the key of ${target.type.name} has ${keyColumns.length}. Give each its "referencedColumnName".`,
    );
  }

  const add = (
    given: JoinColumnOptions,
    name: string | undefined,
    type: ColumnType,
    fallback: () => string,
    index: number,
  ): Column => {
    const readOnly = {
      insert: place.setsAccess === true && given.insertable === false,
      update: place.setsAccess === true && given.updatable === false,
    };
    const { length, precision, scale } = type;
    const nullable =
      readOnly.insert ||
      (field?.container && !place.dependent && place.nullable ? given.nullable !== false : place.nullable);
    // Checked so that a contradiction is refused, where the field's own options have not settled it.
    if (given.nullable === true && !nullable && field?.container)
      refuse('The join columns of a container table cannot be nullable.');
    const options = { type: type.type, length, precision, scale, nullable, definition: given.columnDefinition };
    const claim = {
      label: `${place.label}${index}`,
      type: place.holder ?? field!.entity,
      field,
      writes: !readOnly.insert || !readOnly.update,
      readOnly,
    };
    return mapper.column(table, mapper.name(name, fallback), options, claim);
  };
  const links = entries.map((given, index): JoinLink => {
    const referenced = referencedColumn(mapper, target, given) ?? keyColumns[index];
    const name = given.name === undefined ? undefined : unqualified(mapper, [table], given.name);
    if (given.name !== undefined && name === undefined && unqualified(mapper, targetTables, given.name) !== undefined)
      refuse(`Its column "${given.name}" lies in the target's table. Map it there, and give this side "mappedBy".`);
    return {
      column: add(given, name ?? given.name, referenced, () => place.defaultName(referenced.name.name), index),
      target: referenced,
    };
  });

  const twice = links.find((link, index) => links.findIndex((other) => other.target === link.target) < index);
  if (twice)
    refuse(`Two of its join columns refer to "${twice.target.name.name}". Give each its own "referencedColumnName".`);

  const constants: JoinConstant[] = [];
  const targetConstants: JoinConstant[] = [];
  for (const given of place.given.filter(isConstant)) {
    const text = given.referencedColumnName!;
    const name = given.name ?? refuse(`The constant ${text} needs the "name" of its column.`);
    const inTarget = unqualified(mapper, targetTables, name);
    const own = unqualified(mapper, [table], name) ?? name;
    const ownType = table.findColumn(mapper.defaults.identifier(own)) ?? {
      type: /^-?\d+$/.test(text) ? 'int' : /^-?\d/.test(text) ? 'double' : 'string',
    };
    const column =
      inTarget === undefined
        ? add(given, own, ownType, () => own, links.length + constants.length)
        : mapper.findColumn(targetTables, inTarget);
    (inTarget === undefined ? constants : targetConstants).push({ column, value: constantValue(column, text) });
  }

  if (place.setsAccess) {
    field!.insertable &&= entries.some(({ insertable }) => insertable !== false);
    field!.updatable &&= entries.some(({ updatable }) => updatable !== false);
  }
  const join = new Join(mapper.dictionary, target, links, constants, targetConstants);
  const foreignKey = entries.map((given) => given.foreignKey).find(Boolean) ?? place.foreignKey;
  const stated = entries.map(({ unique }) => unique).find((each) => each !== undefined);
  addJoinConstraints(mapper, join, { ...place, foreignKey, unique: stated ?? place.unique });
  return join;
}

const namesTarget = (given: JoinColumnOptions): boolean =>
  (given.referencedColumnName ?? given.referencedAttributeName) !== undefined;

export function referencedColumn(
  mapper: Mapper,
  target: ClassMapping,
  { referencedColumnName, referencedAttributeName }: JoinColumnOptions,
): Column | undefined {
  const { stored, type } = target;
  if (referencedColumnName !== undefined) {
    const column = mapper.findColumn([stored.table, ...stored.ownTables], referencedColumnName);
    const isKnown = claimsOn(column).some(
      (claim) => claim.label.startsWith('key#') || (claim.field && !claim.field.unloadable && type.isA(claim.type)),
    );
    if (!isKnown)
      refuse(`"${referencedColumnName}" must be the column of a field of ${type.name} that is always loaded.`);
    return ownKeyColumn(stored, column);
  }
  if (referencedAttributeName === undefined) return undefined;
  const field =
    type.findField(referencedAttributeName) ??
    refuse(`"referencedAttributeName": ${type.describeMissing(referencedAttributeName)}`);
  mapper.problems.require(field);
  const columns = stored.fields.get(field)?.value?.columns ?? [];
  if (columns.length !== 1 || field.unloadable)
    refuse(`"referencedAttributeName" must name a field that is always loaded and lies in one column.`);
  return ownKeyColumn(stored, columns[0]);
}

/** In a joined hierarchy, the class's own table has the key too. */
function ownKeyColumn({ primary, tables }: ClassMapping, column: Column): Column {
  return primary.keyColumns[tables[0].keyColumns.indexOf(column)] ?? column;
}

/** The column of `table.column`, if that is one of these tables. */
function unqualified(mapper: Mapper, tables: readonly Table[], name: string): string | undefined {
  const dot = name.lastIndexOf('.');
  return dot > 0 && tables.some((table) => mapper.isNamed(table, name.slice(0, dot))) ? name.slice(dot + 1) : undefined;
}

function constantValue(column: Column, text: string): unknown {
  if (text.toLowerCase() === 'null') return null;
  const type = builtInType(column.type === 'xml' ? 'text' : column.type, column);
  const bare = text.startsWith("'") ? text.slice(1, -1).replaceAll("''", "'") : text;
  try {
    return type.toState(column.type === 'boolean' ? /^(1|t|true)$/i.test(bare) : type.coerce(bare));
  } catch (error) {
    if (!(error instanceof InvalidValueError)) throw error;
    return refuse(`The constant ${text} does not fit column "${column.name.name}". ${error.message}`);
  }
}
