import { ConfigurationError } from '@perdure/config';
import type { ReflectedTable } from '../dictionary/catalog';
import type { DBDictionary } from '../dictionary/db-dictionary';
import type { DdlStep, DdlWriter, TableAdditions } from '../dictionary/ddl-writer';
import { wordsOf } from '../dictionary/sql-tokens';
import {
  checkClause,
  columnClause,
  columnList,
  createIndex,
  foreignKeyClause,
  stringLiteral,
  uniqueClause,
} from '../dictionary/standard-ddl';
import type { Column, SqlType } from '../model/column';
import type { Index } from '../model/constraints';
import { type DBIdentifier, foldAscii, quoteName } from '../model/db-identifier';
import type { Sequence } from '../model/schema-group';
import type { Table } from '../model/table';
import { TableSource } from './sqlite-table-source';
import { fitsDouble } from './sqlite-values';

/** A name such as UUID, JSON or DATE would have numeric affinity, and turn text that looks like a number into one. */
const TYPES: Readonly<Record<SqlType, string>> = {
  string: 'TEXT',
  text: 'TEXT',
  uuid: 'TEXT',
  time: 'TEXT',
  int: 'INTEGER',
  long: 'INTEGER',
  double: 'REAL',
  bigint: 'INTEGER',
  decimal: 'TEXT',
  timestamp: 'TEXT',
  date: 'TEXT',
  boolean: 'BOOLEAN',
  binary: 'BLOB',
  json: 'TEXT',
  xml: 'TEXT',
};

const CONSTANT = /^(?:[-+]?\d+(?:\.\d+)?|'(?:[^']|'')*'|true|false|null)$/i;

export function noSequences(name: DBIdentifier): ConfigurationError {
  return new ConfigurationError(
    `SQLite has no sequences, so ${name} cannot be one. Use an identity or table generator.`,
  );
}

export class SqliteDdl implements DdlWriter {
  constructor(private readonly dictionary: DBDictionary) {}

  /** A schema is only a prefix of table names here. */
  createSchema(): DdlStep[] {
    return [];
  }

  createSequence({ name }: Sequence): DdlStep[] {
    throw noSequences(name);
  }

  applyTable(additions: TableAdditions): DdlStep[] {
    const { dictionary } = this;
    const { table, existing, columns, relaxed, uniques } = additions;
    const definitions = columns.map((column) => definition(column, column.nullable || relaxed.has(column)));
    const keyIsInline = columns.some((column) => column.identity || declaresKey(column));
    const constraints = [
      ...(additions.primaryKey && !keyIsInline ? [`PRIMARY KEY (${columnList(table.primaryKey)})`] : []),
      ...additions.checks.map((check) => checkClause(dictionary, check)),
      ...additions.foreignKeys.map((key) => foreignKeyClause(dictionary, key)),
    ];
    const indexes: Index[] = [...additions.indexes];
    let statements: string[];
    if (existing) {
      indexes.unshift(...uniques.map((unique) => ({ ...unique, descending: [], unique: true })));
      statements =
        constraints.length === 0 && columns.every(canAppend)
          ? definitions.map((column) => `ALTER TABLE ${table.sql} ADD COLUMN ${column}`)
          : this.rebuild(table, existing, definitions, constraints, additions.primaryKey);
    } else {
      const clauses = [...definitions, ...constraints, ...uniques.map((unique) => uniqueClause(dictionary, unique))];
      statements = [`CREATE TABLE ${table.sql} (${clauses.join(', ')})`];
    }
    for (const index of indexes)
      statements.push(createIndex(dictionary.quote(index.name.inSchema(table.name.schema)), index));
    return statements.map((sql) => ({ sql }));
  }

  /** The keys are already declared, but nothing checked the rows that were copied. */
  linkTable({ table, existing, foreignKeys }: TableAdditions): DdlStep[] {
    if (!existing) return [];
    return foreignKeys.map(({ columns, target, targetColumns }) => {
      const present = columns.map((column) => `child.${column.sql} IS NOT NULL`).join(' AND ');
      const linked = columns.map((column, i) => `parent.${targetColumns[i].sql} = child.${column.sql}`).join(' AND ');
      return {
        sql: `SELECT 1 FROM ${table.sql} child WHERE ${present} AND NOT EXISTS (SELECT 1 FROM ${target.sql} parent WHERE ${linked}) LIMIT 1`,
        violation: `${columns.join(', ')} holds values that are not in ${target}`,
      };
    });
  }

  /** The procedure in SQLite's ALTER TABLE page. Foreign keys must be off, or the DROP would cascade. */
  private rebuild(
    table: Table,
    existing: ReflectedTable,
    columns: readonly string[],
    constraints: readonly string[],
    addsKey: boolean,
  ): string[] {
    const source = new TableSource(existing.source!.table);
    const name = this.dictionary.storedName(table.name);
    const copyName = `perdure_rebuild_${name}`;
    const copy = quoteName(copyName);
    const copied = existing.columns.filter((column) => !column.computed).map((column) => quoteName(column.name));
    // Full-text indexes and other programs may refer to rows by rowid. A new key may become the rowid itself.
    if (!source.withoutRowid && !addsKey && !existing.columns.some((column) => foldAscii(column.name) === '_rowid_')) {
      copied.unshift('_rowid_');
    }
    const keepCounter = [
      `DELETE FROM sqlite_sequence WHERE name = ${stringLiteral(copyName)}`,
      `UPDATE sqlite_sequence SET name = ${stringLiteral(copyName)} WHERE name = ${stringLiteral(name)} COLLATE NOCASE`,
    ];
    return [
      source.extended(copy, columns, constraints),
      // OR ABORT overrides any ON CONFLICT clause that would skip rows.
      `INSERT OR ABORT INTO ${copy} (${copied.join(', ')}) SELECT ${copied.join(', ')} FROM ${table.sql}`,
      ...(source.hasKeyword('AUTOINCREMENT') ? keepCounter : []),
      `DROP TABLE ${table.sql}`,
      `ALTER TABLE ${copy} RENAME TO ${table.sql}`,
      ...existing.source!.dependents,
    ];
  }
}

function declaresKey(column: Column): boolean {
  return wordsOf(column.definition ?? '').has('primary');
}

/** ADD COLUMN takes neither keys nor a default that must be computed. */
function canAppend(column: Column): boolean {
  return !column.identity && column.definition === undefined && CONSTANT.test(column.defaultSql ?? 'null');
}

function definition(column: Column, nullable: boolean): string {
  const { table, defaultSql } = column;
  // SQLite keeps comments as part of the table's SQL.
  const comment = column.comment ? ` /* ${column.comment.replaceAll('*/', '* /')} */` : '';
  if (column.identity && !declaresKey(column)) {
    if (table.primaryKey.length === 1 && table.primaryKey[0] === column) {
      return `${column.sql}${comment} INTEGER PRIMARY KEY AUTOINCREMENT`;
    }
    throw new ConfigurationError(
      `${column} cannot be an identity column: SQLite generates values only for a primary key of one column. Use a table generator.`,
    );
  }
  const value = defaultSql === undefined || CONSTANT.test(defaultSql) ? defaultSql : `(${defaultSql})`;
  return columnClause(column, typeName(column), nullable, value) + comment;
}

function typeName(column: Column): string {
  if (column.array) return 'TEXT';
  if (column.type === 'string' && column.length !== undefined) return `VARCHAR(${column.length})`;
  if (column.type === 'decimal' && fitsDouble(column)) return `DECIMAL(${column.precision},${column.scale ?? 0})`;
  return TYPES[column.type];
}
