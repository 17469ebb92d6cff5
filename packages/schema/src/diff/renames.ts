import { DBIdentifier, displayName, type QualifiedName, type Rename, type TableInfo } from '@perdure/sql';
import { SchemaChangeError } from '../errors';
import type { Names } from './names';

/**
 * Puts the wanted tables under the names that the database has for them now, so that they can be compared name by
 * name, and gives the renames that finish the job. Something new whose name is still in use gets a passing one.
 */
export class Renaming {
  private readonly actual: Map<string, TableInfo>;
  /** By the key of the wanted table. */
  private readonly oldTables = new Map<string, QualifiedName>();
  /** By the key of the wanted table, then of the wanted column. */
  private readonly oldColumns = new Map<string, Map<string, string>>();
  private readonly tableRenames: Rename[] = [];
  private readonly columnRenames = new Map<TableInfo, Rename[]>();

  constructor(
    private readonly names: Names,
    private readonly wanted: readonly TableInfo[],
    given: Readonly<Record<string, string>> = {},
  ) {
    this.actual = names.index(names.reflection.model.tables);
    const rest = Object.entries(given).filter(([from, to]) => !this.readTable(from, to));
    for (const table of wanted) {
      const key = names.key(table);
      if (!this.oldTables.has(key) && this.tableRenames.some((rename) => names.key(rename.table) === key)) {
        this.renameTable({ schema: table.schema, name: passing(table.name) }, table);
      }
    }
    for (const [from, to] of rest) this.readColumn(from, to);
    for (const table of wanted) this.alignColumns(table);
  }

  /** Columns first, while their tables have the old names. */
  get renames(): Rename[] {
    const columns = [...this.columnRenames.values()].flatMap((list) =>
      ordered(list, ({ column }) => this.names.localKey(column!)),
    );
    return [...columns, ...ordered(this.tableRenames, ({ table }) => this.names.key(table))];
  }

  table(table: TableInfo): TableInfo {
    const column = (name: string): string => this.column(table, name);
    const sql = (text: string): string => this.expression(table, text);
    const keyed = <T extends { columns: readonly string[] }>(key: T): T => ({
      ...key,
      columns: key.columns.map(column),
    });
    return {
      ...table,
      ...this.name(table),
      columns: table.columns.map((each) => ({
        ...each,
        name: column(each.name),
        generatedSql: each.generatedSql && sql(each.generatedSql),
      })),
      primaryKey: table.primaryKey && keyed(table.primaryKey),
      uniques: table.uniques.map(keyed),
      foreignKeys: table.foreignKeys.map((key) => ({
        ...keyed(key),
        target: this.name(key.target),
        targetColumns: key.targetColumns.map((name) => this.column(key.target, name)),
      })),
      indexes: table.indexes.map((index) => ({
        ...index,
        parts: index.parts.map((part) => ({
          ...part,
          column: part.column && column(part.column),
          expression: part.expression && sql(part.expression),
        })),
        where: index.where && sql(index.where),
        definition: index.definition && sql(index.definition),
      })),
      checks: table.checks.map((check) => ({ ...check, sql: sql(check.sql) })),
    };
  }

  column(table: QualifiedName, name: string): string {
    return this.oldColumns.get(this.names.key(table))?.get(this.names.localKey(name)) ?? name;
  }

  expression(table: TableInfo, sql: string): string {
    const columns = this.oldColumns.get(this.names.key(table));
    return columns ? this.names.rewrite(sql, (key) => columns.get(key)) : sql;
  }

  private name(table: QualifiedName): QualifiedName {
    return { schema: table.schema, name: (this.oldTables.get(this.names.key(table)) ?? table).name };
  }

  private existing(table: TableInfo): TableInfo | undefined {
    return this.actual.get(this.names.key(this.oldTables.get(this.names.key(table)) ?? table));
  }

  /** False if it is not about tables. A rename that has been made already is passed over. */
  private readTable(from: string, to: string): boolean {
    const { names } = this;
    const old = names.pick(from, [...this.actual.values()], (table) => names.spellings(table));
    const target = names.pick(to, this.wanted, (table) => [...names.spellings(table), table.name]);
    if (!old) return !from.includes('.') && target !== undefined && this.actual.has(names.key(target));
    if (!target) throw refusal(from, to, `the model has no table ${to}`);
    if (names.reflection.homeOf(old) !== names.reflection.homeOf(target))
      throw refusal(from, to, 'a rename cannot move a table to another schema');
    if (this.oldTables.has(names.key(target))) throw refusal(from, to, 'another table is renamed to that too');
    if (names.key(old) !== names.key(target)) this.renameTable({ schema: target.schema, name: old.name }, target);
    return true;
  }

