import { type KeyPart, partsOf, type TableAlteration, type TableInfo, type TablePart } from '@perdure/sql';
import { changesKind, compareColumn } from './compare-columns';
import { PartMatcher, uniqueColumns } from './compare-parts';
import type { Comparison } from './comparison';
import { describePart } from './describe-changes';

export interface TableDraft extends TableAlteration {
  added: TablePart[];
  dropped: TablePart[];
  fills: Map<string, string>;
}

/** How a table that is there must change. Its columns have the same names in both, where both have them. */
export function compareTable(
  comparison: Comparison,
  actual: TableInfo,
  wanted: TableInfo,
  managed: boolean,
): TableDraft {
  const { names, options, ignored, forced, warnings } = comparison;
  const alters = options.adds && options.drops;
  const heeded = ({ name }: { name?: string }): boolean =>
    ignored.isEmpty || name === undefined || ignored.find(names.spellings(actual, name)) === undefined;
  const existing = new Map(actual.columns.map((column) => [column.name, column]));
  const mapped = new Set(wanted.columns.map(({ name }) => name));
  const missingColumns = wanted.columns.filter(({ name }) => !existing.has(name));
  const addedColumns = options.adds ? missingColumns.filter(heeded) : [];
  const alteredColumns = (alters ? wanted.columns.filter(heeded) : []).flatMap((column) => {
    const old = existing.get(column.name);
    return (old && compareColumn(comparison, actual, old, column, managed)) ?? [];
  });
  // A computed column holds no data of its own, and cannot be in the way of an insert.
  const droppedColumns = (options.drops ? actual.columns : []).filter(
    (column) => !mapped.has(column.name) && heeded(column) && !column.inherited && column.generatedSql === undefined,
  );

  const converted = alteredColumns.filter(changesKind).map(({ from }) => from);
  const matcher = new PartMatcher(comparison, actual, [...missingColumns, ...converted]);
  const relevant = (part: TablePart): boolean => part.kind !== 'foreign key' || options.foreignKeys !== false;
  const present = partsOf(actual);
  const doomed = present.filter((part) => names.uses(part, droppedColumns));
  const disposable = (part: TablePart): boolean =>
    part.kind === 'primary key' ? managed : part.managed === true || isForced(part);
  const isForced = ({ name }: TablePart): boolean =>
    !forced.isEmpty && name !== undefined && forced.find(names.spellings(actual, name)) !== undefined;

  const needed = new Set<TablePart>();
  const replaced = new Set<TablePart>();
  const added: TablePart[] = [];
  for (const part of inOrderOfStrength(partsOf(wanted).filter(relevant))) {
    if (isServedByNew(matcher, added, part)) continue;
    const matches = present.filter(
      (old) => !doomed.includes(old) && !replaced.has(old) && matcher.satisfies(old, part),
    );
    // What is on its way out must not be kept for the sake of something weaker that it happens to serve as.
    const usable = matches.filter(
      (old) => !options.drops || needed.has(old) || !disposable(old) || isSameKind(old, part),
    );
    const match =
      (part.generatedName ? usable.find((old) => needed.has(old)) : undefined) ??
      usable.find((old) => old.name === part.name) ??
      usable[0];
    if (match) needed.add(match);
    if (
      match ||
      !heeded(part) ||
      names.uses(
        part,
        missingColumns.filter((column) => !addedColumns.includes(column)),
      )
    )
      continue;
    const rivals = present.filter((old) => !needed.has(old) && matcher.isReplacedBy(old, part));
    if (alters) rivals.forEach((old) => replaced.add(old));
    else if (!options.adds) rivals.forEach((old) => needed.add(old));
    // There is room for one primary key, and no sense in two foreign keys that differ only in what they do.
    const blocked = rivals.some(
      (old) =>
        old.kind === 'primary key' ||
        (old.kind === 'foreign key' && part.kind === old.kind && matcher.sameLink(old, part)),
    );
    if (alters || (options.adds && !blocked)) added.push({ ...part, managed: part.kind !== 'primary key' });
  }

  const extra = present.filter((part) => !needed.has(part) && relevant(part) && heeded(part));
  const dropped = present.filter(
    (part) =>
      doomed.includes(part) || replaced.has(part) || (options.drops && extra.includes(part) && disposable(part)),
  );
  for (const part of doomed) {
    if (!part.managed && part.kind !== 'primary key')
      warnings.push(`The ${describePart(actual, part)} goes with its column, although Perdure did not create it.`);
  }
  const comment =
    alters && names.dictionary.ddl.traits.comments && wanted.comment !== undefined && wanted.comment !== actual.comment;
  return {
    table: { ...actual, schema: wanted.schema },
    addedColumns,
    alteredColumns,
    droppedColumns,
    added,
    dropped,
    fills: new Map(),
    comment: comment ? { from: actual.comment, to: wanted.comment } : undefined,
  };
}

/** The wanted table as it is to be created. */
export function newTable(comparison: Comparison, wanted: TableInfo): TableInfo {
  const matcher = new PartMatcher(comparison, wanted, wanted.columns);
  const parts: TablePart[] = [];
  for (const part of inOrderOfStrength(partsOf(wanted))) {
    if (part.kind === 'foreign key' && comparison.options.foreignKeys === false) continue;
    if (!isServedByNew(matcher, parts, part)) parts.push({ ...part, managed: part.kind !== 'primary key' });
  }
  return withParts(wanted, parts);
}

export function withParts(table: TableInfo, parts: readonly TablePart[]): TableInfo {
  return {
    ...table,
    primaryKey: parts.find((part): part is KeyPart => part.kind === 'primary key'),
    uniques: parts.filter((part): part is KeyPart => part.kind === 'unique key'),
    foreignKeys: parts.filter((part) => part.kind === 'foreign key'),
    indexes: parts.filter((part) => part.kind === 'index'),
    checks: parts.filter((part) => part.kind === 'check'),
  };
}

export function isUnchanged(alteration: TableAlteration): boolean {
  const { addedColumns, alteredColumns, droppedColumns, added, dropped, comment } = alteration;
  return !comment && [addedColumns, alteredColumns, droppedColumns, added, dropped].every((list) => list.length === 0);
}

/** Keys before the indexes that they make needless, and long indexes before those that they begin with. */
function inOrderOfStrength(parts: TablePart[]): TablePart[] {
  const rank = (part: TablePart): number =>
    part.kind !== 'index' ? 0 : part.unique ? 1 : part.generatedName ? 3 + 1 / part.parts.length : 2;
  return parts.sort((a, b) => rank(a) - rank(b));
}

/** An index that the user named is made even so. */
function isServedByNew(matcher: PartMatcher, added: readonly TablePart[], part: TablePart): boolean {
  if (part.kind === 'check' || part.kind === 'foreign key' || (part.kind === 'index' && !part.generatedName))
    return false;
  return part.kind !== 'primary key' && added.some((other) => matcher.satisfies(other, part));
}

function isSameKind(actual: TablePart, wanted: TablePart): boolean {
  if ((actual.kind === 'primary key') !== (wanted.kind === 'primary key')) return false;
  if (actual.kind === 'index' && wanted.kind === 'index')
    return actual.unique === wanted.unique && actual.parts.length === wanted.parts.length;
  return !uniqueColumns(actual) === !uniqueColumns(wanted);
}
