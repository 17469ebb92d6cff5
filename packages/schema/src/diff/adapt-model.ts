import {
  type ColumnInfo,
  compact,
  type ConstraintInfo,
  type DBDictionary,
  DBIdentifier,
  describeGroup,
  displayName,
  isInteger,
  type QualifiedName,
  quoteName,
  SchemaGroup,
  type SchemaModel,
  storedName,
  type TableInfo,
} from '@perdure/sql';
import type { SchemaSource } from './options';

/** The source as this database can hold it. What it cannot hold is left out, with a warning. */
export function adaptModel(dictionary: DBDictionary, source: SchemaSource, warnings: string[]): SchemaModel {
  if (source instanceof SchemaGroup) return describeGroup(source);
  const { ddl } = dictionary;
  const foreign = source.dialect !== undefined && source.dialect !== ddl.dialect;
  const keepsTypes = ddl.traits.userTypes && !foreign;
  const sequences = source.sequences.filter(({ owned }) => !owned);
  if (!dictionary.supportsSequences && sequences.length > 0) {
    warnings.push(`The database has no sequences, so these are left out: ${sequences.map(displayName).join(', ')}.`);
  }
  return {
    dialect: ddl.dialect,
    tables: source.tables.map((table) => adaptTable(dictionary, foreign ? portable(table, warnings) : table)),
    sequences: dictionary.supportsSequences ? sequences.map((each) => ({ ...each, ...stored(dictionary, each) })) : [],
    enums: keepsTypes ? source.enums : [],
    domains: keepsTypes ? source.domains : [],
  };
}

function stored(dictionary: DBDictionary, { schema, name }: QualifiedName): QualifiedName {
  const id = DBIdentifier.exact(name).inSchema(schema === undefined ? undefined : DBIdentifier.exact(schema));
  return { schema: undefined, ...storedName(dictionary, id) };
}

function adaptTable(dictionary: DBDictionary, table: TableInfo): TableInfo {
  const named = <T extends ConstraintInfo>(part: T, columns: readonly (string | undefined)[], suffix: string): T => {
    if (part.name !== undefined) return part;
    const { name } = DBIdentifier.generated([table.name, ...columns, suffix].filter(Boolean).join('_'));
    return { ...part, name, generatedName: true };
  };
  const primaryKey = table.primaryKey?.logical ? undefined : table.primaryKey;
  return compact({
    ...table,
    ...stored(dictionary, table),
    source: undefined,
    columns: table.columns.map((column) =>
      primaryKey?.columns.includes(column.name) ? { ...column, nullable: false } : column,
    ),
    primaryKey,
    foreignKeys: table.foreignKeys
      .filter(({ logical }) => !logical)
      .map((key) => named({ ...key, target: compact(stored(dictionary, key.target)) }, key.columns, 'fkey')),
    uniques: table.uniques.map((key) => named(key, key.columns, 'key')),
    indexes: table.indexes
      .filter(({ invalid }) => !invalid)
      .map((index) =>
        named(
          index,
          index.parts.map(({ column }) => column),
          'idx',
        ),
      ),
    checks: table.checks.map((check) => named(check, [], 'check')),
  });
}

/** Keeps what does not depend on another database's SQL. */
function portable(table: TableInfo, warnings: string[]): TableInfo {
  const leaveOut = (what: string): [] => {
    warnings.push(`${what} of ${displayName(table)} is left out, because it is in the SQL of another database.`);
    return [];
  };
  const columns = table.columns.map((column): ColumnInfo => {
    const { name, type, array, length, precision, scale, nullable, enumValues, comment } = column;
    const isKey = table.primaryKey?.columns.length === 1 && table.primaryKey.columns[0] === name;
    const identity = column.identity && isKey && isInteger(column) ? 'by-default' : undefined;
    const defaultSql = identity ? undefined : portableDefault(column);
    if (!identity && defaultSql === undefined && (column.defaultSql ?? column.generatedSql ?? column.identity)) {
      leaveOut(`What gives a value to column ${name}`);
    }
    return compact({
      name,
      type,
      array,
      length,
      precision,
      scale,
      nullable,
      identity,
      defaultSql,
      enumValues,
      comment,
    });
  });
  const listed = columns.flatMap(({ name, enumValues, array }) => {
    const values = enumValues?.map((value) => `'${value.replaceAll("'", "''")}'`);
    return values?.length && !array ? [{ sql: `${quoteName(name)} IN (${values.join(', ')})` }] : [];
  });
  return {
    ...table,
    columns,
    checks: [
      ...listed,
      ...table.checks.flatMap((check) => (check.enumColumn ? [] : leaveOut(`The check (${check.sql})`))),
    ],
    indexes: table.indexes.flatMap((index) =>
      index.where || index.method || index.parts.some((part) => part.expression)
        ? leaveOut(`The index ${index.name}`)
        : [{ ...index, definition: undefined }],
    ),
  };
}

function portableDefault({ defaultSql = '', type, array }: ColumnInfo): string | undefined {
  if (/^(?:now\(\)|current_timestamp|datetime\('now'\))$/i.test(defaultSql)) return 'CURRENT_TIMESTAMP';
  const constant = /^(-?\d+(?:\.\d+)?|'(?:[^']|'')*'|true|false|current_date)(?:::[\w ."]+)?$/i.exec(defaultSql)?.[1];
  if (array || type !== 'boolean' || constant === undefined) return array ? undefined : constant;
  return /^'?(?:1|t|true|y)'?$/i.test(constant) ? 'TRUE' : 'FALSE';
}
