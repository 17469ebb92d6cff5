import type { FieldMetaData } from '@perdure/metadata';
import { type Column, type ColumnType, type Select, sql } from '@perdure/sql';
import type { RelationValue } from '../model/relation-value';
import type { ValueMapping } from '../model/value-mapping';
import type { EntitySource } from './entity-source';
import type { ColumnOf } from './read-scope';

/** One column of a value, in a statement. */
export interface Operand {
  readonly sql: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
}

export interface SortTerm extends Operand {
  readonly descending: boolean;
}

export function operandsOf(columns: readonly Column[], columnOf: ColumnOf): Operand[] {
  return columns.map((column) => ({
    sql: columnOf(column),
    type: column.verbatim ? { type: column.type } : column,
    nullable: column.nullable,
  }));
}

export const keyOperands = (source: EntitySource): Operand[] => operandsOf(source.keyColumns, source.column);

/** A value's columns; for a relation, the parts of its target's key. */
export function valueOperands(select: Select, value: ValueMapping, columnOf: ColumnOf): Operand[] {
  if (value.fields) return [...value.fields.values()].flatMap((inner) => valueOperands(select, inner, columnOf));
  const { join } = value;
  if (!join) return operandsOf(value.columns, columnOf);
  if ((value as RelationValue).keyInRow) return operandsOf(join.keyColumns, columnOf);
  return keyOperands((value as RelationValue).openTarget(select, 'left', columnOf)).map((each) => ({
    ...each,
    nullable: true,
  }));
}

/** The columns of a field in the entity's own rows; for an embeddable, those of all its single values. */
export function fieldOperands(source: EntitySource, field: FieldMetaData): Operand[] {
  if (field.embedded)
    return field.embedded.fields.flatMap((inner) =>
      inner.container || inner.mappedBy ? [] : fieldOperands(source, inner),
    );
  const { value } = source.mapping.strategyOf(field);
  if (!value) return [];
  const { tables } = source.mapping.stored;
  const mayLackRow = value.columns.some(({ table }) => tables.find((each) => each.table === table)?.optional !== false);
  return valueOperands(source.select, value, source.column).map((each) =>
    mayLackRow ? { ...each, nullable: true } : each,
  );
}

export function sortBy(select: Select, terms: readonly SortTerm[]): void {
  for (const term of terms) select.orderBy(select.dictionary.comparable(sql`${term.sql}`, term.type), term);
}

export const directed = (operands: readonly Operand[], descending: boolean): SortTerm[] =>
  operands.map((each) => ({ ...each, descending }));
