import type { FieldMetaData } from '@perdure/metadata';
import type { Checked, CheckedBulk } from '@perdure/query';
import { type Column, joinSql, type Sql, sql, type Table } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { claimsOn, type MappingRepository } from '../model/mapping-repository';
import { openEntity } from '../select/entity-source';
import type { ColumnOf } from '../select/read-scope';
import { type SessionStatement, statementOf } from '../select/statements';
import { NumberVersionStrategy } from '../strategies/version-strategies';
import { columnTerm, EntityRef } from './references';
import { SelectCompiler } from './select-compiler';
import { WriteTarget } from './write-target';

/**
 * The one statement that does a bulk update or delete, where one can. It tests each row as it changes it, so it is
 * safe against other writers without reading anything first.
 */
export function bulkStatement(repository: MappingRepository, query: CheckedBulk): SessionStatement | undefined {
  const { branches } = repository.of(query.type);
  const [mapping] = branches;
  const table =
    branches.length === 1
      ? query.kind === 'update'
        ? updatedTable(mapping, query)
        : deletedTable(mapping)
      : undefined;
  if (!table) return undefined;

  const target = new WriteTarget(repository);
  const compiler = new SelectCompiler(repository, query.navigation);
  let assignments: Sql[] = [];
  const on = (column: ColumnOf): Sql =>
    compiler.within(target, () => {
      compiler.bind(query.target, {
        element: new EntityRef({ repository, select: target, sealed: true, nullable: false }, mapping, { column }),
      });
      assignments = compiler.keepingRows(() =>
        query.assignments.flatMap(({ field, value }) => assign(compiler, mapping, field, value, column)),
      );
      assignments.push(
        ...raisedVersions(mapping, query).map((each) => sql`${each.sql} = COALESCE(${column(each)}, 0) + 1`),
      );
      return query.where ? compiler.expressions.condition(query.where) : sql`TRUE`;
    });
  openEntity(target, mapping, 'inner', { anchor: table, on });
  const where = sql`WHERE ${target.condition}`;
  const text =
    query.kind === 'update'
      ? sql`UPDATE ${table.sql} AS ${target.alias!} SET ${joinSql(assignments, ', ')} ${where}`
      : sql`DELETE FROM ${table.sql} AS ${target.alias!} ${where}`;
  return statementOf(target, text);
}

const familyOf = (mapping: ClassMapping): ClassMapping[] => [...mapping.lineage, ...mapping.hierarchy];
const hasWriteHooks = (mapping: ClassMapping): boolean =>
  familyOf(mapping).some(({ strategy }) => strategy.write !== undefined);

/** A bulk update raises versions, or those who read an entity before it could write over its changes unnoticed. */
function raisedVersions({ version, versionColumns }: ClassMapping, { assignments }: CheckedBulk): readonly Column[] {
  return assignments.length > 0 && version?.next && !assignments.some(({ field }) => field.version)
    ? versionColumns
    : [];
}

function updatedTable(mapping: ClassMapping, query: CheckedBulk): Table | undefined {
  const values = query.assignments.map(({ field }) => mapping.strategyOf(field).value);
  const raised = raisedVersions(mapping, query);
  const isPlain = values.every(
    (value) => value && (!value.join || (value.join.byKey && value.join.constants.length === 0)),
  );
  if (!isPlain || hasWriteHooks(mapping) || (raised.length > 0 && !(mapping.version instanceof NumberVersionStrategy)))
    return undefined;
  const columns = [...values.flatMap((value) => value!.columns), ...raised];
  const isShared = columns.some((column) => claimsOn(column).some(({ field }) => field?.id));
  const own = mapping.tables.find(({ table }) => columns.every((column) => column.table === table));
  return own && !own.optional && !isShared ? own.table : undefined;
}

function deletedTable(mapping: ClassMapping): Table | undefined {
  const isWhole = (each: ClassMapping): boolean =>
    each.tables.length === 1 &&
    [...each.fields].every(
      ([field, strategy]) => !strategy.delete || (field.mappedBy !== undefined && !strategy.container?.element),
    );
  return mapping.hierarchy.every(isWhole) && !hasWriteHooks(mapping) ? mapping.table : undefined;
}

function assign(
  compiler: SelectCompiler,
  mapping: ClassMapping,
  field: FieldMetaData,
  value: Checked,
  columnOf: ColumnOf,
): Sql[] {
  const storage = mapping.strategyOf(field).value!;
  const columns = storage.join?.keyColumns ?? storage.columns;
  const terms = compiler.expressions.terms(
    value,
    columns.map((column) => columnTerm(column, columnOf(column), true)),
  );
  const writer = mapping.table.group.dictionary.expressions;
  return columns.map((column, part) => sql`${column.sql} = ${writer.assigned(terms[part], column)}`);
}
