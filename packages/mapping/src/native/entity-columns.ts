import { IllegalArgumentError } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';
import type { EntityItem } from '@perdure/query';
import type { Column } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';

/** A column that was copied to be read another way stands for its original. */
export function originalOf(column: Column): Column {
  return column.table.columns[column.index];
}

/** The column that alone tells the class of a row, if there is one. */
export function discriminatorColumnOf({ base }: ClassMapping): Column | undefined {
  const asked: Column[] = [];
  const family = base.hierarchy.filter((each) => each.base === base);
  const expression = base.discriminator?.expression((column) => `#${asked.push(column)}`, family);
  return expression === '#1' ? asked[0] : undefined;
}

/** The names that a result mapping gives to an entity's columns. */
export function aliasesOf(
  mapping: ClassMapping,
  { type, fields, discriminatorColumn }: EntityItem,
): Map<Column, string> {
  const aliases = new Map<Column, string>();
  for (const { field, part, columns: names } of fields) {
    for (const each of mapping.hierarchy.filter((other) => other.fields.has(field))) {
      const columns = columnsOf(each, field, part);
      if (columns.length !== names.length) {
        const problem =
          columns.length === 0
            ? 'has no column of its own to read. Leave it out, or name the fields inside it'
            : `has ${columns.length} column(s), ${columns.map(({ name }) => name.name).join(', ')}, but the result mapping gives it ${names.length}`;
        throw new IllegalArgumentError(`${field.fullName} ${problem}.`, { entity: type.name, field: field.path });
      }
      columns.forEach((column, index) => aliases.set(originalOf(column), names[index]));
    }
  }
  if (discriminatorColumn === undefined) return aliases;
  const column = discriminatorColumnOf(mapping);
  if (column) return aliases.set(originalOf(column), discriminatorColumn);
  throw new IllegalArgumentError(`${type.name} has no discriminator column. Leave discriminatorColumn out.`, {
    entity: type.name,
  });
}

function columnsOf(mapping: ClassMapping, field: FieldMetaData, part: number | undefined): readonly Column[] {
  const { value } = mapping.strategyOf(field);
  if (!value?.join) return value?.columns ?? [];
  if (part === undefined) return value.join.columns;
  return value.join.byKey ? [value.join.keyColumns[part]] : [];
}
