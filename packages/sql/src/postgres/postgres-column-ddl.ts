import { wordsOf } from '../dictionary/sql-tokens';
import { columnClause, defaultClause, quoteTable, stringLiteral } from '../dictionary/standard-ddl';
import { quoteName } from '../model/db-identifier';
import type { ColumnAlteration } from '../model/schema-delta';
import { type ColumnInfo, isNumeric, isTextual, type TableInfo } from '../model/schema-model';
import { postgresTypeName } from './postgres-type-names';

const SERIALS: Readonly<Record<string, string | undefined>> = {
  smallint: 'smallserial',
  integer: 'serial',
  bigint: 'bigserial',
};

/** An E string means the same whatever `standard_conforming_strings` says. */
export function text(value: string): string {
  return value.includes('\\') ? `E${stringLiteral(value.replaceAll('\\', '\\\\'))}` : stringLiteral(value);
}

export function comment(target: string, value: string | undefined): string {
  return `COMMENT ON ${target} IS ${value === undefined ? 'NULL' : text(value)}`;
}

export function columnComment(table: TableInfo, column: ColumnInfo): string {
  return comment(`COLUMN ${quoteTable(table)}.${quoteName(column.name)}`, column.comment);
}

/** The column's type where a serial one cannot stand. */
function typeOf(column: ColumnInfo): string {
  const name = column.typeName ?? postgresTypeName(column);
  return Object.keys(SERIALS).find((type) => SERIALS[type] === name.toLowerCase()) ?? name;
}

function identityClause({ identity }: ColumnInfo): string {
  return `GENERATED ${identity === 'always' ? 'ALWAYS' : 'BY DEFAULT'} AS IDENTITY`;
}

export function columnDefinition(column: ColumnInfo): string {
  const serial = column.identity === 'serial' ? SERIALS[typeOf(column)] : undefined;
  if (serial) return columnClause({ ...column, defaultSql: undefined }, serial);
  const clause = columnClause(column, typeOf(column));
  if (!column.identity || column.defaultSql !== undefined) return clause;
  const generates = [...wordsOf(column.definition ?? '')].some((word) =>
    /^(?:generated|default|(?:small|big)?serial\d?)$/.test(word),
  );
  return generates ? clause : `${clause} ${identityClause(column)}`;
}

function fillRows(table: TableInfo, column: ColumnInfo, fill: string, onlyNulls: boolean): string[] {
  const name = quoteName(column.name);
  return [
    `UPDATE ${quoteTable(table)} SET ${name} = ${fill}${onlyNulls ? ` WHERE ${name} IS NULL` : ''}`,
    // A table with deferred checks pending cannot be altered.
    'SET CONSTRAINTS ALL IMMEDIATE',
  ];
}

export function addColumn(table: TableInfo, column: ColumnInfo, fill: string | undefined): string[] {
  const alter = `ALTER TABLE ${quoteTable(table)}`;
  const statements = [`${alter} ADD ${columnDefinition(fill === undefined ? column : { ...column, nullable: true })}`];
  if (fill !== undefined) statements.push(...fillRows(table, column, fill, false));
  if (fill !== undefined && !column.nullable) statements.push(`${alter} ALTER ${quoteName(column.name)} SET NOT NULL`);
  return column.comment ? [...statements, columnComment(table, column)] : statements;
}

export function alterColumn(table: TableInfo, change: ColumnAlteration, fill: string | undefined): string[] {
  const { from, to, retyped } = change;
  const name = quoteName(to.name);
  const alter = `ALTER TABLE ${quoteTable(table)} ALTER ${name}`;
  const isIdentity = (column: ColumnInfo): boolean => column.identity !== undefined && column.defaultSql === undefined;
  // A default may not survive the cast to a new type.
  const resetsDefault = from.defaultSql !== to.defaultSql || (retyped && from.type !== to.type);
  const statements: string[] = [];
  if (isIdentity(from) && !isIdentity(to)) statements.push(`${alter} DROP IDENTITY`);
  if (resetsDefault && from.defaultSql !== undefined && (retyped || to.defaultSql === undefined)) {
    statements.push(`${alter} DROP DEFAULT`);
  }
  if (retyped) {
    const using = conversion(name, from, to);
    statements.push(`${alter} TYPE ${typeOf(to)}${using ? ` USING ${using}` : ''}`);
    // Unlike an identity column's sequence, a serial one's would still run out.
    if (to.identity === 'serial' && to.sequence && SERIALS[typeOf(to)]) {
      statements.push(`ALTER SEQUENCE ${quoteTable(to.sequence)} AS ${typeOf(to)}`);
    }
  }
  if (resetsDefault && to.defaultSql !== undefined) statements.push(`${alter} SET ${defaultClause(to.defaultSql)}`);
  if (fill !== undefined) statements.push(...fillRows(table, to, fill, true));
  if (from.nullable !== to.nullable) statements.push(`${alter} ${to.nullable ? 'DROP' : 'SET'} NOT NULL`);
  if (isIdentity(to) && !isIdentity(from)) {
    const sequence = `pg_get_serial_sequence(${text(quoteTable(table))}, ${text(to.name)})`;
    statements.push(
      `${alter} ADD ${identityClause(to)}`,
      `SELECT setval(${sequence}, max(${name})) FROM ${quoteTable(table)} WHERE ${name} > 0`,
    );
  }
  if (from.comment !== to.comment) statements.push(columnComment(table, to));
  return statements;
}

/** Never an explicit cast to a length, which would cut text where assignment refuses it. */
function conversion(name: string, from: ColumnInfo, to: ColumnInfo): string | undefined {
  const textual = (column: ColumnInfo): boolean => isTextual(column) && !column.opaque && !column.enumType;
  const target = textual(to) ? `text${to.array ? '[]' : ''}` : typeOf(to);
  if (to.array && !from.array) return `CASE WHEN ${name} IS NOT NULL THEN ARRAY[${name}]::text[]::${target} END`;
  if (to.type === 'json' && !to.array && (from.array || !(textual(from) || from.type === 'json')))
    return `to_jsonb(${name})`;
  if (from.array && !to.array) return `${name}::text::${target}`;
  if ((textual(from) && textual(to)) || (isNumeric(from) && isNumeric(to))) return undefined;
  if (!to.array) {
    if (from.type === 'boolean' && isNumeric(to)) return `${name}::integer`;
    if (isNumeric(from) && to.type === 'boolean') return `${name} <> 0`;
    if (from.type === 'binary' && textual(to)) return `convert_from(${name}, 'UTF8')`;
    if (textual(from) && to.type === 'binary') return `convert_to(${name}, 'UTF8')`;
  }
  const direct = textual(from) || textual(to) || [from, to].every(({ type }) => /^(?:time|date)/.test(type));
  return `${name}${direct ? '' : '::text'}::${target}`;
}
