import type { DdlStep } from '../dictionary/ddl-writer';
import { stripBrackets, wordsOf } from '../dictionary/sql-tokens';
import { createTable, defaultClause, nameList, quoteTable, steps, stringLiteral } from '../dictionary/standard-ddl';
import { foldAscii, quoteName } from '../model/db-identifier';
import type { ColumnAlteration, KeyPart, TableAlteration, TablePart } from '../model/schema-delta';
import type { ColumnInfo } from '../model/schema-model';
import { columnDefinition, conversion, declaresKey, findMisfit, sqliteConstraint, typeOf } from './sqlite-column-ddl';
import {
  type Clause,
  type ClauseKind,
  clausesOf,
  type ColumnText,
  parseTable,
  type TableText,
} from './sqlite-table-text';

/**
 * The procedure in SQLite's ALTER TABLE page. Foreign keys must be off, or the DROP would cascade. Columns that are to
 * be dropped are kept, bare.
 */
export function rebuild(alteration: TableAlteration): DdlStep[] {
  const { table, addedColumns, alteredColumns, fills } = alteration;
  const name = quoteTable(table);
  const copyName = `perdure_rebuild_${table.name}`;
  const copy = quoteName(copyName);
  const create = tableStatement(copy, alteration);
  const text = parseTable(create);
  const kept = text.columns.filter((column) => !addedColumns.some((added) => added.name === column.name));

  const values = new Map<string, string>();
  const key =
    clausesOf(text)
      .find(({ kind }) => kind === 'PRIMARY')
      ?.columns.map(foldAscii) ?? [];
  const hasOwnRowid = text.columns.some(
    (column) =>
      foldAscii(column.name) === '_rowid_' ||
      (key.length === 1 && foldAscii(column.name) === key[0] && /^INTEGER$/i.test(column.typeName)),
  );
  // Full-text indexes and other programs may refer to rows by rowid.
  if (!hasOwnRowid && !wordsOf(text.options).has('without')) values.set('_rowid_', '_rowid_');
  for (const column of kept) {
    if (column.clauses.some(({ kind }) => kind === 'GENERATED')) continue;
    const retype = alteredColumns.find(({ to, retyped }) => retyped && to.name === column.name);
    values.set(column.name, retype ? conversion(retype) : quoteName(column.name));
  }
  for (const [column, fill] of fills)
    values.set(column, values.has(column) ? `coalesce(${values.get(column)}, ${fill})` : fill);

  const required = alteredColumns.filter(({ from, to }) => from.nullable && !to.nullable && !fills.has(to.name));
  const keepCounter = [
    `DELETE FROM sqlite_sequence WHERE name = ${stringLiteral(copyName)}`,
    `UPDATE sqlite_sequence SET name = ${stringLiteral(copyName)} WHERE name = ${stringLiteral(table.name)} COLLATE NOCASE`,
  ];
  const counted = [create, table.source!.sql].every((sql) => wordsOf(sql).has('autoincrement'));
  const gone = alteration.dropped.flatMap((part) => (part.kind === 'index' ? [part.name] : []));
  return [
    {
      sql: `SELECT 1 FROM pragma_table_xinfo(${stringLiteral(table.name)}) WHERE lower(name) NOT IN (${kept.map((column) => stringLiteral(foldAscii(column.name))).join(', ')})`,
      violation: {
        message: `${table.name} has columns that it lacked when this change was planned. They would be lost.`,
      },
    },
    ...required.map(({ to }): DdlStep => ({
      sql: `SELECT 1 FROM ${name} WHERE ${quoteName(to.name)} IS NULL LIMIT 1`,
      violation: {
        kind: 'not-null',
        message: `${table.name}.${to.name} holds nulls, so it cannot be required. Fill it first.`,
      },
    })),
    ...steps([
      create,
      // OR ABORT overrides any ON CONFLICT clause that would skip rows.
      `INSERT OR ABORT INTO ${copy} (${nameList([...values.keys()])})\nSELECT ${[...values.values()].join(', ')} FROM ${name}`,
      ...(counted ? keepCounter : []),
    ]),
    {
      sql: `SELECT 1 WHERE (SELECT count(*) FROM ${name}) <> (SELECT count(*) FROM ${copy})`,
      violation: { message: `The rows of ${table.name} were not copied.` },
      scriptOnly: true,
    },
    {
      sql: 'PRAGMA legacy_alter_table = OFF',
      swap: {
        // Otherwise the rename fails on the views and triggers that mention the table.
        before: ['PRAGMA legacy_alter_table = ON', `DROP TABLE ${name}`, `ALTER TABLE ${copy} RENAME TO ${name}`],
        query: `SELECT sql FROM sqlite_master WHERE tbl_name = ${stringLiteral(table.name)} COLLATE NOCASE AND type <> 'table' AND sql NOT NULL ORDER BY rowid`,
        dependents: table
          .source!.dependents.filter((each) => each.kind !== 'index' || !gone.includes(each.name))
          .map(({ sql }) => sql),
      },
    },
    ...alteredColumns.flatMap(({ to, retyped }) => (retyped ? findMisfit(table, to) : [])),
  ];
}