  private renameTable(old: QualifiedName, target: TableInfo): void {
    this.oldTables.set(this.names.key(target), old);
    this.tableRenames.push({ table: old, to: target.name });
  }

  private readColumn(from: string, to: string): void {
    const { names } = this;
    // The table may be given by either name. Where one table takes the name of another, the old one counts.
    const byOldName = this.wanted.filter((table) => {
      const existing = this.existing(table);
      return existing && names.spellings(existing, '').some((prefix) => from.startsWith(prefix));
    });
    for (const table of [...byOldName, ...this.wanted]) {
      const existing = this.existing(table);
      if (!existing) continue;
      const spell = ({ name }: { name: string }): string[] =>
        [table, existing].flatMap((each) => names.spellings(each, name));
      const old = names.pick(from, existing.columns, spell);
      const target = names.pick(to, table.columns, (column) => [column.name, ...spell(column)]);
      if (old && !target) throw refusal(from, to, `the model has no column ${to} in ${displayName(table)}`);
      if (old && target) {
        if (this.column(table, target.name) !== target.name)
          throw refusal(from, to, 'another column is renamed to that too');
        if (names.localKey(old.name) !== names.localKey(target.name)) this.renameColumn(table, old.name, target.name);
        return;
      }
      const isOfTable = spell({ name: '' }).some((prefix) => from.startsWith(prefix));
      if (isOfTable && target && existing.columns.some(({ name }) => name === target.name)) return;
    }
    throw refusal(from, to, `the database has no table or mapped table's column ${from}`);
  }

  private renameColumn(table: TableInfo, old: string, name: string): void {
    this.setOldColumn(table, old, name);
    const renames = this.columnRenames.get(table) ?? [];
    this.columnRenames.set(table, [...renames, { table: this.name(table), column: old, to: name }]);
  }

  private setOldColumn(table: TableInfo, old: string, name: string): void {
    const key = this.names.key(table);
    this.oldColumns.set(
      key,
      (this.oldColumns.get(key) ?? new Map<string, string>()).set(this.names.localKey(name), old),
    );
  }

  /** Also takes over the database's letter case, where that makes no difference to it. */
  private alignColumns(table: TableInfo): void {
    const { names } = this;
    const existing = new Map(this.existing(table)?.columns.map(({ name }) => [names.localKey(name), name]));
    const leaving = new Set(this.columnRenames.get(table)?.map(({ column }) => column));
    for (const { name } of table.columns) {
      const present = existing.get(names.localKey(name));
      if (present === undefined || this.column(table, name) !== name) continue;
      if (leaving.has(present)) this.renameColumn(table, passing(name), name);
      else if (present !== name) this.setOldColumn(table, present, name);
    }
  }
}

function refusal(from: string, to: string, reason: string): SchemaChangeError {
  return new SchemaChangeError(`${from} cannot be renamed to ${to}: ${reason}.`);
}

function passing(name: string, purpose = 'new'): string {
  return DBIdentifier.generated(`perdure_${purpose}_${name}`).name;
}

/** The rename as if it had been made, about to be undone. */
export function reversed({ table, column, to }: Rename): Rename {
  return column === undefined ? { table: { ...table, name: to }, to: table.name } : { table, column: to, to: column };
}

/** Each after the one that frees its name. A cycle goes by way of a passing name. */
function ordered(renames: readonly Rename[], keyOf: (rename: Rename) => string): Rename[] {
  const pending = [...renames];
  const result: Rename[] = [];
  while (pending.length > 0) {
    const free = pending.findIndex((rename) => !pending.some((other) => keyOf(other) === keyOf(reversed(rename))));
    if (free >= 0) {
      result.push(...pending.splice(free, 1));
      continue;
    }
    const aside = { ...pending[0], to: passing(pending[0].to, 'swap') };
    result.push(aside);
    pending[0] = { ...reversed(aside), to: pending[0].to };
  }
  return result;
}

/** What a table, and a column of it, are called once the renames are made. */
export function afterRenames(
  renames: readonly Rename[],
  table: QualifiedName,
  column?: string,
): { table: QualifiedName; column: string | undefined } {
  let { name } = table;
  for (const rename of renames) {
    if (rename.table.name !== name || rename.table.schema !== table.schema) continue;
    if (rename.column === undefined) name = rename.to;
    else if (rename.column === column) column = rename.to;
  }
  return { table: table.schema === undefined ? { name } : { schema: table.schema, name }, column };
}
