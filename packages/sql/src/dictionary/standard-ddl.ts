import type { Column } from '../model/column';
import { quoteName } from '../model/db-identifier';
import type { Rename, TablePart } from '../model/schema-delta';
import type { ColumnInfo, IndexInfo, QualifiedName } from '../model/schema-model';
import type { DdlStep } from './ddl-writer';

export function columnList(columns: readonly Column[]): string {
  return columns.map((column) => column.sql).join(', ');
}

export function stringLiteral(text: string): string {
  return `'${text.replaceAll("'", "''")}'`;
}

export function quoteTable({ schema, name }: QualifiedName): string {
  return schema === undefined ? quoteName(name) : `${quoteName(schema)}.${quoteName(name)}`;
}

export function nameList(names: readonly string[]): string {
  return names.map(quoteName).join(', ');
}

export function steps(statements: readonly string[]): DdlStep[] {
  return statements.map((sql) => ({ sql }));
}

export function createTable(name: string, clauses: readonly string[]): string {
  return `CREATE TABLE ${name} (\n  ${clauses.join(',\n  ')}\n)`;
}

const CONSTANT = /^(?:[-+]?\d+(?:\.\d+)?|'(?:[^']|'')*'|true|false|null)$/i;

export function isConstant(sql: string): boolean {
  return CONSTANT.test(sql);
}

export function defaultClause(sql: string): string {
  return isConstant(sql) ? `DEFAULT ${sql}` : `DEFAULT (${sql})`;
}

/** A user's `definition` replaces the type, and may bring its own default. */
export function columnClause(column: ColumnInfo, typeName: string): string {
  const words = [quoteName(column.name), column.definition ?? typeName];
  if (column.collation !== undefined) words.push(`COLLATE ${column.collation}`);
  if (column.generatedSql !== undefined) words.push(`GENERATED ALWAYS AS (${column.generatedSql}) STORED`);
  if (column.defaultSql !== undefined) words.push(defaultClause(column.defaultSql));
  if (!column.nullable) words.push('NOT NULL');
  return words.join(' ');
}

export type ConstraintPart = Exclude<TablePart, { kind: 'index' }>;

/** `mark` follows the name. */
export function constraintClause(part: ConstraintPart, mark = ''): string {
  const name = part.name === undefined ? '' : `CONSTRAINT ${quoteName(part.name)}${mark} `;
  if (part.kind === 'check') return `${name}CHECK (${part.sql})`;
  let clause = `${name}${part.kind === 'unique key' ? 'UNIQUE' : part.kind.toUpperCase()} (${nameList(part.columns)})`;
  if (part.kind === 'foreign key') {
    clause += ` REFERENCES ${quoteTable(part.target)} (${nameList(part.targetColumns)})`;
    if (part.deleteAction !== 'NO_ACTION') clause += ` ON DELETE ${part.deleteAction.replace('_', ' ')}`;
    if (part.updateAction !== 'NO_ACTION') clause += ` ON UPDATE ${part.updateAction.replace('_', ' ')}`;
  }
  return part.deferred ? `${clause} DEFERRABLE INITIALLY DEFERRED` : clause;
}

export function createIndex(table: QualifiedName, index: IndexInfo, mark = ''): string {
  const parts = index.parts.map(
    ({ column, expression, descending }) =>
      (column === undefined ? `(${expression})` : quoteName(column)) + (descending ? ' DESC' : ''),
  );
  const body =
    index.definition ??
    `${index.method ? `USING ${index.method} ` : ''}(${parts.join(', ')})${index.where ? ` WHERE ${index.where}` : ''}`;
  return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX ${quoteName(index.name!)}${mark} ON ${quoteTable(table)} ${body}`;
}

export function rename({ table, column, to }: Rename): string {
  return `ALTER TABLE ${quoteTable(table)} RENAME ${column === undefined ? '' : `COLUMN ${quoteName(column)} `}TO ${quoteName(to)}`;
}
