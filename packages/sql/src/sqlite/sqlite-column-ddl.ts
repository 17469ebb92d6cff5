import { ConfigurationError } from '@perdure/config';
import type { DdlStep } from '../dictionary/ddl-writer';
import { wordsOf } from '../dictionary/sql-tokens';
import { columnClause, constraintClause, type ConstraintPart, quoteTable } from '../dictionary/standard-ddl';
import { quoteName } from '../model/db-identifier';
import type { ColumnAlteration } from '../model/schema-delta';
import {
  type ColumnInfo,
  type ConstraintInfo,
  isInteger,
  isNumeric,
  isTextual,
  type KeyInfo,
  type TableInfo,
} from '../model/schema-model';
import { MARK } from './sqlite-table-text';
import { sqliteTypeName } from './sqlite-type-names';

export function markOf({ managed }: ConstraintInfo): string {
  return managed ? ` ${MARK}` : '';
}

export function sqliteConstraint(part: ConstraintPart): string {
  const deferrable = part.kind === 'check' || part.kind === 'foreign key';
  return constraintClause(deferrable ? part : { ...part, deferred: false }, markOf(part));
}

export function typeOf(column: ColumnInfo): string {
  return column.typeName ?? sqliteTypeName(column);
}

/** Whether the column's own definition holds the primary key. */
export function declaresKey(column: ColumnInfo): boolean {
  return column.identity !== undefined || wordsOf(column.definition ?? '').has('primary');
}

export function columnDefinition(table: TableInfo, column: ColumnInfo, key: KeyInfo | undefined): string {
  // SQLite keeps comments as part of the table's SQL.
  const comment = column.comment ? ` /* ${column.comment.replaceAll('*/', '* /')} */` : '';
  if (!column.identity || wordsOf(column.definition ?? '').has('primary')) {
    return columnClause(column, typeOf(column)) + comment;
  }
  if (key?.columns.length === 1 && key.columns[0] === column.name) {
    return `${quoteName(column.name)}${comment} INTEGER PRIMARY KEY AUTOINCREMENT`;
  }
  throw new ConfigurationError(
    `${table.name}.${column.name} cannot be an identity column: SQLite generates values only for a primary key of one column. Use a table generator.`,
  );
}

/** The value for the new column, where its affinity alone would not give what PostgreSQL's cast does. */
export function conversion({ from, to }: ColumnAlteration): string {
  const name = quoteName(to.name);
  if (to.array) return `iif(${name} IS NULL, NULL, json_array(${name}))`;
  if (isInteger(to) && isNumeric(from)) return `iif(typeof(${name}) = 'real', round(${name}), ${name})`;
  if (typeOf(to).startsWith('DECIMAL('))
    return `iif(${name} = CAST(${name} AS NUMERIC), round(${name}, ${to.scale ?? 0}), ${name})`;
  if (to.type === 'boolean' && isNumeric(from)) return `${name} <> 0`;
  if (to.type === 'boolean') return `CASE lower(${name}) WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE ${name} END`;
  if (from.type === 'boolean' && (isTextual(to) || to.type === 'json'))
    return `CASE ${name} WHEN 1 THEN 'true' WHEN 0 THEN 'false' ELSE ${name} END`;
  if (from.type === 'decimal' && from.scale !== undefined && (isTextual(to) || to.type === 'decimal'))
    return `iif(typeof(${name}) IN ('real', 'integer'), printf('%.${from.scale}f', ${name}), ${name})`;
  if (from.type === 'double' && (isTextual(to) || to.type === 'decimal')) {
    // SQLite's own text for a double ends in ".0" when it is whole, and may lack its last digits.
    return (
      `CASE WHEN ${name} = CAST(${name} AS INTEGER) THEN CAST(${name} AS INTEGER) ` +
      `WHEN typeof(${name}) = 'real' AND ${name} <> CAST(CAST(${name} AS TEXT) AS REAL) THEN printf('%!.17g', ${name}) ELSE ${name} END`
    );
  }
  if (to.type === 'binary') return `CAST(CAST(${name} AS TEXT) AS BLOB)`;
  return from.type === 'binary' ? `CAST(${name} AS TEXT)` : name;
}

/** SQLite would keep a value that does not fit its column. */
export function findMisfit(table: TableInfo, column: ColumnInfo): DdlStep[] {
  const misfit = column.array ? undefined : misfitCondition(quoteName(column.name), column);
  if (misfit === undefined) return [];
  const message = `${table.name}.${column.name} holds values that do not fit ${typeOf(column)}. Correct those rows first.`;
  return [{ sql: `SELECT 1 FROM ${quoteTable(table)} WHERE ${misfit} LIMIT 1`, violation: { kind: 'check', message } }];
}

function misfitCondition(name: string, column: ColumnInfo): string | undefined {
  const notNumber = `typeof(${name}) IN ('text', 'blob')`;
  if (isInteger(column)) return `typeof(${name}) NOT IN ('integer', 'null')`;
  if (column.type === 'double') return notNumber;
  if (column.type === 'boolean') return `${name} NOT IN (0, 1)`;
  if (typeOf(column).startsWith('DECIMAL(') && column.precision !== undefined)
    return `${notNumber} OR abs(${name}) >= 1e${column.precision - (column.scale ?? 0)}`;
  return column.length === undefined ? undefined : `length(${name}) > ${column.length}`;
}
