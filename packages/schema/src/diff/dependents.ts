import {
  displayName,
  foldAscii,
  type ForeignKeyPart,
  partsOf,
  type TableInfo,
  type TablePart,
  tokenize,
  unquote,
} from '@perdure/sql';
import { bulleted, SchemaChangeError } from '../errors';
import { changesKind } from './compare-columns';
import { uniqueColumns } from './compare-parts';
import type { TableDraft } from './compare-tables';
import { describePart } from './describe-changes';
import { type Names, sameList, sameSet } from './names';

/** Has the foreign keys that stay, but whose ends change, taken off for the change and put back. */
export function relinkKeys(names: Names, drafts: readonly TableDraft[]): void {
  const byTable = new Map(drafts.map((draft) => [names.key(draft.table), draft]));
  const converts = (draft: TableDraft | undefined, columns: readonly string[]): boolean =>
    draft?.alteredColumns.some((change) => changesKind(change) && columns.includes(change.from.name)) ?? false;
  for (const draft of drafts) {
    for (const key of stayingKeys(draft.table, draft)) {
      const target = byTable.get(names.key(key.target));
      const rekeyed = target && hasKey(target.dropped, key) && keepsKey(target, key);
      if (!rekeyed && !converts(draft, key.columns) && !converts(target, key.targetColumns)) continue;
      draft.dropped.push(key);
      draft.added.push(key);
    }
  }
}

/** Stops a change that would break what it leaves alone. SQLite would let it happen. */
export function refuseBreakage(names: Names, drafts: readonly TableDraft[], droppedTables: readonly TableInfo[]): void {
  const byTable = new Map(drafts.map((draft) => [names.key(draft.table), draft]));
  const gone = names.index(droppedTables);
  const problems: string[] = [];
  for (const table of names.reflection.model.tables) {
    if (gone.has(names.key(table))) continue;
    for (const key of stayingKeys(table, byTable.get(names.key(table)))) {
      const target = byTable.get(names.key(key.target));
      if (gone.has(names.key(key.target)) || (target && hasKey(target.dropped, key) && !keepsKey(target, key))) {
        problems.push(`the ${describePart(table, key)}`);
      }
    }
    if (droppedTables.length === 0 || !table.source) continue;
    const users = [{ kind: 'view', name: table.name, sql: table.query ?? '' }, ...table.source.dependents];
    for (const { kind, name, sql } of users) {
      const used = tablesIn(sql);
      for (const dropped of droppedTables.filter((each) => used.has(foldAscii(each.name)))) {
        problems.push(`the ${kind} ${name}, which uses ${displayName(dropped)}`);
      }
    }
  }
  if (problems.length === 0) return;
  throw new SchemaChangeError(
    `${bulleted('Nothing was done, because it would break what Perdure does not manage:', problems)}\nChange or drop those first.`,
  );
}

function stayingKeys(table: TableInfo, draft: TableDraft | undefined): ForeignKeyPart[] {
  const keys = partsOf(table).filter((part) => part.kind === 'foreign key');
  return keys.filter((key) => !draft?.dropped.some((part) => isSame(part, key)));
}

function isSame(a: TablePart, b: TablePart): boolean {
  if (a.kind !== b.kind || a.name !== b.name) return false;
  if (a.kind === 'foreign key' && b.kind === 'foreign key' && a.target.name !== b.target.name) return false;
  return 'columns' in a && 'columns' in b ? sameList(a.columns, b.columns) : true;
}

function hasKey(parts: readonly TablePart[], key: ForeignKeyPart): boolean {
  return parts.some((part) => sameSet(uniqueColumns(part) ?? [], key.targetColumns));
}

function keepsKey({ table, added, dropped }: TableDraft, key: ForeignKeyPart): boolean {
  return hasKey([...added, ...partsOf(table).filter((old) => !dropped.some((part) => isSame(part, old)))], key);
}

/** The names that stand where a table's would. */
function tablesIn(sql: string): Set<string> {
  const found = new Set<string>();
  const inFrom: boolean[] = [];
  const tokens = tokenize(sql);
  tokens.forEach(({ text, depth }, i) => {
    const previous = tokens[i - 1]?.text.toUpperCase() ?? '';
    if (/^(?:FROM|JOIN|INTO|UPDATE)$/.test(previous) || (previous === ',' && inFrom[depth]))
      found.add(foldAscii(unquote(text)));
    if (/^(?:FROM|SELECT|WHERE|GROUP|ORDER|;)$/i.test(text)) inFrom[depth] = /^FROM$/i.test(text);
    if (text === '(') inFrom[depth + 1] = false;
  });
  return found;
}
