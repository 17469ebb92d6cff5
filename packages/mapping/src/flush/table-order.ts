import { addTo } from '@perdure/kernel';
import type { Column, Table } from '@perdure/sql';
import type { Reference } from '../model/mapping-repository';

/** Groups tables that refer to each other in a circle (Tarjan). A group comes after those that it refers to. */
export function referenceGroups(tables: readonly Table[], references: readonly Reference[]): Table[][] {
  const targets = new Map<Table, Table[]>();
  for (const { columns, targetColumns } of references) addTo(targets, columns[0].table, targetColumns[0].table);
  const groups: Table[][] = [];
  const stack: Table[] = [];
  const reach = new Map<Table, number>();
  const visit = (table: Table): number => {
    const known = reach.get(table);
    if (known !== undefined) return known;
    const depth = stack.push(table) - 1;
    reach.set(table, depth);
    const lowest = Math.min(depth, ...(targets.get(table) ?? []).map(visit));
    reach.set(table, lowest);
    if (lowest < depth) return lowest;
    groups.push(stack.splice(depth));
    for (const member of groups[groups.length - 1]) reach.set(member, Infinity);
    return Infinity;
  };
  tables.forEach(visit);
  return groups;
}

/** The references that lie on a circle. */
export function circularReferences(tables: readonly Table[], references: readonly Reference[]): Reference[] {
  const groupOf = new Map(
    referenceGroups(tables, references).flatMap((group) => group.map((table) => [table, group] as const)),
  );
  return references.filter(
    ({ columns, targetColumns }) => groupOf.get(columns[0].table) === groupOf.get(targetColumns[0].table),
  );
}

export interface TableRules {
  /** Lower than the rank of every table that refers to this one, cycles apart. */
  readonly rank: number;
  /** Its rows may have to be ordered one by one. */
  readonly circular: boolean;
  readonly outgoing: readonly Reference[];
  readonly incoming: readonly Reference[];
  /** Column sets that the database keeps unique at every moment, the primary key among them. */
  readonly uniques: readonly (readonly Column[])[];
}

/** What a schema's constraints mean for the order of writes. */
export function tableRules(tables: readonly Table[], references: readonly Reference[]): Map<Table, TableRules> {
  const circular = new Set(circularReferences(tables, references).map(({ columns }) => columns[0].table));
  const [outgoing, incoming] = [new Map<Table, Reference[]>(), new Map<Table, Reference[]>()];
  for (const reference of references) {
    addTo(outgoing, reference.columns[0].table, reference);
    addTo(incoming, reference.targetColumns[0].table, reference);
  }
  const rulesOf = (table: Table, rank: number): TableRules => ({
    rank,
    circular: circular.has(table),
    outgoing: outgoing.get(table) ?? [],
    incoming: incoming.get(table) ?? [],
    uniques: [
      table.primaryKey,
      ...table.uniques.filter(({ deferred }) => !deferred).map(({ columns }) => columns),
      ...table.indexes.filter(({ unique }) => unique).map(({ columns }) => columns),
    ].filter((columns) => columns.length > 0),
  });
  return new Map(
    referenceGroups(tables, references)
      .flat()
      .map((table, rank) => [table, rulesOf(table, rank)]),
  );
}
