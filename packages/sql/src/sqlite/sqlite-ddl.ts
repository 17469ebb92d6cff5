import { ConfigurationError } from '@perdure/config';
import type { DdlStep, DdlWriter } from '../dictionary/ddl-writer';
import {
  createIndex,
  createTable,
  isConstant,
  quoteTable,
  rename,
  steps,
  stringLiteral,
} from '../dictionary/standard-ddl';
import { type DBIdentifier, quoteName } from '../model/db-identifier';
import {
  type ForeignKeyPart,
  partsOf,
  type SchemaDelta,
  type TableAlteration,
  type TablePart,
} from '../model/schema-delta';
import { type ColumnInfo, displayName, type TableInfo } from '../model/schema-model';
import { columnDefinition, declaresKey, markOf, sqliteConstraint } from './sqlite-column-ddl';
import { rebuild } from './sqlite-rebuild';
import { nearestSqliteType, sqliteStores, sqliteTypeKey, sqliteTypeName } from './sqlite-type-names';

export function noSequences(name: DBIdentifier | string): ConfigurationError {
  return new ConfigurationError(
    `SQLite has no sequences, so ${name} cannot be one. Use an identity or table generator.`,
  );
}

export class SqliteDdl implements DdlWriter {
  readonly dialect = 'sqlite';
  readonly traits = { schemas: false, comments: false, userTypes: false, implicitIdentity: true };
  readonly countOrphans = 'SELECT count(*) AS n FROM pragma_foreign_key_check';
  readonly nearestType = nearestSqliteType;
  readonly typeKey = sqliteTypeKey;
  readonly typeName = sqliteTypeName;
  readonly stores = sqliteStores;

  write(delta: SchemaDelta): DdlStep[] {
    const { alteredTables, createdSequences } = delta;
    if (createdSequences.length > 0) throw noSequences(displayName(createdSequences[0]));
    return [
      ...steps(delta.renamesFirst.map(rename)),
      ...steps(
        alteredTables.flatMap(({ dropped, undoes }) =>
          dropped.filter((part) => isIndex(part, undoes)).map(({ name }) => `DROP INDEX ${quoteName(name!)}`),
        ),
      ),
      ...alteredTables.flatMap(alterTable),
      ...steps(delta.droppedTables.map((table) => `DROP TABLE ${quoteTable(table)}`)),
      ...steps(delta.createdTables.flatMap(newTable)),
      ...alteredTables.flatMap(({ table, droppedColumns }) =>
        droppedColumns.flatMap((each) => dropColumn(table, each)),
      ),
      ...alteredTables.flatMap(({ table, added }) =>
        added.filter((part) => part.kind === 'foreign key').map((key) => findOrphan(table, key)),
      ),
      ...steps(delta.renamesLast.map(rename)),
    ];
  }

  deleteRows(tables: readonly TableInfo[]): DdlStep[] {
    return steps(tables.map((table) => `DELETE FROM ${quoteTable(table)}`));
  }

  /** The sqlite3 shell goes on after an error, so each check leaves a row until it passes, and a row rolls all back. */
  script(list: readonly DdlStep[]): string {
    const checked = list.some(({ violation }) => violation);
    const statements = list.flatMap(({ sql, violation, swap }) => {
      if (swap) return [...swap.before, sql, ...swap.dependents];
      if (!violation) return [sql];
      return [
        `INSERT INTO perdure_failures VALUES (${stringLiteral(violation.message)})`,
        `DELETE FROM perdure_failures WHERE rowid = last_insert_rowid() AND NOT EXISTS (${sql})`,
      ];
    });
    if (checked) {
      statements.unshift('CREATE TEMP TABLE perdure_failures (reason TEXT NOT NULL)');
      statements.push(
        'SELECT reason FROM perdure_failures',
        'UPDATE OR ROLLBACK perdure_failures SET reason = NULL',
        'DROP TABLE IF EXISTS temp.perdure_failures',
      );
    }
    const lines = [
      'PRAGMA foreign_keys = OFF',
      'PRAGMA legacy_alter_table = OFF',
      'BEGIN IMMEDIATE',
      ...statements,
      'COMMIT',
      'PRAGMA foreign_keys = ON',
    ];
    return `-- Stop at the first error, as "sqlite3 -bail" does.\n${lines.map((line) => `${line};\n`).join('')}`;
  }
}