/** The stored statement with the changes made. All else stays as it was written. */
function tableStatement(name: string, alteration: TableAlteration): string {
  const text = parseTable(alteration.table.source!.sql);
  const clauses = (alteration.undoes ? restoredClauses : editedClauses)(text, alteration);
  return `${createTable(name, clauses)} ${text.options}`.trimEnd();
}

function restoredClauses(text: TableText, { addedColumns, droppedColumns }: TableAlteration): string[] {
  const comesBackEmpty = ({ name }: ColumnText): boolean =>
    addedColumns.some((added) => added.name === name && added.nullable);
  return [
    ...text.columns.map((column) =>
      comesBackEmpty(column) ? without(column, ({ kind }) => kind === 'NOT NULL') : column.sql,
    ),
    ...droppedColumns.map(bare),
    ...text.constraints.map(({ sql }) => sql),
  ];
}

function editedClauses(text: TableText, alteration: TableAlteration): string[] {
  const { table, addedColumns, alteredColumns, droppedColumns, added, dropped } = alteration;
  const newKey = added.find((part): part is KeyPart => part.kind === 'primary key');
  const key = newKey ?? (dropped.some(({ kind }) => kind === 'primary key') ? undefined : table.primaryKey);
  const identity = alteredColumns.find(({ from, to }) => to.identity && !from.identity)?.to;
  const keyIsInline = identity !== undefined || addedColumns.some(declaresKey);
  const goes = (clause: Clause): boolean =>
    (clause.kind === 'PRIMARY' && keyIsInline) || dropped.some((part) => isClauseOf(part, clause));
  const columns = text.columns.map((column) => {
    const gone = droppedColumns.find(({ name }) => name === column.name);
    if (gone) return bare(gone);
    const clauses = column.clauses.filter((clause) => !goes(clause));
    if (identity?.name === column.name) {
      const others = clauses.filter(({ kind }) => kind !== 'DEFAULT').map(({ sql }) => sql);
      return [columnDefinition(table, { ...identity, definition: undefined }, key), ...others].join(' ');
    }
    const change = alteredColumns.find(({ to }) => to.name === column.name);
    if (change) return alteredDefinition(clauses, change);
    // A key column is taken to be required, whether it says so or not.
    const leavesKey = table.primaryKey?.columns.includes(column.name) && key !== table.primaryKey;
    return without(column, goes) + (leavesKey && !clauses.some(({ kind }) => kind === 'NOT NULL') ? ' NOT NULL' : '');
  });
  return [
    ...columns,
    ...addedColumns.map((column) => columnDefinition(table, column, key)),
    ...text.constraints.filter((clause) => !goes(clause)).map(({ sql }) => sql),
    ...added.flatMap((part) =>
      part.kind === 'index' || (part === newKey && keyIsInline) ? [] : sqliteConstraint(part),
    ),
  ];
}

function bare(column: ColumnInfo): string {
  return `${quoteName(column.name)} ${typeOf(column)}`.trimEnd();
}

function without(column: ColumnText, goes: (clause: Clause) => boolean): string {
  if (!column.clauses.some(goes)) return column.sql;
  const clauses = column.clauses.filter((clause) => !goes(clause)).map(({ sql }) => sql);
  return [quoteName(column.name), column.typeName, ...clauses].join(' ');
}

function alteredDefinition(clauses: readonly Clause[], { to }: ColumnAlteration): string {
  const kept = clauses
    .filter(({ kind }) => kind !== 'DEFAULT' && kind !== 'NULL' && (kind !== 'NOT NULL' || !to.nullable))
    .map(({ kind, sql }) => (kind === 'PRIMARY' && !to.identity ? sql.replace(/(?<!\s)\s+AUTOINCREMENT$/i, '') : sql));
  if (to.defaultSql !== undefined) kept.push(defaultClause(to.defaultSql));
  if (!to.nullable && !clauses.some(({ kind }) => kind === 'NOT NULL')) kept.push('NOT NULL');
  return [bare(to), ...kept].join(' ');
}

const CLAUSE_KINDS: Readonly<Record<string, ClauseKind>> = {
  'primary key': 'PRIMARY',
  'unique key': 'UNIQUE',
  'foreign key': 'FOREIGN',
  check: 'CHECK',
};

function isClauseOf(part: TablePart, clause: Clause): boolean {
  if (part.kind === 'index' || CLAUSE_KINDS[part.kind] !== clause.kind || part.name !== clause.name) return false;
  if (part.kind === 'check') return part.sql === stripBrackets(clause.argument);
  if (part.kind === 'foreign key' && foldAscii(part.target.name) !== foldAscii(clause.argument)) return false;
  return foldAscii(nameList(part.columns)) === foldAscii(nameList(clause.columns));
}
