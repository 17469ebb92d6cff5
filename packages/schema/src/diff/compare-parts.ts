import type { ColumnInfo, ForeignKeyPart, IndexInfo, TableInfo, TablePart } from '@perdure/sql';
import type { Comparison } from './comparison';
import { sameList, sameSet } from './names';

/** Compares keys, indexes and checks by content: they may have any name in the database. */
export class PartMatcher {
  /** @param unsettled The columns that are yet to come, or to change their kind. */
  constructor(
    private readonly comparison: Comparison,
    private readonly table: TableInfo,
    private readonly unsettled: readonly ColumnInfo[],
  ) {}

  /** Whether `actual` does all that `wanted` asks. */
  satisfies(actual: TablePart, wanted: TablePart): boolean {
    if (actual.kind === 'index' && actual.invalid) return false;
    switch (wanted.kind) {
      case 'primary key':
        return actual.kind === 'primary key' && sameSet(actual.columns, wanted.columns);
      case 'foreign key':
        return actual.kind === 'foreign key' && this.sameLink(actual, wanted) && sameRules(actual, wanted);
      case 'check':
        return actual.kind === 'check' && this.sameSql(actual, wanted, actual.sql, wanted.sql);
      case 'unique key':
        return sameSet(uniqueColumns(actual) ?? [], wanted.columns) && this.sameTiming(actual, wanted.deferred);
      case 'index':
        return this.servesAsIndex(actual, wanted);
    }
  }

  /** Whether `wanted` is a new version of `actual`, which cannot stay beside it. */
  isReplacedBy(actual: TablePart, wanted: TablePart): boolean {
    const { names } = this.comparison;
    if (actual.kind === 'primary key' || wanted.kind === 'primary key') return actual.kind === wanted.kind;
    if (actual.kind === 'foreign key' && wanted.kind === 'foreign key' && this.sameLink(actual, wanted)) return true;
    if (actual.name === undefined || names.localKey(actual.name) !== names.localKey(wanted.name!)) return false;
    return actual.managed === true || !wanted.generatedName;
  }

  sameLink(actual: ForeignKeyPart, wanted: ForeignKeyPart): boolean {
    const { names } = this.comparison;
    const pairs = (key: ForeignKeyPart): string[] =>
      key.columns.map((column, i) => `${column}\0${names.localKey(key.targetColumns[i] ?? '')}`);
    return names.key(actual.target) === names.key(wanted.target) && sameSet(pairs(actual), pairs(wanted));
  }

  private sameTiming(actual: TablePart, deferred = false): boolean {
    if (!this.comparison.names.dictionary.supportsDeferredUnique) return true;
    const isDeferred = 'deferred' in actual && actual.deferred === true;
    return isDeferred === deferred || (isDeferred && !actual.managed);
  }

  private sameSql(actual: TablePart, wanted: TablePart, a: string | undefined, b: string | undefined): boolean {
    const { names, spellings } = this.comparison;
    if (a === undefined || b === undefined) return a === b;
    // The database would respell it for the new type, and cannot be asked about columns that are not there yet.
    if (names.uses(wanted, this.unsettled)) return !actual.managed && a === b;
    return spellings.same({ table: this.table, sql: a }, b);
  }

  private servesAsIndex(actual: TablePart, wanted: IndexInfo & TablePart): boolean {
    const unique = uniqueColumns(wanted);
    if (unique) return sameSet(uniqueColumns(actual) ?? [], unique);
    if (actual.kind === 'check' || actual.kind === 'foreign key') return false;
    const index: IndexInfo =
      actual.kind === 'index' ? actual : { parts: actual.columns.map((column) => ({ column })), unique: true };
    if (index.method !== wanted.method || (wanted.unique && !index.unique)) return false;
    // An index with no name of the user's is there for speed, so any index that starts with its columns will do.
    const exact = !wanted.generatedName || wanted.unique;
    if (exact ? index.parts.length !== wanted.parts.length : index.parts.length < wanted.parts.length) return false;
    const columns = wanted.parts.map(({ column }) => column);
    if (
      !sameList(
        columns,
        index.parts.slice(0, columns.length).map(({ column }) => column),
      )
    )
      return false;
    // An index can be read backwards.
    const reversed = wanted.parts.map((part, i) => !part.descending !== !index.parts[i].descending);
    const sameSql = [
      this.sameSql(actual, wanted, index.where, wanted.where),
      ...wanted.parts.map((part, i) => this.sameSql(actual, wanted, index.parts[i].expression, part.expression)),
    ];
    return reversed.every((flag) => flag === reversed[0]) && sameSql.every(Boolean);
  }
}

/** Where the model says nothing of what a key does, one that Perdure did not create may do as it likes. */
function sameRules(actual: ForeignKeyPart, wanted: ForeignKeyPart): boolean {
  const lenient = !actual.managed;
  return (
    (actual.deleteAction === wanted.deleteAction || (lenient && wanted.deleteAction === 'NO_ACTION')) &&
    (actual.updateAction === wanted.updateAction || (lenient && wanted.updateAction === 'NO_ACTION')) &&
    (!actual.deferred === !wanted.deferred || (lenient && !wanted.deferred))
  );
}

/** The columns that it keeps unique in every row, if it does. */
export function uniqueColumns(part: TablePart): readonly string[] | undefined {
  if (part.kind === 'check' || part.kind === 'foreign key') return undefined;
  if (part.kind !== 'index') return part.columns;
  const plain = part.unique && part.where === undefined && part.parts.every(({ column }) => column !== undefined);
  return plain ? part.parts.map(({ column }) => column!) : undefined;
}
