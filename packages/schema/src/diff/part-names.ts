import { DBIdentifier, displayName, partsOf, type TableInfo, type TablePart } from '@perdure/sql';
import type { TableDraft } from './compare-tables';
import type { Comparison } from './comparison';

/** Finds names for new keys, indexes and checks that nothing in the database, or in the same change, has. */
export class PartNames {
  private readonly freed = new Set<string>();
  private readonly claimed = new Set<string>();

  constructor(
    private readonly comparison: Comparison,
    drafts: readonly TableDraft[],
    private readonly droppedTables: readonly TableInfo[],
  ) {
    for (const { table, dropped } of drafts)
      for (const { name } of dropped) if (name) this.freed.add(this.key(table, name));
  }

  /** @param draft How the table changes, unless it is new. */
  assign(table: TableInfo, parts: readonly TablePart[], draft?: TableDraft): TablePart[] {
    const { names, warnings } = this.comparison;
    const staying = draft ? partsOf(table).filter((old) => !draft.dropped.some(({ name }) => name === old.name)) : [];
    return parts.flatMap((part) => {
      // The database names the key of a new table. One that is added needs a name by which to take it back.
      if (part.name === undefined && !draft) return [part];
      const wanted = part.name ?? `${table.name}_pkey`;
      const inTable = (name: string): boolean =>
        staying.some((old) => old.name !== undefined && names.localKey(old.name) === names.localKey(name));
      let name = wanted;
      if (part.generatedName || part.kind === 'primary key') {
        name = DBIdentifier.generated(wanted).name;
        for (let n = 1; inTable(name) || this.isTaken(table, name, draft); n++)
          name = DBIdentifier.generated(`${wanted}${n}`).name;
      } else if (
        inTable(name) ||
        (part.kind !== 'check' && part.kind !== 'foreign key' && this.isTaken(table, name, draft))
      ) {
        warnings.push(
          `${name} on ${displayName(table)} is not created: something different already has that name. Drop or rename one of them.`,
        );
        return [];
      }
      this.claimed.add(this.key(table, name));
      return [{ ...part, name }];
    });
  }

  private isTaken(table: TableInfo, name: string, draft: TableDraft | undefined): boolean {
    const key = this.key(table, name);
    if (this.claimed.has(key)) return true;
    if (this.freed.has(key) || !this.comparison.names.reflection.isNameTaken(table, name)) return false;
    // Tables are dropped after others are altered, and before new ones are made.
    const leaves = (old: TableInfo): boolean =>
      partsOf(old).some((part) => part.name && this.key(old, part.name) === key);
    return draft !== undefined || !this.droppedTables.some(leaves);
  }

  private key(table: TableInfo, name: string): string {
    const { names } = this.comparison;
    return `${names.reflection.homeOf(table)}\0${names.localKey(name)}`;
  }
}
