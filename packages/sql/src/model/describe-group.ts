import type { DBDictionary } from '../dictionary/db-dictionary';
import { stripBrackets, tokenize } from '../dictionary/sql-tokens';
import type { Column } from './column';
import type { Constraint } from './constraints';
import type { DBIdentifier } from './db-identifier';
import type { SchemaGroup } from './schema-group';
import {
  type ColumnInfo,
  compact,
  type ConstraintInfo,
  type QualifiedName,
  type SchemaModel,
  type TableInfo,
} from './schema-model';
import type { Table } from './table';

/** What the mappings ask of the database, under the names that it will store. */
export function describeGroup({ dictionary, tables, sequences }: SchemaGroup): SchemaModel {
  return {
    dialect: dictionary.ddl.dialect,
    tables: tables.map(describeTable),
    sequences: sequences.map(({ name, initialValue, increment }) => ({
      ...storedName(dictionary, name),
      initialValue: String(initialValue),
      increment,
    })),
    enums: [],
    domains: [],
  };
}

export function storedName(dictionary: DBDictionary, id: DBIdentifier): QualifiedName {
  const name = dictionary.storedName(id);
  return id.schema && dictionary.ddl.traits.schemas ? { schema: dictionary.storedName(id.schema), name } : { name };
}

export function describeTable(table: Table): TableInfo {
  const { dictionary } = table.group;
  const names = (columns: readonly Column[]): string[] => columns.map(({ name }) => dictionary.storedName(name));
  const named = ({ name, named }: Constraint, schema?: DBIdentifier): ConstraintInfo => ({
    name: dictionary.storedName(name.inSchema(schema)),
    ...(!named && { generatedName: true }),
  });
  return compact({
    ...storedName(dictionary, table.name),
    kind: 'table',
    columns: table.columns.map(describeColumn),
    primaryKey: table.primaryKey.length > 0 ? { columns: names(table.primaryKey) } : undefined,
    foreignKeys: table.foreignKeys.map((key) => ({
      ...named(key),
      columns: names(key.columns),
      target: storedName(dictionary, key.target.name),
      targetColumns: names(key.targetColumns),
      deleteAction: key.deleteAction,
      updateAction: key.updateAction,
      ...(key.deferred && { deferred: true }),
    })),
    uniques: table.uniques.map((key) => ({
      ...named(key),
      columns: names(key.columns),
      ...(key.deferred && { deferred: true }),
    })),
    indexes: table.indexes.map((index) => ({
      ...named(index, table.name.schema),
      parts: names(index.columns).map((column, i) => ({ column, ...(index.descending[i] && { descending: true }) })),
      unique: index.unique,
    })),
    checks: table.checks.map((check) => ({ ...named(check), sql: stripBrackets(check.sql) })),
    comment: table.comment,
  });
}

const AFTER_TYPE = /^(?:CONSTRAINT|PRIMARY|NOT|NULL|UNIQUE|CHECK|DEFAULT|COLLATE|REFERENCES|GENERATED|AS)$/;

export function describeColumn(column: Column): ColumnInfo {
  const { table, definition, type, length, precision, scale } = column;
  const tokens = tokenize(definition ?? '').filter(({ depth }) => depth === 0);
  const words = tokens.map(({ text }) => text.toUpperCase());
  const declaresRequired = /\b(?:NOT NULL|PRIMARY KEY|(?:SMALL|BIG)?SERIAL\d?)\b/.test(words.join(' '));
  const ownDefault = column.defaultSql !== undefined && !words.includes('DEFAULT');
  return compact({
    name: table.group.dictionary.storedName(column.name),
    type,
    array: column.array || undefined,
    length,
    precision,
    scale: precision === undefined ? undefined : (scale ?? 0),
    typeName: definition?.slice(0, tokens[words.findIndex((word) => AFTER_TYPE.test(word))]?.start).trim(),
    nullable: column.nullable && !column.identity && !declaresRequired && !table.primaryKey.includes(column),
    defaultSql: ownDefault ? stripBrackets(column.defaultSql!) : undefined,
    identity: column.identity ? 'by-default' : undefined,
    comment: column.comment,
    definition,
  });
}
