import {
  type Catalog,
  type Check,
  type Column,
  type Constraint,
  type DBIdentifier,
  type SchemaGroup,
  type Sequence,
  type SqlSession,
  type TableAdditions,
  wordsOf,
} from '@perdure/sql';
import { TableComparison } from './table-comparison';

export interface DiffOptions {
  /** Whether foreign keys are wanted. */
  readonly foreignKeys: boolean;
}

/** What the mappings want and the database lacks. */
export interface SchemaDiff {
  readonly schemas: readonly DBIdentifier[];
  readonly sequences: readonly Sequence[];
  readonly tables: readonly TableAdditions[];
  /** What cannot be made as it was mapped. */
  readonly warnings: readonly string[];
}

export function isEmpty({ schemas, sequences, tables }: SchemaDiff): boolean {
  return schemas.length + sequences.length + tables.length === 0;
}

/** Reflects the database and compares. It only reads. */
export async function diffSchema(session: SqlSession, group: SchemaGroup, options: DiffOptions): Promise<SchemaDiff> {
  const reader = group.dictionary.catalog;
  const catalog = await reader.read(session, group);
  const comparisons = group.tables
    .map((table) => new TableComparison(table, catalog))
    .filter(({ existing }) => !existing?.view);
  const presentChecks = new Set(await reader.findChecks(session, comparisons.flatMap(comparableChecks), catalog));
  const warnings: string[] = [];
  const tables: TableAdditions[] = [];
  for (const comparison of comparisons) {
    const additions = await tableAdditions(session, comparison, { ...options, catalog, presentChecks, warnings });
    const { existing, columns, uniques, checks, indexes, foreignKeys, primaryKey } = additions;
    if (!existing || primaryKey || [columns, uniques, checks, indexes, foreignKeys].some((list) => list.length > 0)) {
      tables.push(additions);
    }
  }
  return { schemas: catalog.missingSchemas, sequences: catalog.missingSequences, tables, warnings };
}

interface Context extends DiffOptions {
  readonly catalog: Catalog;
  readonly presentChecks: ReadonlySet<Check>;
  readonly warnings: string[];
}

/** The checks that the table might have already. One on a column that is still to come is surely missing. */
function comparableChecks(comparison: TableComparison): Check[] {
  if (!comparison.existing?.checks.length) return [];
  const missing = comparison.missingColumns().flatMap((column) => [...wordsOf(column.sql)]);
  return comparison.table.checks.filter((check) => !missing.some((name) => wordsOf(check.sql).has(name)));
}

async function tableAdditions(
  session: SqlSession,
  comparison: TableComparison,
  context: Context,
): Promise<TableAdditions> {
  const { table, existing } = comparison;
  const { catalog, presentChecks, warnings } = context;
  const columns = comparison.missingColumns();
  const unfilled = existing ? columns.filter(needsValue) : [];
  const hasRows = unfilled.length > 0 && (await session.query(`SELECT 1 FROM ${table.sql} LIMIT 1`, [])).length > 0;
  const relaxed = new Set(hasRows ? unfilled : []);
  for (const column of relaxed) {
    warnings.push(
      `${column} is required, but is added as nullable because the table has rows and the column has no default. ` +
        'Fill it, then make it NOT NULL.',
    );
  }

  const keep = (constraint: Constraint, clashes: boolean): boolean => {
    if (!constraint.named || !clashes) return true;
    warnings.push(
      `${constraint.name} on ${table} is not created: something different already has that name. Drop or rename one of them.`,
    );
    return false;
  };
  const uniques = table.uniques.filter(
    (unique) => !comparison.hasUnique(unique.columns) && keep(unique, comparison.clashes(unique)),
  );
  const planned = uniques.map((unique) => unique.columns);
  const indexes = table.indexes.filter(
    (index) => !comparison.hasIndex(index, planned) && keep(index, comparison.clashes(index)),
  );
  const checks = table.checks.filter(
    (check) => !presentChecks.has(check) && keep(check, comparison.hasCheckNamed(check)),
  );
  const foreignKeys = (context.foreignKeys ? table.foreignKeys : []).filter(
    (key) => !catalog.tables.get(key.target)?.view && !comparison.hasForeignKey(key),
  );
  const renamed = <T extends Constraint>(list: T[]): T[] => list.map((constraint) => comparison.renamed(constraint));
  return {
    table,
    existing,
    columns,
    relaxed,
    primaryKey: comparison.lacksPrimaryKey(),
    uniques: renamed(uniques),
    indexes: renamed(indexes),
    checks: renamed(checks),
    foreignKeys: renamed(foreignKeys),
  };
}

function needsValue(column: Column): boolean {
  if (column.nullable || column.identity || column.defaultSql !== undefined || column.table.primaryKey.includes(column))
    return false;
  const words = wordsOf(column.definition ?? '');
  return !words.has('default') && !words.has('generated');
}
