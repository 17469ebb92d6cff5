import { type ColumnAlteration, type ColumnInfo, isInteger, type TableInfo } from '@perdure/sql';
import { family, fillsItself, servesAs } from './column-types';
import type { Comparison } from './comparison';

/**
 * How a column must change, if at all. Where the model is silent about a default or identity, the database's is
 * kept, unless the table is `managed`: then it can only have come from an earlier model.
 */
export function compareColumn(
  { names, spellings }: Comparison,
  table: TableInfo,
  actual: ColumnInfo,
  wanted: ColumnInfo,
  managed: boolean,
): ColumnAlteration | undefined {
  if (actual.inherited || actual.generatedSql !== undefined) return undefined;
  const { ddl } = names.dictionary;
  const retyped = !servesAs(ddl, actual, wanted);
  const type =
    wanted.definition && wanted.typeName ? { ...ddl.nearestType(wanted.typeName), typeName: wanted.typeName } : wanted;
  const base: ColumnInfo = retyped ? { ...type, name: actual.name, nullable: true, sequence: actual.sequence } : actual;
  const converted = family(actual) !== family(base) && !(isInteger(actual) && isInteger(base));
  const silent = wanted.defaultSql === undefined && fillsItself(wanted);

  let { identity, defaultSql } = actual;
  if (converted || (managed && !silent && !(identity && ddl.traits.implicitIdentity)))
    identity = defaultSql = undefined;
  if (wanted.defaultSql !== undefined && !wanted.identity) {
    const same =
      actual.defaultSql !== undefined &&
      !retyped &&
      spellings.same({ table, sql: wanted.defaultSql, defaultOf: actual }, actual.defaultSql);
    defaultSql = same ? actual.defaultSql : wanted.defaultSql;
    if (!ddl.traits.implicitIdentity) identity = same ? actual.identity : undefined;
  }
  // Any default will do to generate keys, such as a function that makes UUIDs, but not a constant.
  if (wanted.identity && !identity && !defaultSql?.includes('(')) ({ identity, defaultSql } = wanted);

  const comment = ddl.traits.comments ? (wanted.comment ?? actual.comment) : actual.comment;
  const nullable = wanted.nullable && !(identity && !ddl.traits.implicitIdentity && !actual.nullable);
  const to: ColumnInfo = { ...base, nullable, identity, defaultSql, comment };
  const differs = (['nullable', 'identity', 'defaultSql', 'comment'] as const).some((key) => to[key] !== actual[key]);
  return retyped || differs ? { from: actual, to, retyped } : undefined;
}

/** Whether its values, and so the keys and checks on it, are of another kind afterwards. */
export function changesKind({ from, to, retyped }: ColumnAlteration): boolean {
  return retyped && family(from) !== family(to);
}