/** A table that is there gets a unique key as an index, which needs no rebuild. */
function isIndex({ kind }: TablePart, addedLater = false): boolean {
  return kind === 'index' || (kind === 'unique key' && addedLater);
}

function indexStatements(table: TableInfo, parts: readonly TablePart[]): string[] {
  return parts.flatMap((part) => {
    if (part.kind === 'index') return createIndex(table, part, markOf(part));
    if (part.kind !== 'unique key') return [];
    const index = { name: part.name, parts: part.columns.map((column) => ({ column })), unique: true };
    return createIndex(table, index, markOf(part));
  });
}

function newTable(table: TableInfo): string[] {
  if (table.source) return [table.source.sql, ...table.source.dependents.map(({ sql }) => sql)];
  const parts = partsOf(table);
  const indexes = parts.filter((part) => part.kind === 'index');
  const keyIsInline = table.columns.some(declaresKey);
  const clauses = [
    ...table.columns.map((column) => columnDefinition(table, column, table.primaryKey)),
    ...parts.flatMap((part) =>
      part.kind === 'index' || (part.kind === 'primary key' && keyIsInline) ? [] : sqliteConstraint(part),
    ),
  ];
  return [createTable(quoteTable(table), clauses), ...indexStatements(table, indexes)];
}

function alterTable(alteration: TableAlteration): DdlStep[] {
  const { table, undoes, addedColumns, alteredColumns, fills } = alteration;
  const indexes = alteration.added.filter((part) => isIndex(part, !undoes));
  const added = alteration.added.filter((part) => !indexes.includes(part));
  const dropped = alteration.dropped.filter((part) => !isIndex(part, undoes));
  const appends =
    added.length + dropped.length + alteredColumns.length + fills.size === 0 &&
    addedColumns.every((column) => !undoes && canAppend(column));
  const append = (column: ColumnInfo): string =>
    `ALTER TABLE ${quoteTable(table)} ADD COLUMN ${columnDefinition(table, column, undefined)}`;
  return [
    ...(appends ? steps(addedColumns.map(append)) : rebuild({ ...alteration, added })),
    ...steps(indexStatements(table, indexes)),
  ];
}

/** ADD COLUMN takes neither keys nor a value that must be computed. */
function canAppend({ identity, definition, generatedSql, defaultSql, nullable }: ColumnInfo): boolean {
  if (identity || definition !== undefined || generatedSql !== undefined) return false;
  return defaultSql === undefined ? nullable : isConstant(defaultSql);
}

/**
 * A rename reaches every use in a view or trigger, and so finds them. DROP COLUMN alone misses some, and a quoted name
 * that is left behind may be read as a string from then on.
 */
function dropColumn(table: TableInfo, { name }: ColumnInfo): DdlStep[] {
  const doomed = 'perdure_dropped';
  return [
    { sql: rename({ table, column: name, to: doomed }) },
    {
      sql: `SELECT 1 FROM sqlite_master WHERE type IN ('view', 'trigger') AND instr(sql, '${doomed}')`,
      violation: { message: `A view or trigger depends on ${table.name}.${name}. Change or drop that first.` },
    },
    { sql: `ALTER TABLE ${quoteTable(table)} DROP COLUMN ${quoteName(doomed)}` },
  ];
}

/** The key is declared by now, but nothing checked the rows that were copied. */
function findOrphan(table: TableInfo, { columns, target, targetColumns }: ForeignKeyPart): DdlStep {
  const present = columns.map((column) => `child.${quoteName(column)} IS NOT NULL`).join(' AND ');
  const linked = columns.map((column, i) => `parent.${quoteName(targetColumns[i])} = child.${quoteName(column)}`);
  const source = columns.map((column) => `${table.name}.${column}`).join(', ');
  return {
    sql:
      `SELECT 1 FROM ${quoteTable(table)} child WHERE ${present} ` +
      `AND NOT EXISTS (SELECT 1 FROM ${quoteTable(target)} parent WHERE ${linked.join(' AND ')}) LIMIT 1`,
    violation: {
      kind: 'foreign-key',
      message: `A foreign key cannot be added: ${source} holds values that are not in ${target.name}. Correct those rows first.`,
    },
  };
}
